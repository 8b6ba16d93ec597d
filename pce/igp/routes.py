"""The routes of one network: each destination's forwarding DAG, and the links that one node segment takes."""

from typing import NamedTuple

import numpy as np

from pce.cache import BoundedCache
from pce.igp.ecmp import NONE, Floats, Indices, Integers, Links, Walk, enter_dag, follow, new_walk, worst_case
from pce.igp.forwarding import Forwarding
from pce.igp.network import Network
from pce.jit.kernels import lean_kernel

_BYTES_AN_ENTRY = 512


class Route(NamedTuple):
    """Each link's share of some traffic, and the delay of its slowest branch."""

    link: Indices
    share: Floats
    delay_us: int


class _Dag(NamedTuple):
    lossy: Indices
    arriving: Indices


class Igp:
    """Thread-safe. It keeps what it has worked out in up to `cache_bytes`."""

    def __init__(self, network: Network, cache_bytes: int = 0) -> None:
        self.network = network
        self.links = network.links
        self._forwarding: dict[bool, Forwarding] = {}
        self._dags = BoundedCache[_Dag](cache_bytes // 2)
        self._routes = BoundedCache[Route](cache_bytes // 2)

    def next_hops(self, destination: int, flex_algo: bool = False) -> Indices:
        """The DAG of every router that has a route to the destination."""
        if flex_algo not in self._forwarding:
            links = np.flatnonzero(self.network.routed_links(flex_algo)).astype(np.int32)
            self._forwarding[flex_algo] = Forwarding(self.network, links, flex_algo)
        return self._forwarding[flex_algo].links_to(destination)

    def dag(self, destination: int, flex_algo: bool = False) -> Indices:
        """The `next_hops` of the routers from which every branch arrives."""
        return self._parts(destination, flex_algo).arriving

    def lossy_links(self, destination: int) -> Indices:
        """Those of the other routers, all upstream of the `dag`. Only a split backbone has any."""
        return self._parts(destination, False).lossy

    def worst_to(self, destination: int, weight: Integers) -> Integers:
        """By node: the greatest sum of these link weights on any branch, or NONE unless all arrive."""
        return _worst(self.links, weight, self.dag(destination), destination, self.network.node_count)

    def adjacency(self, link: int) -> Route:
        return Route(np.array([link], np.uint32), np.ones(1), int(self.links.delay[link]))

    def node_segment(self, start: int, end: int, flex_algo: bool) -> Route | None:
        """None if some of its traffic would not arrive. Its links are in the order of a DAG."""
        if route := self._routes.get(key := (start, end, flex_algo)):
            return route
        if route := route_in(self.links, self.network.node_count, self.dag(end, flex_algo), start, end):
            self._routes.put(key, route, _BYTES_AN_ENTRY + route.link.nbytes + route.share.nbytes)
        return route

    def _parts(self, destination: int, flex_algo: bool) -> _Dag:
        if (dag := self._dags.get(key := (destination, flex_algo))) is None:
            hops = self.next_hops(destination, flex_algo)
            dag = _Dag(hops[:0], hops)
            if len(self.network.area_ids) > 1:
                worst = _worst(self.links, self.links.delay, hops, destination, self.network.node_count)
                is_lossy = worst[self.links.source[hops]] == NONE
                dag = _Dag(hops[is_lossy], hops[~is_lossy])
            self._dags.put(key, dag, _BYTES_AN_ENTRY + hops.nbytes)
        return dag


def route_in(links: Links, nodes: int, dag: Indices, start: int, end: int) -> Route | None:
    """The part of a DAG towards `end` that traffic from `start` takes, if all of it arrives."""
    walk = new_walk(nodes, len(dag))
    delay, count = _walk_from(links, dag, start, end, walk, np.empty(nodes, np.int64))
    return None if delay == NONE else Route(walk.link[:count].copy(), walk.share[:count].copy(), delay)


@lean_kernel
def _walk_from(links: Links, dag: Indices, start: int, end: int, walk: Walk, worst: Integers) -> tuple[int, int]:
    worst_case(links, links.delay, dag, end, worst)
    enter_dag(links, dag, walk)
    return worst[start], follow(links, dag, start, walk)


def _worst(links: Links, weight: Integers, dag: Indices, destination: int, nodes: int) -> Integers:
    worst = np.empty(nodes, np.int64)
    worst_case(links, weight, dag, destination, worst)
    return worst
