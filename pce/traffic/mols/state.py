"""The arrays of a search: what never changes, the present routing, and scratch memory.

Each policy lives in a slot. Installed end-to-end policies have the first slots and installed shortcuts the next, for
good; new shortcuts come and go in the rest. A slot's `via` is its waypoint (the tail-end, for a single segment),
`nodes + slot` for an installed policy's own lists, or NONE while it is absent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.ecmp import NONE, Flags, Floats, Indices, Integers, Links
from pce.jit.kernels import lean_kernel
from pce.model.demands import NO_DELAY_BOUND
from pce.traffic.instance import Problem, Steered
from pce.traffic.load import end_to_end_policy_by_demand
from pce.traffic.routes import Routes, Sites, all_routes, igp_costs, sites_of

UNBOUNDED = 2**62
MOST_NEW_POLICIES = 2048


class Bounds(NamedTuple):
    """Latency bounds, grouped by destination, and each destination's DAG. Without bounds all are empty."""

    first: Integers
    source: Integers
    max_delay: Integers
    slot: Integers  # the demand's end-to-end policy, or NONE
    dag_first: Integers
    dag_link: Indices


class Ground(NamedTuple):
    """What every search of one problem shares."""

    links: Links
    routes: Routes
    cost: Integers  # by start and end
    cost_slack: Integers  # by start: how far the costs to and from a node on one of its routes are from adding up
    end_to_end_rate: Floats  # by slot
    installed: int
    bounds: Bounds


class Choices(NamedTuple):
    """What the descent needs beyond the `Ground` to choose its moves."""

    sites: Sites
    fixed: Flags  # by slot of an installed policy
    capacity: Floats
    first_in: Integers  # by node: where its incoming links begin in `link_in`
    link_in: Indices


class Slots(NamedTuple):
    """A free slot's head is NONE. `first` and `following` chain the shortcuts of each head-end."""

    head: Integers
    tail: Integers
    via: Integers
    carried: Floats
    first: Integers
    following: Integers
    used: Integers  # one cell: no slot from here on has been taken


class State(NamedTuple):
    """The routing under the present policies."""

    slots: Slots
    flow: Floats  # by node and destination
    split: Floats  # by node and destination: one over the number of first hops
    native: Flags  # by link and destination: whether it is a first hop
    enters: Flags  # by slot and destination: the same
    load: Floats
    worst: Integers  # by destination and node: the worst delay from there
    allowed: Integers  # by destination and node: the most that it may be, for the bounds that hold now


class Shift(NamedTuple):
    """What a move changes, and scratch memory for working that out."""

    load: Floats
    carried: Floats
    pending: Floats
    policy_to: NDArray[np.int32]
    is_open: Flags
    hops: Integers


def ground_of(problem: Problem, installed: Sequence[Steered]) -> Ground:
    """`installed` is in the order of the slots."""
    igp = problem.igp
    routes, cost = all_routes(igp, [one.route for one in installed]), igp_costs(igp)
    slack = np.zeros(problem.node_count, np.int64)
    if igp.network.has_areas:
        _measure_slack(igp.links, routes, cost, slack)
    slot = end_to_end_policy_by_demand(problem, installed)
    end_to_end = sum(one.policy.steering == "end_to_end" for one in installed)
    rate = np.bincount(slot[slot != NONE], problem.rate[slot != NONE], end_to_end).astype(np.float64)
    return Ground(igp.links, routes, cost, slack, rate, len(installed), _bounds(problem, slot))


def choices_of(problem: Problem, ground: Ground, installed: Sequence[Steered]) -> Choices:
    nodes = problem.node_count
    # Where the IGP has no route, removing an end-to-end policy would only drop its traffic.
    fixed = [one.fixed or ground.routes.delay[one.headend * nodes + one.endpoint] == NONE for one in installed]
    link_in = np.argsort(ground.links.target, kind="stable").astype(np.uint32)
    first_in = np.searchsorted(ground.links.target[link_in], np.arange(nodes + 1))
    return Choices(sites_of(problem.igp), np.array(fixed, np.bool_), problem.capacity, first_in, link_in)


def plain_state(problem: Problem, ground: Ground, installed: Sequence[Steered]) -> State:
    """The routing of the IGP alone, with the installed policies in their slots but absent."""
    nodes, links, size = problem.node_count, problem.link_count, len(installed) + MOST_NEW_POLICIES
    head, tail, via, following = (np.full(size, NONE, np.int64) for _ in range(4))
    slots = Slots(head, tail, via, np.zeros(size), np.full(nodes, NONE, np.int64), following, np.zeros(1, np.int64))
    slots.used[0] = len(installed)
    for slot, one in enumerate(installed):
        head[slot], tail[slot] = one.headend, one.endpoint
        if slot >= len(ground.end_to_end_rate):
            following[slot], slots.first[one.headend] = slots.first[one.headend], slot
    timed = nodes if len(ground.bounds.source) else 0
    state = State(
        slots=slots,
        flow=problem.rate_matrix(),
        split=np.zeros((nodes, nodes)),
        native=np.zeros((links, nodes), np.bool_),
        enters=np.zeros((size, nodes), np.bool_),
        load=np.zeros(links),
        worst=np.zeros((timed, timed), np.int64),
        allowed=np.zeros((timed, timed), np.int64),
    )
    for destination in range(nodes):
        dag = np.concatenate((problem.igp.leaky_links(destination), problem.igp.dag(destination)))
        _route_plainly(ground.links, dag, destination, state)
    return state


def new_shift(state: State) -> Shift:
    nodes, links = len(state.flow), len(state.load)
    return Shift(
        load=np.zeros(links),
        carried=np.zeros(len(state.slots.via)),
        pending=np.zeros(nodes),
        policy_to=np.full(nodes, NONE, np.int32),
        is_open=np.zeros(nodes, np.bool_),
        hops=np.empty(links + nodes, np.int64),
    )


def _bounds(problem: Problem, slot: Integers) -> Bounds:
    rows = np.flatnonzero(problem.bound != NO_DELAY_BOUND)
    first = np.searchsorted(problem.target[rows], np.arange(problem.node_count + 1))
    nothing = np.empty(0, np.uint32)
    dags = [problem.igp.dag(node) if count else nothing for node, count in enumerate(np.diff(first))]
    dag_first = np.cumsum([0, *map(len, dags)])
    return Bounds(first, problem.source[rows], problem.bound[rows], slot[rows], dag_first, np.concatenate(dags))


@lean_kernel
def _route_plainly(links: Links, dag: Indices, destination: int, state: State) -> None:
    begin = 0
    while begin < len(dag):
        router = links.source[dag[begin]]
        end = begin + 1
        while end < len(dag) and links.source[dag[end]] == router:
            end += 1
        state.split[router, destination] = 1.0 / (end - begin)
        amount = state.flow[router, destination] / (end - begin)
        for position in range(begin, end):
            link = dag[position]
            state.native[link, destination] = True
            state.load[link] += amount
            state.flow[links.target[link], destination] += amount
        begin = end


@lean_kernel
def _measure_slack(links: Links, routes: Routes, cost: Integers, slack: Integers) -> None:
    """Under the area rules, a part of a route need not be the route between its own ends."""
    for start in range(routes.nodes):
        for end in range(routes.nodes):
            route = start * routes.nodes + end
            for entry in range(routes.first[route], routes.first[route + 1]):
                node = links.target[routes.link[entry]]
                slack[start] = max(slack[start], abs(cost[start, node] + cost[node, end] - cost[start, end]))
