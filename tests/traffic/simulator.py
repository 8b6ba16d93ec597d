"""A slow, obvious simulator of load, on the reference routers. It shares no code with `pce.traffic` or `pce.igp`."""

import heapq
from collections import defaultdict
from dataclasses import replace
from functools import cache
from math import inf
from types import SimpleNamespace

from pce.model.topology import Topology
from tests.routing.routers import MAX_METRIC
from tests.routing.segments import LabelSwitching, Refusal, same_port


class Simulator:
    """Each router splits equally over its first hops. A hop is a link or a policy."""

    def __init__(self, topology, policies=()):
        self.topology = topology
        self.links = [link for link in topology.links.values() if link.up]
        self.switching = LabelSwitching(topology)
        self.routers = self.switching.routers["node"]
        self.is_flat = (
            len({(link.instance, link.area) for link in self.links}) <= 1
            and all(link.igp_cost < MAX_METRIC for link in self.links)
            and not any(node.overload or node.advertises for node in topology.nodes.values())
        )
        self.distances_from = cache(lambda start: distances(self.links, {start: 0}, backwards=False))
        self.arrives, self.loops = self.routers.arrives, self.routers.loops
        self.first_hops = cache(self._first_hops)
        self.hops_by_branch = cache(self._hops_by_branch)
        self.links_into = defaultdict(list)
        for link in self.links:
            self.links_into[link.target].append(link)
        self.policies = {"igp_shortcut": {}, "end_to_end": {}, "color": {}}
        for policy in sorted(policies, key=lambda policy: -policy.color):
            if route := self.route_of(policy):
                self.policies[policy.steering][policy.headend, policy.endpoint] = route
        self.headends = {headend for headend, _ in self.policies["igp_shortcut"]}

    def route_of(self, policy):
        lists = [
            (each.weight, self.walk_list(policy, each.segments)) for each in policy.segment_lists if not each.reason
        ]
        lists = [(weight, walked) for weight, walked in lists if walked]
        if policy.status != "up" or not lists:
            return None
        shares = defaultdict(float)
        for weight, (own, _) in lists:
            for link_id, share in own.items():
                shares[link_id] += share * weight / sum(weight for weight, _ in lists)
        delay = max(delay for _, (_, delay) in lists)
        return Route(policy, shares, delay)

    def walk_list(self, policy, segments):
        if any(segment.type == "adjacency" and segment.link not in self.topology.links for segment in segments):
            return None
        legs = self.switching.send(policy.headend, segments, native_waypoints_need_sr=False)
        if isinstance(legs, Refusal) or legs[-1].end != policy.endpoint:
            return None
        shares = defaultdict(float)
        for leg in legs:
            for branch in leg.branches:
                share = 1.0
                for link in branch:
                    if leg.type != "adjacency":
                        share /= len(self.switching.routers[leg.type].next_hops(link.source, leg.end))
                for link in branch:
                    shares[link.id] += share
        return shares, sum(leg.worst(lambda link: link.delay_us) for leg in legs)

    def _first_hops(self, headend, node):
        """RFC 3906, section 4, as the head-end's own SPF works it out."""
        if (headend, node) in self.policies["igp_shortcut"]:
            return {self.policies["igp_shortcut"][headend, node]}
        distance, hops = self.distances_from(headend), set()
        for link in self.links_into[node]:
            if distance.get(link.source, inf) + link.igp_cost == distance[node]:
                hops |= {link.id} if link.source == headend else self.first_hops(headend, link.source)
        return hops

    def _hops_by_branch(self, headend, destination):
        """The same across areas: on each branch that routers forward on, the last tail-end wins."""
        hops, shortcuts = set(), self.policies["igp_shortcut"]

        def extend(router, hop):
            if router == destination:
                hops.add(hop)
            for link in self.routers.next_hops(router, destination):
                extend(link.target, shortcuts.get((headend, link.target)) or hop or link.id)

        extend(headend, None)
        return hops

    def hops(self, router, destination):
        if router not in self.headends or not self.arrives(router, destination):
            return [link.id for link in self.routers.next_hops(router, destination)]
        return (self.first_hops if self.is_flat else self.hops_by_branch)(router, destination)

    def run(self, demands):
        """`load` by link id, `carried` by (head-end, endpoint, steering), and `delays` by demand, None if unrouted.

        A demand that loops loads nothing here, since the rule does not say for how long it circles.
        """
        result = SimpleNamespace(load=dict.fromkeys(self.topology.links, 0.0), unrouted=0.0, delays=[])
        result.carried = defaultdict(float)
        offered = defaultdict(lambda: defaultdict(float))
        delay_from = cache(lambda router, destination: self._delay(router, destination, delay_from))
        for source, target, rate in zip(demands.source, demands.target, demands.rate_bps.tolist(), strict=True):
            source, target = demands.nodes[source], demands.nodes[target]
            if route := self.policies["end_to_end"].get((source, target)):
                self._carry(route, rate, result)
                result.delays.append(route.delay)
            elif self.loops(source, target):
                result.unrouted += rate
                result.delays.append(None)
            else:
                offered[target][source] += rate
                result.delays.append(delay_from(source, target) if self.arrives(source, target) else None)
        for destination, waiting in offered.items():
            self._forward(destination, waiting, result)
        result.utilization = {link.id: self._utilization(link, result.load) for link in self.links}
        result.mlu = max(result.utilization.values(), default=0.0)
        bounds = demands.max_delay_us.tolist()
        result.late = {row for row, delay in enumerate(result.delays) if delay and 0 <= bounds[row] < delay}
        return result

    def _utilization(self, link, load):
        port = same_port(self.topology, link)
        return sum(load[each.id] for each in port) / min(each.capacity_bps or inf for each in port)

    def _forward(self, destination, waiting, result):
        """One hop a round, until all has arrived."""
        while waiting:
            arriving = defaultdict(float)
            for router, rate in waiting.items():
                hops = [] if router == destination else self.hops(router, destination)
                result.unrouted += rate if router != destination and not hops else 0
                for hop in hops:
                    if isinstance(hop, Route):
                        self._carry(hop, rate / len(hops), result)
                        arriving[hop.policy.endpoint] += rate / len(hops)
                    else:
                        result.load[hop] += rate / len(hops)
                        arriving[self.topology.links[hop].target] += rate / len(hops)
            waiting = arriving

    def _carry(self, route, rate, result):
        result.carried[route.policy.headend, route.policy.endpoint, route.policy.steering] += rate
        for link_id, share in route.shares.items():
            result.load[link_id] += rate * share

    def _delay(self, router, destination, delay_from):
        delays = [0]
        for hop in [] if router == destination else self.hops(router, destination):
            if isinstance(hop, Route):
                delays.append(hop.delay + delay_from(hop.policy.endpoint, destination))
            else:
                link = self.topology.links[hop]
                delays.append(link.delay_us + delay_from(link.target, destination))
        return max(delays)


class Route:
    def __init__(self, policy, shares, delay):
        self.policy, self.shares, self.delay = policy, shares, delay


def distances(links, seeds, backwards=True):
    """Dijkstra's algorithm, from seeds that each have a distance to start with."""
    arcs = defaultdict(list)
    for link in links:
        near, far = (link.target, link.source) if backwards else (link.source, link.target)
        arcs[near].append((far, link.igp_cost))
    found, heap = {}, sorted((distance, node) for node, distance in seeds.items())
    while heap:
        distance, node = heapq.heappop(heap)
        if node not in found:
            found[node] = distance
            for far, length in arcs[node]:
                heapq.heappush(heap, (distance + length, far))
    return found


def simulate(topology, demands, policies=()):
    return Simulator(topology, policies).run(demands)


def with_failed_port(topology, link):
    """All links of the link's port are down, each with its reverse."""
    port = same_port(topology, link)
    down = {each.id for each in (*port, *filter(None, map(topology.reverse_of, port)))}
    links = [replace(each, up=False) if each.id in down else each for each in topology.links.values()]
    return Topology(topology.nodes.values(), links)


def policies_after(plan, installed=()):
    return [policy for policy in installed if policy not in plan.remove] + plan.add
