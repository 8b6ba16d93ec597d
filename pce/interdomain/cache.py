"""The searches that pID-MCP keeps. One serves every request whose bounds lie within its own."""

import threading
from collections.abc import Hashable, Sequence
from typing import Generic, Protocol, TypeVar

from pce.cache import BoundedCache
from pce.interdomain.search.labels import Ints

_MOST_CLASSES = 8
_LEAST_CHARGE = 64 * 1024


class _Search(Protocol):
    bounds: Ints

    @property
    def size(self) -> int: ...


Search = TypeVar("Search", bound=_Search)


class SearchCache(Generic[Search]):
    """Searches by what they lead to, each with a few classes of service. The budget is in bytes."""

    def __init__(self, budget: int) -> None:
        self._searches = BoundedCache[list[Search]](budget)
        self._changing = threading.Lock()

    def covering(self, key: Hashable, bounds: Ints) -> Search | None:
        return next((search for search in self._searches.get(key) or () if (bounds <= search.bounds).all()), None)

    def add(self, key: Hashable, search: Search) -> None:
        with self._changing:
            others = [other for other in self._searches.get(key) or () if (other.bounds > search.bounds).any()]
            searches = [search, *others][:_MOST_CLASSES]
            self._searches.put(key, searches, _charge(searches))

    def recount(self, key: Hashable) -> None:
        """Call this after use, for a search grows when it has to run over segments."""
        with self._changing:
            if searches := self._searches.get(key):
                self._searches.put(key, searches, _charge(searches))


def _charge(searches: Sequence[_Search]) -> int:
    return sum(search.size + _LEAST_CHARGE for search in searches)
