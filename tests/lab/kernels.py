"""Guest kernels. Each boots with no network device, the host's files as a read-only root, and some serial lines."""

import shutil
from pathlib import Path


class UserModeLinux:
    """It has MPLS and no SRv6. Another kernel needs the same three members."""

    modules = Path("/usr/lib/uml/modules")

    def missing_packages(self):
        return [] if shutil.which("linux.uml") else ["user-mode-linux"]

    def command(self, init, folder, lines):
        """Boot into `init`, with the console on standard output and the descriptors `lines` as ttyS0 upwards."""
        root = ["root=/dev/root", "rootfstype=hostfs", "rootflags=/", "ro", f"init={init}"]
        serial = [f"ssl{number}=fd:{line}" for number, line in enumerate(lines)]
        return ["linux.uml", "mem=1G", f"uml_dir={folder}", *root, "con=null", "con0=null,fd:1", "ssl=null", *serial]
