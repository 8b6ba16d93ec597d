"""The routes of every peer."""

from collections import defaultdict

from pce.bgpls.update import Update
from pce.linkstate.advertisements import Attribute, Nlri

Routes = dict[Nlri, Attribute]


class Database:
    """A lost peer's routes stay, as stale, until that peer is back in sync or another peer withdraws them."""

    def __init__(self) -> None:
        self._live: dict[str, Routes] = defaultdict(dict)
        self._stale: dict[str, Routes] = {}

    def count(self, peer: str) -> int:
        return len(self._live.get(peer, ()))

    @property
    def has_stale_routes(self) -> bool:
        """Whether some route is known only from a lost session."""
        live = self._live.values()
        return any(not any(nlri in routes for routes in live) for stale in self._stale.values() for nlri in stale)

    def apply(self, peer: str, update: Update) -> None:
        for nlri in update.withdrawn:
            for routes in (self._live[peer], *self._stale.values()):
                routes.pop(nlri, None)
        for nlri in update.reached:
            self._live[peer][nlri] = update.attribute
            for routes in self._stale.values():
                routes.pop(nlri, None)

    def lose(self, peer: str) -> None:
        self._stale[peer] = self._stale.get(peer, {}) | self._live.pop(peer, {})

    def drop_stale(self, peer: str) -> None:
        self._stale.pop(peer, None)

    def routes(self) -> Routes:
        """Each route once: from a live peer if one has it, and then from the one whose address sorts last."""
        merged: Routes = {}
        for by_peer in (self._stale, self._live):
            for peer in sorted(by_peer):
                merged |= by_peer[peer]
        return merged
