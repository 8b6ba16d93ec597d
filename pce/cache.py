"""Results kept under a budget."""

import time
from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

Value = TypeVar("Value")


class BoundedCache(Generic[Value]):
    """Thread-safe. What was used longest ago goes first. Sizes are in the unit of the budget, such as bytes.

    With `max_age_s`, a value is given out only for that long after it was put.
    """

    def __init__(self, budget: int, max_age_s: float | None = None) -> None:
        self.used = 0
        self._budget = budget
        self._max_age_s = max_age_s
        self._entries: OrderedDict[Hashable, tuple[Value, int, float]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            entry = self._entries.get(key)
            if entry is None or (self._max_age_s is not None and not 0 <= time.time() - entry[2] < self._max_age_s):
                return None
            self._entries.move_to_end(key)
        return entry[0]

    def put(self, key: Hashable, value: Value, size: int = 1) -> None:
        """The value replaces any under its key. One that is larger than the whole budget is not kept."""
        with self._lock:
            if replaced := self._entries.pop(key, None):
                self.used -= replaced[1]
            if size > self._budget:
                return
            self._entries[key] = value, size, time.time()
            self.used += size
            while self.used > self._budget:
                self.used -= self._entries.popitem(last=False)[1][1]
