"""The id of each router's node. Policies refer to it, so once given it stays."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import count

from pce.linkstate.advertisements import Origin
from pce.linkstate.routers import Router, Routers
from pce.linkstate.state import LinkState
from pce.linkstate.tables import Table
from pce.model.elements import Node

# Two ids and an address must fit into the id of a link.
_LONGEST_ID = 100


class Naming:
    """`ids` has the node id of each origin. A router that leaves gets its id back when it returns, if that is free."""

    def __init__(self, state: LinkState, routers: Routers) -> None:
        self.ids: Table[Origin, str] = Table(state)
        self._routers = routers
        self._taken: set[str] = set()
        self._by_igp_id: dict[str, str] = {}
        self._by_router_id: dict[str, str] = {}
        self._changed: dict[Origin, None] = {}
        routers.described.watch(self, self._changed)
        routers.router_of.watch(self, self._changed)
        state.steps.append(self._refresh)

    def remember(self, nodes: Iterable[Node]) -> None:
        """Let routers that are yet to come take the ids that these nodes have."""
        for node in nodes:
            is_provisional = not node.router_id and any(name.endswith(node.id) for name in node.igp_ids)
            if not is_provisional and len(node.id) <= _LONGEST_ID:
                self._remember(node.id, node.igp_ids, [node.router_id] if node.router_id else [])

    def _remember(self, node_id: str, igp_ids: Iterable[str], router_ids: Iterable[str]) -> None:
        self._by_igp_id |= dict.fromkeys(igp_ids, node_id)
        self._by_router_id |= dict.fromkeys(router_ids, node_id)

    def _refresh(self) -> None:
        routers = dict.fromkeys(filter(None, map(self._routers.router_of.get, self._changed)))
        origins = self._changed | {origin: None for router in routers for origin in router}
        self._taken.difference_update(map(self.ids.get, origins))
        waiting = sorted(routers, key=lambda router: (not self._is_announced(router), router))
        given: dict[Origin, str] = {}
        if self._by_igp_id or self._by_router_id:
            for choices in (self._present_ids, self._ids_by_igp_id, self._ids_by_router_id):
                waiting = self._give(waiting, choices, given)
        # A name that two newcomers share goes to neither, so that the order of their routes does not matter.
        uses = Counter(name for router in waiting for name in {*self._names(router), router[0].key})
        waiting = self._give(waiting, lambda router: (name for name in self._names(router) if uses[name] == 1), given)
        self._give(waiting, lambda router: _keys(router[0], is_unique=uses[router[0].key] == 1), given)
        for origin in origins:
            self.ids.put(origin, given.get(origin))
        # Links may come before their router. Until it does, it goes by its IGP router ID, and that is not kept.
        for router in filter(self._is_announced, routers):
            self._remember(given[router[0]], (origin.igp_id for origin in router), self._router_ids(router)[:1])
        self._changed.clear()

    def _give(
        self, routers: list[Router], choices: Callable[[Router], Iterable[str | None]], given: dict[Origin, str]
    ) -> list[Router]:
        """Give each router its first choice that is free, and return those that have none."""
        left = []
        for router in routers:
            if node_id := next((choice for choice in choices(router) if choice and choice not in self._taken), None):
                self._taken.add(node_id)
                given |= dict.fromkeys(router, node_id)
            else:
                left.append(router)
        return left

    def _present_ids(self, router: Router) -> Iterable[str | None]:
        return (held for origin in router if (held := self.ids.get(origin)) == self._by_igp_id.get(origin.igp_id))

    def _ids_by_igp_id(self, router: Router) -> Iterable[str | None]:
        return (self._by_igp_id.get(origin.igp_id) for origin in router)

    def _ids_by_router_id(self, router: Router) -> Iterable[str | None]:
        return map(self._by_router_id.get, self._router_ids(router))

    def _is_announced(self, router: Router) -> bool:
        return any(self._routers.described[origin].announced for origin in router)

    def _router_ids(self, router: Router) -> list[str]:
        return [address for origin in router for address in self._routers.described[origin].router_ids]

    def _names(self, router: Router) -> list[str]:
        host_names = [name for origin in router if (name := self._routers.described[origin].name)]
        return host_names[:1] + self._router_ids(router)[:1]


def _keys(origin: Origin, is_unique: bool) -> Iterable[str]:
    if is_unique:
        yield origin.key
    yield origin.igp_id
    yield from (f"{origin.igp_id}#{number}" for number in count(2))
