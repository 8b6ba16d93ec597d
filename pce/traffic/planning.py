"""From a request to a plan. Whatever a planner proposes is checked by routing all demands afresh."""

import time
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import count

import numpy as np

from pce.cores import thread_count
from pce.model.demands import Demands
from pce.model.elements import Link, Node
from pce.model.plans import Algorithm, LowerBound, Plan, PlanOptions, PlanRequest
from pce.model.policies import Policy, SegmentList
from pce.model.segments import NodeSegment
from pce.model.topology import Topology
from pce.traffic.diff import Diff
from pce.traffic.failures import Reroute, after_failure
from pce.traffic.instance import TrafficInstance, capacities_of
from pce.traffic.load import Flow, route_demands
from pce.traffic.lp.bound import bracket_optimum
from pce.traffic.mols.planner import plan_mols
from pce.traffic.progress import OnProgress, Progress, ShouldStop
from pce.traffic.report import describe_plan, meets
from pce.traffic.routes import check_plan_size
from pce.traffic.srte.planner import plan_srte

FIRST_COLOR = 9000


def make_plan(
    topology: Topology,
    demands: Demands,
    policies: Iterable[Policy] = (),
    request: PlanRequest | None = None,
    *,
    threads: int | None = None,
    reroute: Reroute | None = None,
    should_stop: ShouldStop | None = None,
    on_progress: OnProgress | None = None,
) -> Plan:
    """A diff to the installed policies that lowers the MLU. Once `should_stop` says so, it is the best so far."""
    request = request or PlanRequest()
    check_plan_size(len(topology.nodes))
    warm_up(request.algorithm, request.lower_bound)
    progress = Progress.lasting(time_limit_of(request), should_stop, on_progress)
    topology, installed = after_failure(topology, list(policies), request.fail, reroute)
    instance = TrafficInstance(topology, demands)
    before = route_demands(instance, instance.steered(installed))
    return plan_for(before, installed, request, thread_count(threads or None), progress, reroute)


def plan_for(
    before: Flow,
    installed: Sequence[Policy],
    options: PlanOptions,
    threads: int,
    progress: Progress,
    reroute: Reroute | None = None,
) -> Plan:
    """`before` is the flow under the installed policies."""
    instance = before.instance
    add, remove, after = [], [], before
    if _has_work(before, options):
        diff = (
            plan_mols(before, options, threads, progress)
            if options.algorithm == "mols"
            else plan_srte(before, options, progress)
        )
        new, gone = _policies_of(diff, instance, installed), {id(one) for one in diff.remove}
        if new and reroute and any(node.sid_index is not None for node in instance.network.topology.nodes.values()):
            new = list(reroute(instance.network.topology, new))  # which fills in the labels
        if new or gone:
            trial = route_demands(
                instance, [one for one in before.steered if id(one) not in gone] + instance.steered(new)
            )
            if _is_better(trial, before, len(new) + len(gone), options):
                add, remove, after = new, [one.policy for one in diff.remove], trial
    bound = _lower_bound(after, options, progress.should_stop) if options.lower_bound else None
    return describe_plan(before, after, add, remove, options.target_mlu, bound, time.monotonic() - progress.start)


def check_plannable(topology: Topology, demands: Demands) -> None:
    """Raise what `make_plan` would, before any work is queued."""
    check_plan_size(len(topology.nodes))
    capacities_of(topology, demands)


def time_limit_of(options: PlanOptions) -> float:
    return options.time_limit_s or (3600.0 if options.iterations else 1.0 if options.algorithm == "mols" else 60.0)


def compile_kernels() -> None:
    """Compile or load every kernel of load, plans and sweeps."""
    warm_up("mols", False)
    warm_up("srte+", True)


@cache
def warm_up(algorithm: Algorithm, lower_bound: bool) -> None:
    """Plan for a triangle in two areas, so that no real plan spends its time limit on compiling."""
    links = [
        Link(id=ends, source=ends[0], target=ends[1], igp_cost=1, delay_us=1, capacity_bps=capacity, area=area)
        for ends, capacity, area in (("AB", 1, "0"), ("AC", 2, "0"), ("CB", 2, "1"))
    ]
    demands = Demands(("A", "B"), np.zeros(1, np.int32), np.ones(1, np.int32), np.ones(1), np.full(1, 9, np.int64))
    before = route_demands(TrafficInstance(Topology([Node(id=name) for name in "ABC"], links), demands), [])
    options = PlanOptions(algorithm=algorithm, target_mlu=0.6, lower_bound=lower_bound, lower_bound_time_limit_s=3600)
    plan_for(before, [], options, 1, Progress.lasting(3600))


def _has_work(before: Flow, options: PlanOptions) -> bool:
    is_low_enough = before.mlu == 0 or (options.target_mlu is not None and meets(before.mlu, options.target_mlu))
    is_late = bool(before.violated.any())
    return options.max_changes != 0 and (not is_low_enough or (options.algorithm == "mols" and is_late))


def _is_better(after: Flow, before: Flow, changes: int, options: PlanOptions) -> bool:
    if (after.violated & ~before.violated).any():
        return False
    if options.algorithm == "mols" and after.violated.sum() < before.violated.sum():
        return meets(after.mlu, max(before.mlu, options.preferred_mlu or 0.0))
    reaches_target = options.target_mlu is not None and meets(after.mlu, options.target_mlu)
    return reaches_target or after.mlu < before.mlu * (1 - min(1e-5 * changes, 1e-3))


def _policies_of(diff: Diff, instance: TrafficInstance, installed: Sequence[Policy]) -> list[Policy]:
    """Their colours are ones that steer no service traffic, and that are free even before the removals are made."""
    names = instance.network.node_ids
    service_colors = {policy.color for policy in installed if policy.steering == "color"}
    taken = {(policy.headend, policy.endpoint, policy.color) for policy in installed}
    first_color = next(color for color in count(FIRST_COLOR) if color not in service_colors)
    policies = []
    for proposal in diff.add:
        headend, endpoint = names[proposal.headend], names[proposal.endpoint]
        color = next(c for c in count(first_color) if c not in service_colors and (headend, endpoint, c) not in taken)
        lists = tuple(
            SegmentList(
                weight=weight, segments=tuple(NodeSegment(node=n) for n in dict.fromkeys((names[via], endpoint)))
            )
            for via, weight in proposal.lists
        )
        policies.append(
            Policy(
                headend=headend,
                endpoint=endpoint,
                color=color,
                steering=proposal.steering,
                segment_lists=lists,
                origin="plan",
            )
        )
    return policies


def _lower_bound(after: Flow, options: PlanOptions, should_stop: ShouldStop | None) -> LowerBound:
    bracket = bracket_optimum(after, Progress.lasting(options.lower_bound_time_limit_s, should_stop))
    goal = options.target_mlu or 1.0
    return LowerBound(
        mlu=bracket.lower,
        exact=bracket.is_tight,
        gap=1 - bracket.lower / after.mlu if after.mlu else 0.0,
        fits=True if meets(bracket.upper, goal) else None if meets(bracket.lower, goal) else False,
    )
