import os
import shutil
from contextlib import ExitStack

import pytest

from tests.lab.kernels import UserModeLinux
from tests.lab.lab import Lab
from tests.routers.frr_namespaces import DAEMONS

_PROGRAMS = {"frr": DAEMONS / "pathd", "iproute2": "ip", "kmod": "modprobe"}
_DELIVERIES = pytest.StashKey()


@pytest.fixture(scope="session")
def running_lab(tmp_path_factory, pytestconfig):
    """One guest and one PCE serve all tests. Each module's `lab` puts its network in them."""
    kernel = UserModeLinux()
    packages = [package for package, program in _PROGRAMS.items() if not shutil.which(program)]
    needs = ["root"] * bool(os.geteuid()) + [f"Debian's {name}" for name in packages + kernel.missing_packages()]
    if needs:
        pytest.skip(f"the forwarding lab needs {', '.join(needs)}")
    with ExitStack() as stack:
        lab = Lab(stack, kernel, tmp_path_factory.mktemp("lab"))
        pytestconfig.stash[_DELIVERIES] = lab.deliveries
        yield lab


def pytest_terminal_summary(terminalreporter, config):
    if deliveries := config.stash.get(_DELIVERIES, None):
        sent, arrived = sum(one.sent for one in deliveries), sum(one.arrived for one in deliveries)
        terminalreporter.write_line(
            f"{sent} probes on {len(deliveries)} paths; {sent - arrived} lost, with the controls"
        )
