"""Each router's next hops to a destination: the routing table calculation of RFC 2328, section 16, for all at once."""

import numpy as np

from pce.igp.areas import attachments_of, route_types
from pce.igp.ecmp import Indices
from pce.igp.network import Network
from pce.igp.spf import INFINITE, NO_LINKS, make_graph, spread
from pce.jit.structs import Int32s


class Forwarding:
    """The routes over some of a network's links. Its graph has a vertex for each attachment of a router to an area."""

    def __init__(self, network: Network, links: Int32s, flex_algo: bool) -> None:
        attachments, self._tail, self._head = attachments_of(network, links)
        self._nodes, self._router = np.unique(attachments.node, return_inverse=True)
        self._route_types = route_types(attachments, network.node_count)
        self._links = links.astype(np.uint32)
        self._metric, _ = network.metrics(links, flex_algo)
        self._backwards = make_graph(len(self._router), self._head, self._tail, self._metric, links)

    def links_to(self, destination: int) -> Indices:
        """Each router's first hops to the destination, grouped by router, upstream routers first."""
        router, tail = self._router, self._tail
        route = np.where(self._nodes == destination, 0, INFINITE)
        groups = [self._links[:0]]
        for advertises, examines in self._route_types:
            examines = examines & (route[router] == INFINITE)
            if not examines.any():
                continue
            distance = np.where(advertises, route[router], INFINITE)
            spread(self._backwards, distance, NO_LINKS)
            np.minimum.at(route, router[examines], distance[examines])
            chosen = np.flatnonzero(examines[tail] & (distance[self._head] + self._metric == route[router[tail]]))
            senders = router[tail[chosen]]
            groups.append(self._links[chosen[np.lexsort((senders, -route[senders]))]])
        return np.concatenate(groups[::-1])
