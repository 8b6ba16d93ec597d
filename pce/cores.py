"""How many threads a computation uses."""

import os

from pce.model.errors import InvalidInputError


def thread_count(asked: int | None) -> int:
    """As many as were asked for, or else one for each core that this process may use."""
    if asked is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if asked < 1:
        raise InvalidInputError(f"threads must be 1 or more, not {asked}")
    return asked
