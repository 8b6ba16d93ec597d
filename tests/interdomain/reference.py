"""Slow and obvious: the fronts across domains that follow from trying everything on the reference routers."""

import heapq
from functools import cache

from tests.routing.segments import LabelSwitching, Leg, closed_to_transit, drained_links, passed_nodes


def weight(link, metrics):
    named = {"delay_us": link.delay_us, "igp_cost": link.igp_cost, "hops": 1} | (link.metrics or {})
    return tuple(named[metric] for metric in metrics)


def add(left, right):
    return tuple(a + b for a, b in zip(left, right, strict=True))


def within(vector, bounds):
    return all(a <= b for a, b in zip(vector, bounds, strict=True))


def front_of(vectors):
    front = []
    for vector in sorted(set(vectors)):
        if not any(within(other, vector) for other in front):
            front.append(vector)
    return front


def central_front(domains, source, destination, bounds):
    """One search over all the links of `domains`, a dict of topologies in their order. It knows nothing of segments."""
    names, metrics, limits = list(domains), list(bounds), tuple(bounds.values())
    leaving = {}
    for name, following in zip(names, [*names[1:], None], strict=True):
        for link in domains[name].links.values():
            leaving.setdefault((name, link.source), []).append(((name, link.target), link))
        for link in domains[name].border_links.values():
            if link.domain == following and link.target in entries(domains[following], name):
                leaving.setdefault((name, link.source), []).append(((following, link.target), link))
    fronts, queue = {}, [((0,) * len(metrics), (names[0], source))]
    while queue:
        vector, node = heapq.heappop(queue)
        if within(vector, limits) and not any(within(other, vector) for other in fronts.setdefault(node, [])):
            fronts[node].append(vector)
            for target, link in leaving.get(node, []):
                if link.up:
                    heapq.heappush(queue, (add(vector, weight(link, metrics)), target))
    return sorted(fronts.get((names[-1], destination), []))


def entries(topology, neighbour):
    return {link.source for link in topology.border_links.values() if link.domain == neighbour}


class Routers:
    """The segments that pieces may use in one domain, as vectors of the metrics. Flex-Algo does not apply."""

    def __init__(self, topology, metrics):
        self.topology, self.metrics, self.switching = topology, metrics, LabelSwitching(topology)
        self.closed = closed_to_transit(topology)
        self.drained = drained_links(topology) | {key for key, link in topology.border_links.items() if link.drained}
        self.segments_from = cache(self._segments_from)

    def may_use(self, leg):
        return isinstance(leg, Leg) and not leg.links.keys() & self.drained and not passed_nodes([leg]) & self.closed

    def may_join_segments(self, node):
        return self.topology.nodes[node].sr and node not in self.closed

    def worst(self, leg):
        return tuple(leg.worst(lambda link, metric=metric: weight(link, [metric])[0]) for metric in self.metrics)

    def _segments_from(self, node):
        """Every (end, vector) that one segment gives."""
        legs = filter(self.may_use, self.switching.segments_from(node))
        return [(leg.end, self.worst(leg)) for leg in legs if leg.type != "flex_algo"]

    def reach(self, entry, segments):
        """For each node, the front of the lists of at most so many segments."""
        fronts = {entry: [(0,) * len(self.metrics)]}
        for _ in range(segments):
            longer = {node: list(front) for node, front in fronts.items()}
            for node, front in fronts.items():
                for end, step in self.segments_from(node) if node == entry or self.may_join_segments(node) else []:
                    longer.setdefault(end, []).extend(add(vector, step) for vector in front)
            fronts = {node: front_of(vectors) for node, vectors in longer.items()}
        return fronts if segments >= 0 else {}

    def replay(self, entry, steps):
        """Where the steps end, and their worst metrics."""
        at, total = entry, (0,) * len(self.metrics)
        for position, (kind, name) in enumerate(steps):
            assert position == 0 or self.may_join_segments(at), f"{steps} may not pass {at}"
            if kind == "node":
                leg = self.switching.prefix_segment(kind, at, name)
            else:
                link = self.topology.links.get(name) or self.topology.border_links[name]
                leg = self.switching.adjacency_segment(at, link)
            assert self.may_use(leg), f"{steps} from {entry} may not use {leg}"
            at, total = leg.end, add(total, self.worst(leg))
        return at, total


def segment_front(routers, source, destination, bounds, reserved_labels=0):
    """The front of all ways to chain lists that fit their entries' MSDs. `routers` is a dict in the domains' order."""
    names, metrics = list(routers), list(bounds)
    arrived = {source: [(0,) * len(metrics)]}
    for name, following in zip(names, [*names[1:], None], strict=True):
        topology, onward = routers[name].topology, {}
        for entry, before in arrived.items():
            if not routers[name].may_join_segments(entry) and entry not in (source, destination):
                continue
            msd = topology.nodes[entry].msd
            if following is None:
                ends = [(destination, vector) for vector in routers[name].reach(entry, msd).get(destination, [])]
            else:
                reach = routers[name].reach(entry, msd - 1 - reserved_labels)
                ends = [
                    (link.target, add(vector, weight(link, metrics)))
                    for link in topology.border_links.values()
                    if link.domain == following and topology.nodes[link.source].sr
                    if link.source == source or link.source not in routers[name].closed
                    if routers[name].may_use(routers[name].switching.adjacency_segment(link.source, link))
                    if link.target in entries(routers[following].topology, name)
                    for vector in reach.get(link.source, [])
                ]
            for end, vector in ends:
                onward.setdefault(end, []).extend(add(vector, earlier) for earlier in before)
        arrived = {entry: front_of(vectors) for entry, vectors in onward.items()}
    return [vector for vector in arrived.get(destination, []) if within(vector, tuple(bounds.values()))]
