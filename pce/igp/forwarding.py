"""Hop-by-hop forwarding across areas, after RFC 2328, sections 16.1 and 16.2.

A router prefers a route inside an area that it shares with the destination. Without one, a backbone router takes the
summaries that border routers send into the backbone, and any other router those sent into its own areas.
"""

from weakref import WeakKeyDictionary

import numpy as np

from pce.igp.network import BACKBONE_INDEX, Network
from pce.igp.spf import INFINITE, NO_LINKS, make_graph, spread
from pce.jit.structs import Int32s


class Forwarding:
    """The routes over some of a network's links. A seat is a router's place in one area."""

    def __init__(self, network: Network, links: Int32s, flex_algo: bool) -> None:
        metric, _ = network.metrics(links, flex_algo)
        area_count = len(network.area_ids)
        ends = np.concatenate((network.source[links], network.target[links])).astype(np.int64)
        seats, seat_of_end = np.unique(ends * area_count + np.tile(network.area[links], 2), return_inverse=True)
        self._nodes, self._router = np.unique(seats // area_count, return_inverse=True)
        self._in_backbone = seats % area_count == BACKBONE_INDEX
        self._of_backbone_router = np.isin(self._router, self._router[self._in_backbone])
        self._tail, self._head = np.split(seat_of_end, 2)
        self._links, self._metric = links, metric
        self._backwards = make_graph(len(seats), self._head, self._tail, metric, links)

    def links_to(self, destination: int) -> Int32s:
        """Each router's first hops to the destination, grouped by router, upstream routers first."""
        router, tail = self._router, self._tail
        route = np.where(self._nodes == destination, 0, INFINITE)
        outside = ~self._in_backbone
        anywhere = np.ones_like(outside)
        # For each kind of route in order of preference: the seats that advertise it, and those that listen.
        kinds = (
            (anywhere, anywhere),
            (self._in_backbone, self._in_backbone),
            (outside & self._of_backbone_router, ~self._of_backbone_router),
        )
        groups = [self._links[:0]]
        for advertises, listens in kinds:
            listens = listens & (route[router] == INFINITE)
            if not listens.any():
                continue
            distance = np.where(advertises, route[router], INFINITE)
            spread(self._backwards, distance, NO_LINKS)
            np.minimum.at(route, router[listens], distance[listens])
            chosen = np.flatnonzero(listens[tail] & (distance[self._head] + self._metric == route[router[tail]]))
            senders = router[tail[chosen]]
            groups.append(self._links[chosen[np.lexsort((senders, -route[senders]))]])
        return np.concatenate(groups[::-1])


_WHOLE_NETWORKS: WeakKeyDictionary[Network, dict[bool, Forwarding]] = WeakKeyDictionary()


def forwarding_links(network: Network, destination: int, flex_algo: bool = False) -> Int32s:
    """The links on which routers forward to the destination, grouped by source, upstream routers first."""
    known = _WHOLE_NETWORKS.setdefault(network, {})
    if flex_algo not in known:
        links = np.flatnonzero(network.routed_links(flex_algo)).astype(np.int32)
        known[flex_algo] = Forwarding(network, links, flex_algo)
    return known[flex_algo].links_to(destination)
