"""Carries one PCEP session over a serial line, so that the PCE can run on the host, with its compiled kernels."""

import threading
from contextlib import suppress

PCE_ADDRESS, PCEP_PORT = "127.0.0.2", 4189  # the same on both sides, each in a network namespace of the lab
_HEADER = 4


def relay(connection, line_in, line_out):
    """Start to copy both ways between a TCP connection and the line. The two threads end as their sources do."""
    ways = [(connection.makefile("rb"), line_out), (line_in, connection.makefile("wb"))]
    for way in ways:
        threading.Thread(target=_copy_messages, args=way, daemon=True).start()


def _copy_messages(source, target):
    # Whole messages only: pathd stops reading after one that comes with a pause in it.
    with suppress(OSError), source, target:
        while header := source.read(_HEADER):
            target.write(header + source.read(int.from_bytes(header[2:]) - _HEADER))
            target.flush()
