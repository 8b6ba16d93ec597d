"""The searches that pID-MCP keeps. One serves every request whose bounds lie within its own."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import Generic, Protocol, TypeVar

from pce.interdomain.search.labels import Ints

_MOST_CLASSES = 8
_LEAST_CHARGE = 64 * 1024


class _Search(Protocol):
    bounds: Ints

    @property
    def size(self) -> int: ...


Search = TypeVar("Search", bound=_Search)


class SearchCache(Generic[Search]):
    """Searches by what they lead to. The least recently used go when the budget is spent."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._searches: OrderedDict[Hashable, list[Search]] = OrderedDict()
        self._lock = threading.Lock()

    def covering(self, key: Hashable, bounds: Ints) -> Search | None:
        with self._lock:
            for search in self._searches.get(key, ()):
                if (bounds <= search.bounds).all():
                    self._searches.move_to_end(key)
                    return search
        return None

    def add(self, key: Hashable, search: Search) -> None:
        with self._lock:
            others = [other for other in self._searches.pop(key, ()) if (other.bounds > search.bounds).any()]
            self._searches[key] = [search, *others][:_MOST_CLASSES]

    def trim(self) -> None:
        """Call this after use, for a search grows when it has to run over segments."""
        with self._lock:
            held = sum(map(_charge, self._searches.values()))
            while held > self._budget:
                held -= _charge(self._searches.popitem(last=False)[1])


def _charge(searches: Sequence[_Search]) -> int:
    return sum(search.size + _LEAST_CHARGE for search in searches)
