"""What a plan says about itself."""

from typing import Literal

import numpy as np

from pce.model.plans import LinkChange, LowerBound, Move, Plan
from pce.model.policies import Policy
from pce.model.units import format_rate_bps, format_ratio
from pce.traffic.load import Flow

_HOTTEST = 10


def meets(mlu: float, target_mlu: float) -> bool:
    """Inclusive, and blind to the rounding of sums."""
    return mlu <= target_mlu * (1 + 1e-9)


def describe_plan(
    before: Flow,
    after: Flow,
    add: list[Policy],
    remove: list[Policy],
    target_mlu: float | None,
    bound: LowerBound | None,
    elapsed_s: float,
) -> Plan:
    target_met = None if target_mlu is None else meets(after.mlu, target_mlu)
    return Plan(
        mlu_before=before.mlu,
        mlu_after=min(after.mlu, before.mlu) if meets(after.mlu, before.mlu) else after.mlu,
        target_met=target_met,
        summary=_summary(before, after, len(add) + len(remove), target_mlu, bound),
        add=add,
        remove=remove,
        moves=_moves(after, add, "add") + _moves(before, remove, "remove"),
        hottest_links=_hottest(before, after),
        unrouted_bps=after.unrouted_bps,
        violation_count_before=int(before.violated.sum()),
        violation_count=int(after.violated.sum()),
        violations=after.worst_violations(),
        lower_bound=bound,
        elapsed_s=elapsed_s,
    )


def _moves(flow: Flow, policies: list[Policy], change: Literal["add", "remove"]) -> list[Move]:
    loads = {id(one.policy): load for one, load in zip(flow.steered, flow.policy_loads(), strict=True)}
    return [Move(change=change, **dict(loads[id(policy)])) for policy in policies]


def _hottest(before: Flow, after: Flow) -> list[LinkChange]:
    old, new = before.utilization, after.utilization
    links = np.union1d(*(np.argsort(-each, kind="stable")[:_HOTTEST] for each in (old, new)))
    names = before.instance.network.link_ids
    return [
        LinkChange(id=names[link], utilization_before=float(old[link]), utilization_after=float(new[link]))
        for link in sorted(links.tolist(), key=lambda link: -max(old[link], new[link]))
        if old[link] or new[link]
    ]


def _summary(before: Flow, after: Flow, changes: int, target_mlu: float | None, bound: LowerBound | None) -> str:
    if changes:
        subject = "1 change takes" if changes == 1 else f"{changes:,} changes take"
        sentences = [f"{subject} the MLU from {format_ratio(before.mlu)} to {format_ratio(after.mlu)}"]
    else:
        sentences = [f"No change: the MLU stays at {format_ratio(before.mlu)}"]
    if target_mlu is not None:
        verdict = "is met" if meets(after.mlu, target_mlu) else "is not met, and this is the best plan found"
        sentences.append(f"The target of {format_ratio(target_mlu)} {verdict}")
    if bound and bound.fits is False:
        sentences.append(f"No routing can fit the traffic: none has an MLU below {format_ratio(bound.mlu)}")
    elif bound:
        sentences.append(f"No routing has an MLU below {format_ratio(bound.mlu)}")
    if before.violated.any():
        sentences.append(f"Latency violations: {before.violated.sum():,} before, {after.violated.sum():,} after")
    if unrouted := after.unrouted_bps:
        sentences.append(f"{format_rate_bps(unrouted)} has no route")
    return ". ".join(sentences) + "."
