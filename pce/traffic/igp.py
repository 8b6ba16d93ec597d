"""What the routers do on one topology: forwarding DAGs, and the links that a policy's traffic takes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pce.igp.ecmp import NONE, Floats, Indices, Links, enter_dag, follow, new_walk
from pce.igp.forwarding import forwarding_links
from pce.igp.network import Network
from pce.model.policies import Policy
from pce.model.segments import AdjacencySegment, BindingSegment, FlexAlgoSegment, Segment
from pce.model.topology import Topology

_MOST_CACHED_LINKS = 50_000_000


class Route(NamedTuple):
    """Each link's share of the traffic, and the delay of the slowest branch."""

    link: Indices
    share: Floats
    delay_us: int


class Igp:
    """Remembers what it has worked out, so one thread uses it at a time."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.network = network = Network(topology)
        self.node_count, self.link_count = len(network.node_ids), len(network.link_ids)
        self.links = Links(network.source.astype(np.uint32), network.target.astype(np.uint32), network.delay.copy())
        self._dags: dict[tuple[int, bool], tuple[Indices, Indices]] = {}
        self._has_areas = network.has_areas
        self._legs: dict[tuple[int, int, bool], Route | None] = {}
        self._cached_links = 0
        self._walk = new_walk(self.node_count, self.link_count)
        self._worst = np.empty(self.node_count, np.int64)

    def dag(self, destination: int, flex_algo: bool = False) -> Indices:
        """The links towards the destination of the routers from which every branch arrives."""
        return self._forwarding(destination, flex_algo)[1]

    def leaky_links(self, destination: int) -> Indices:
        """Those of the other routers, all upstream of the `dag`. Only a split backbone has any."""
        return self._forwarding(destination, False)[0]

    def _forwarding(self, destination: int, flex_algo: bool) -> tuple[Indices, Indices]:
        parts = self._dags.get((destination, flex_algo))
        if parts is None:
            links = forwarding_links(self.network, destination, flex_algo).astype(np.uint32)
            parts = self._split_at_leaks(links, destination) if self._has_areas else (links[:0], links)
            if self._cached_links < _MOST_CACHED_LINKS:
                self._dags[destination, flex_algo] = parts
                self._cached_links += len(links)
        return parts

    def _split_at_leaks(self, links: Indices, destination: int) -> tuple[Indices, Indices]:
        source, target = self.links.source[links], self.links.target[links]
        arrives = np.zeros(self.node_count, np.bool_)
        arrives[source] = arrives[destination] = True
        while (leaks := arrives[source] & ~arrives[target]).any():
            arrives[source[leaks]] = False
        return links[~arrives[source]], links[arrives[source]]

    def route(self, policy: Policy) -> Route | None:
        """The policy's valid lists by weight (RFC 9256, section 2.11), or None if it has none."""
        lists = [(each.weight, legs) for each in policy.active_lists if (legs := self._legs_of(policy, each.segments))]
        if not lists:
            return None
        total_weight = sum(weight for weight, _ in lists)
        shares: dict[int, float] = defaultdict(float)
        for weight, legs in lists:
            for leg in legs:
                for link, share in zip(leg.link.tolist(), leg.share.tolist(), strict=True):
                    shares[link] += share * weight / total_weight
        delay = max(sum(leg.delay_us for leg in legs) for _, legs in lists)
        return Route(np.array(list(shares), np.uint32), np.array(list(shares.values()), np.float64), delay)

    def _legs_of(self, policy: Policy, segments: Iterable[Segment]) -> list[Route]:
        """Empty unless the segments lead from the head-end to the endpoint."""
        index = self.network.node_index
        if policy.headend not in index:
            return []
        position, legs = index[policy.headend], []
        for segment in segments:
            if (leg := self._leg(position, segment)) is None:
                return []
            legs.append(leg)
            position = int(self.links.target[leg.link[-1]]) if len(leg.link) else position
        return legs if position == index.get(policy.endpoint) else []

    def _leg(self, start: int, segment: Segment) -> Route | None:
        network = self.network
        if isinstance(segment, AdjacencySegment):
            link = network.link_index.get(segment.link)
            if link is None or not network.up[link] or network.source[link] != start:
                return None
            return Route(np.array([link], np.uint32), np.ones(1), int(network.delay[link]))
        if isinstance(segment, BindingSegment) or segment.node not in network.node_index:
            return None
        key = (start, network.node_index[segment.node], isinstance(segment, FlexAlgoSegment))
        if key not in self._legs:
            self._legs[key] = self._spread(*key)
        return self._legs[key]

    def _spread(self, start: int, end: int, flex_algo: bool) -> Route | None:
        dag = self.dag(end, flex_algo)
        enter_dag(self.links, dag, end, self._walk, self._worst)
        if self._worst[start] == NONE:
            return None
        count = follow(self.links, dag, start, self._walk)
        return Route(self._walk.link[:count].copy(), self._walk.share[:count].copy(), int(self._worst[start]))
