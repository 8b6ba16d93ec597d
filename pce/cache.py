"""Results kept under a memory budget."""

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

Value = TypeVar("Value")


class BudgetedCache(Generic[Value]):
    """Thread-safe. What was used longest ago goes first."""

    def __init__(self, budget_bytes: int) -> None:
        self.used_bytes = 0
        self._budget_bytes = budget_bytes
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            entry = self._entries.get(key)
            if entry is None:
                return None
            self._entries.move_to_end(key)
        return entry[0]

    def put(self, key: Hashable, value: Value, size_bytes: int) -> None:
        with self._lock:
            if size_bytes > self._budget_bytes or key in self._entries:
                return
            self._entries[key] = value, size_bytes
            self.used_bytes += size_bytes
            while self.used_bytes > self._budget_bytes:
                self.used_bytes -= self._entries.popitem(last=False)[1][1]
