"""Link load: ECMP, IGP shortcuts and end-to-end policies, one destination at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.ecmp import (
    NONE,
    Flags,
    Floats,
    Indices,
    Integers,
    Links,
    Walk,
    enter_dag,
    first_hops,
    follow,
    new_walk,
)
from pce.jit.kernels import lean_kernel, step
from pce.model.demands import NO_DELAY_BOUND, Demands
from pce.model.plans import LinkLoad, Load, PolicyLoad, UnroutedDemand, Violation
from pce.model.policies import Policy
from pce.model.topology import Topology
from pce.traffic.instance import Problem, Steered

_MOST_LISTED = 100


def link_load(topology: Topology, demands: Demands, policies: Iterable[Policy] = ()) -> Load:
    """Where the demands go under these policies."""
    problem = Problem(topology, demands)
    flow = route_demands(problem, problem.steered(policies))
    columns = zip(topology.links, flow.load.tolist(), flow.utilization.tolist(), strict=True)
    return Load(
        mlu=flow.mlu,
        unrouted_bps=flow.unrouted_bps,
        links=[LinkLoad(id=link_id, load_bps=load, utilization=share) for link_id, load, share in columns],
        policies=flow.policy_loads(),
        unrouted=flow.largest_unrouted(),
        violation_count=int(flow.violated.sum()),
        violations=flow.worst_violations(),
    )


@dataclass(frozen=True)
class Flow:
    """`load` is by link, `carried` by steered policy, and the rest by demand. The delay is NONE unless all arrives."""

    problem: Problem
    steered: Sequence[Steered]
    load: Floats
    carried: Floats
    delay: Integers
    meets_policy: Flags
    lost: Floats

    @property
    def utilization(self) -> Floats:
        return self.load / self.problem.capacity

    @property
    def mlu(self) -> float:
        return float(self.utilization.max(initial=0.0))

    @property
    def violated(self) -> Flags:
        bound = self.problem.bound
        return np.greater(self.delay, bound) & np.not_equal(bound, NO_DELAY_BOUND)

    @property
    def unrouted_bps(self) -> float:
        return float(self._unrouted()[1].sum())

    def policy_loads(self) -> list[PolicyLoad]:
        return [
            PolicyLoad(
                id=policy.id,
                headend=policy.headend,
                endpoint=policy.endpoint,
                color=policy.color,
                rate_bps=rate,
                delay_us=route.delay_us,
            )
            for (policy, _, _, route, _), rate in zip(self.steered, self.carried.tolist(), strict=True)
        ]

    def largest_unrouted(self) -> list[UnroutedDemand]:
        demands = self.problem.demands
        rows, rates = self._unrouted()
        largest = np.argsort(-rates, kind="stable")[:_MOST_LISTED]
        return [
            UnroutedDemand(
                source=demands.nodes[demands.source[row]],
                target=demands.nodes[demands.target[row]],
                rate_bps=float(rate),
            )
            for row, rate in zip(rows[largest], rates[largest], strict=True)
            if rate > 0
        ]

    def violations_worst_first(self) -> Integers:
        late = np.flatnonzero(self.violated)
        return late[np.argsort(self.problem.bound[late] / self.delay[late], kind="stable")]

    def worst_violations(self) -> list[Violation]:
        problem, names = self.problem, self.problem.igp.network.node_ids
        return [
            Violation(
                source=names[problem.source[demand]],
                target=names[problem.target[demand]],
                delay_us=int(self.delay[demand]),
                max_delay_us=int(problem.bound[demand]),
            )
            for demand in self.violations_worst_first()[:_MOST_LISTED]
        ]

    def _unrouted(self) -> tuple[Integers, Floats]:
        """Rows of the given demands, and the rate that each loses."""
        problem, loses = self.problem, self.lost > 0
        rows = np.concatenate([problem.stray_rows, problem.row[loses]])
        return rows, np.concatenate([problem.demands.rate_bps[problem.stray_rows], self.lost[loses]])


class _Shortcuts(NamedTuple):
    first: Integers  # by head-end: where its shortcuts begin in `policy`
    policy: Integers
    endpoint: Integers  # by steered policy, like the next two
    delay: Integers
    carried: Floats


class _Pass(NamedTuple):
    """Scratch memory for one destination."""

    hop: Integers
    hop_source: Integers
    hop_count: Integers  # by node, like the rest
    policy_to: NDArray[np.int32]
    is_open: Flags
    inflow: Floats
    worst: Integers
    meets_policy: Flags


def route_demands(problem: Problem, steered: Sequence[Steered]) -> Flow:
    """Send every demand on its way."""
    nodes, links, igp = problem.node_count, problem.link_count, problem.igp
    shortcuts = _shortcuts(steered, nodes)
    entered = end_to_end_policy_by_demand(problem, steered)
    is_direct = entered != NONE
    rate = np.where(is_direct, 0.0, problem.rate)
    load, delay, meets_policy = np.zeros(links), np.empty(len(rate), np.int64), np.empty(len(rate), np.bool_)
    lost = np.empty(len(rate))
    walk, scratch = new_walk(nodes, links), _new_pass(nodes, links + len(steered))
    for destination in problem.destinations:
        rows = slice(problem.first_to[destination], problem.first_to[destination + 1])
        dag, sources = igp.dag(destination), problem.source[rows]
        scratch.inflow[:] = np.bincount(sources, rate[rows], nodes)
        leaky = igp.leaky_links(destination)
        lost_share = _leak(igp.links, leaky, dag, destination, scratch.inflow, load)[sources] if len(leaky) else 1.0
        _route_to(igp.links, dag, destination, shortcuts, walk, scratch, load)
        lost[rows] = rate[rows] * lost_share * (scratch.worst[sources] == NONE)
        delay[rows], meets_policy[rows] = scratch.worst[sources], scratch.meets_policy[sources]
    delay[is_direct] = shortcuts.delay[entered[is_direct]]
    carried = shortcuts.carried + np.bincount(entered[is_direct], problem.rate[is_direct], len(steered))
    for one, rate_bps in zip(steered, carried, strict=True):
        load[one.route.link] += rate_bps * one.route.share
    return Flow(problem, steered, load, carried, delay, meets_policy | is_direct, lost)


def _leak(links: Links, leaky: Indices, dag: Indices, destination: int, inflow: Floats, load: Floats) -> Floats:
    """Forward on links that can lead to a router without a route. Returns the share lost from each node."""
    hop_count = np.bincount(links.source[leaky], minlength=len(inflow))
    hops = list(zip(leaky.tolist(), links.source[leaky].tolist(), links.target[leaky].tolist(), strict=True))
    for link, router, neighbour in hops:
        load[link] += inflow[router] / hop_count[router]
        inflow[neighbour] += inflow[router] / hop_count[router]
    lost: Floats = (hop_count == 0).astype(np.float64)
    lost[links.source[dag]] = lost[destination] = 0.0
    for _, router, neighbour in reversed(hops):
        lost[router] += lost[neighbour] / hop_count[router]
    return lost


def end_to_end_policy_by_demand(problem: Problem, steered: Sequence[Steered]) -> Integers:
    """For each demand, the place in `steered` of its end-to-end policy, or NONE."""
    nodes = problem.node_count
    places = {
        one.headend * nodes + one.endpoint: place
        for place, one in enumerate(steered)
        if one.policy.steering == "end_to_end"
    }
    if not places:
        return np.full(len(problem.rate), NONE, np.int64)
    pairs, policies = np.array(sorted(places.items()), np.int64).T
    wanted = problem.source * nodes + problem.target
    found = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
    return np.where(pairs[found] == wanted, policies[found], NONE)


def _shortcuts(steered: Sequence[Steered], nodes: int) -> _Shortcuts:
    listed = sorted((one.headend, place) for place, one in enumerate(steered) if one.policy.steering == "igp_shortcut")
    return _Shortcuts(
        first=np.searchsorted([headend for headend, _ in listed], np.arange(nodes + 1)),
        policy=np.array([place for _, place in listed], np.int64),
        endpoint=np.array([one.endpoint for one in steered], np.int64),
        delay=np.array([one.route.delay_us for one in steered], np.int64),
        carried=np.zeros(len(steered)),
    )


def _new_pass(nodes: int, most_hops: int) -> _Pass:
    return _Pass(
        hop=np.empty(most_hops, np.int64),
        hop_source=np.empty(most_hops, np.int64),
        hop_count=np.empty(nodes, np.int64),
        policy_to=np.full(nodes, NONE, np.int32),
        is_open=np.empty(nodes, np.bool_),
        inflow=np.empty(nodes),
        worst=np.empty(nodes, np.int64),
        meets_policy=np.empty(nodes, np.bool_),
    )


@lean_kernel
def _route_to(
    links: Links, dag: Indices, destination: int, shortcuts: _Shortcuts, walk: Walk, scratch: _Pass, load: Floats
) -> None:
    """Push `scratch.inflow` down to the destination, then gather each node's worst delay on the way back."""
    enter_dag(links, dag, destination, walk, scratch.worst)
    hops = _list_hops(links, dag, shortcuts, walk, scratch)
    for position in range(hops):
        router, hop = scratch.hop_source[position], scratch.hop[position]
        amount = scratch.inflow[router] / scratch.hop_count[router]
        if hop >= 0:
            load[hop] += amount
            scratch.inflow[links.target[hop]] += amount
        else:
            shortcuts.carried[~hop] += amount
            scratch.inflow[shortcuts.endpoint[~hop]] += amount
    for node in range(len(scratch.worst)):
        scratch.worst[node] = min(scratch.worst[node], 0)
        scratch.meets_policy[node] = False
    for position in range(hops - 1, -1, -1):
        router, hop = scratch.hop_source[position], scratch.hop[position]
        if hop >= 0:
            delay = links.delay[hop] + scratch.worst[links.target[hop]]
            scratch.meets_policy[router] |= scratch.meets_policy[links.target[hop]]
        else:
            delay = shortcuts.delay[~hop] + scratch.worst[shortcuts.endpoint[~hop]]
            scratch.meets_policy[router] = True
        scratch.worst[router] = max(scratch.worst[router], delay)


@step
def _list_hops(links: Links, dag: Indices, shortcuts: _Shortcuts, walk: Walk, scratch: _Pass) -> int:
    """List the first hops of every router, upstream routers first. Returns how many there are."""
    total = begin = 0
    while begin < len(dag):
        router = np.int64(links.source[dag[begin]])
        count = 0
        while begin < len(dag) and links.source[dag[begin]] == router:
            scratch.hop[total + count] = dag[begin]
            count += 1
            begin += 1
        own = shortcuts.policy[shortcuts.first[router] : shortcuts.first[router + 1]]
        if len(own):
            for policy in own:
                scratch.policy_to[shortcuts.endpoint[policy]] = policy
            branches = walk.link[: follow(links, dag, router, walk)]  # type: ignore[arg-type]
            count = first_hops(links, branches, scratch.policy_to, scratch.is_open, scratch.hop[total:])
            for policy in own:
                scratch.policy_to[shortcuts.endpoint[policy]] = NONE
        scratch.hop_count[router] = count
        for position in range(total, total + count):
            scratch.hop_source[position] = router
        total += count
    return total
