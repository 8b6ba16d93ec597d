"""The routes of every peer."""

from collections import defaultdict

from pce.bgpls.update import Update
from pce.linkstate.advertisements import Attribute, Nlri

# Whether its session is live, its peer, and its NLRI as it was sent. Of a route's copies, the greatest counts.
_Copy = tuple[bool, str, bytes]


class Database:
    """A route has a copy for each peer and producer, and is there for as long as one of them is.

    A lost peer's copies stay, as stale, until that peer is back in sync or another peer speaks of the route.
    """

    def __init__(self) -> None:
        self._copies: dict[Nlri, dict[_Copy, Attribute]] = {}
        self._counts: dict[str, int] = defaultdict(int)
        self._lost: set[str] = set()
        self._only_stale: set[Nlri] = set()
        self._changed: dict[Nlri, Attribute | None] = {}

    def count(self, peer: str) -> int:
        return self._counts.get(peer, 0)

    @property
    def has_stale_routes(self) -> bool:
        """Whether some route is known only from a lost session."""
        return bool(self._only_stale)

    def apply(self, peer: str, update: Update) -> None:
        for nlri, encoded in update.withdrawn:
            copies = self._live_copies(nlri)
            self._counts[peer] -= copies.pop((True, peer, encoded), None) is not None
            self._changed[nlri] = _counted(copies)
            if not copies:
                del self._copies[nlri]
        for nlri, encoded in update.reached:
            copies, copy = self._live_copies(nlri), (True, peer, encoded)
            self._counts[peer] += copy not in copies
            copies[copy] = update.attribute
            self._changed[nlri] = _counted(copies)

    def lose(self, peer: str) -> None:
        if not self._counts.pop(peer, 0):
            return
        self._lost.add(peer)
        for nlri, copies in self._copies.items():
            if lost := [copy for copy in copies if copy[:2] == (True, peer)]:
                counted = _counted(copies)
                copies |= {(False, peer, copy[2]): copies.pop(copy) for copy in lost}
                self._note(nlri, counted)

    def drop_stale(self, peer: str) -> None:
        if peer not in self._lost:
            return
        self._lost.remove(peer)
        for nlri in [nlri for nlri, copies in self._copies.items() if not min(copies)[0]]:
            copies = self._copies[nlri]
            counted = _counted(copies)
            for copy in [copy for copy in copies if copy[:2] == (False, peer)]:
                del copies[copy]
            self._note(nlri, counted)

    def take_changes(self) -> dict[Nlri, Attribute | None]:
        """The attribute of each route that may have changed since the last call; None if it is gone."""
        changed, self._changed = self._changed, {}
        return changed

    def _live_copies(self, nlri: Nlri) -> dict[_Copy, Attribute]:
        """The copies of a route that a live peer is about to change, which outdates the stale ones."""
        copies = self._copies.setdefault(nlri, {})
        if copies:
            self._only_stale.discard(nlri)
            for copy in [copy for copy in copies if not copy[0]]:
                del copies[copy]
        return copies

    def _note(self, nlri: Nlri, counted_before: Attribute | None) -> None:
        copies = self._copies[nlri]
        if not copies:
            del self._copies[nlri]
            self._only_stale.discard(nlri)
        elif not max(copies)[0]:
            self._only_stale.add(nlri)
        if _counted(copies) != counted_before:
            self._changed[nlri] = _counted(copies)


def _counted(copies: dict[_Copy, Attribute]) -> Attribute | None:
    return copies[max(copies)] if copies else None
