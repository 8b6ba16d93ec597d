"""Threads for work that must stay off the event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from pce.model.errors import BusyError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Workers:
    """A pool with a bounded queue. Each sort of work has its own, so that none waits behind another."""

    def __init__(self, name: str, threads: int, max_pending: int) -> None:
        self.pending = 0
        self._name = name
        self._max_pending = max_pending
        self._pool = ThreadPoolExecutor(threads, f"pce-{name}")
        self._width = threads
        self._running = 0
        self._turn = threading.Condition()

    def narrow_to(self, width: int) -> None:
        """From now on, run at most this much work at once."""
        with self._turn:
            self._width = width
            self._turn.notify_all()

    async def run(
        self, work: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """What the work returns, or a `BusyError` if too much is waiting."""
        if self.pending >= self._max_pending:
            raise BusyError(f"{self._max_pending} {self._name} are in progress already; try again shortly")
        self.pending += 1
        try:
            return await asyncio.wrap_future(self._pool.submit(self._in_turn, partial(work, *args, **kwargs)))
        finally:
            self.pending -= 1

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _in_turn(self, work: Callable[[], Result]) -> Result:
        with self._turn:
            self._turn.wait_for(lambda: self._running < self._width)
            self._running += 1
        try:
            return work()
        finally:
            with self._turn:
                self._running -= 1
                self._turn.notify()
