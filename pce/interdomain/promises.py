"""What was quoted for a piece, and whether that holds on the topology as it is now."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pce.dataplane.mpls import with_labels
from pce.igp.replay import check_exit, replay
from pce.igp.routes import Route
from pce.interdomain.search.graph import link_weights
from pce.interdomain.solver import DomainSolver
from pce.model.domains import Criteria, Metrics
from pce.model.elements import BorderLink
from pce.model.errors import InvalidInputError, NotFoundError, quoted
from pce.model.fields import Document, Name
from pce.model.segments import AdjacencySegment, NodeSegment, Segment


class Promise(Document):
    """These segments lead from `entry` to `end`, which is in `next_domain` if there is one, within these metrics."""

    entry: Name
    segments: tuple[Segment, ...]
    end: Name
    next_domain: Name | None
    metrics: Metrics


class Replayed(NamedTuple):
    """A piece's segments with their labels, and its worst metrics."""

    segments: tuple[Segment, ...]
    metrics: dict[str, int]


class _Followed(NamedTuple):
    legs: list[Route]
    border: BorderLink | None
    end: str


def end_of(solver: DomainSolver, entry: str, segments: Sequence[Segment]) -> str:
    """Where the segments lead. Raises `InvalidInputError` or `NotFoundError` if routers would not forward them."""
    return _follow(solver, entry, segments).end


def check_promise(solver: DomainSolver, promise: Promise) -> Replayed:
    """Raises `InvalidInputError` unless the piece can be forwarded, fits its entry's MSD and keeps its promise."""
    try:
        msd = solver.topology.node(promise.entry).msd
        legs, border, end = _follow(solver, promise.entry, promise.segments)
    except NotFoundError as error:
        raise InvalidInputError(str(error)) from None
    if (border.domain if border else None, end) != (promise.next_domain, promise.end):
        there = f" of domain {quoted(promise.next_domain)}" if promise.next_domain else ""
        raise InvalidInputError(f"it does not lead to {quoted(promise.end)}{there}")
    needed = len(promise.segments) + (solver.reserved_labels if border else 0)
    if needed > msd:
        raise InvalidInputError(f"it needs {needed} labels, and the MSD of {quoted(promise.entry)} is {msd}")
    metrics = _worst_metrics(solver, promise.segments, legs, Criteria(max=promise.metrics).metrics)
    check_metrics(metrics, promise.metrics)
    return Replayed(
        tuple(with_labels(solver.topology, promise.entry, promise.segments, solver.igp.instance_of)), metrics
    )


def check_metrics(metrics: Mapping[str, int], promised: Mapping[str, int]) -> None:
    for name, most in promised.items():
        if metrics[name] > most:
            raise InvalidInputError(f"its {quoted(name)} is {metrics[name]}, which is over the {most} that was quoted")


def _follow(solver: DomainSolver, entry: str, segments: Sequence[Segment]) -> _Followed:
    last = segments[-1] if segments else None
    border = solver.topology.border_links.get(last.link) if isinstance(last, AdjacencySegment) else None
    legs, end = replay(solver.igp, entry, segments[:-1] if border else segments)
    if border:
        check_exit(end, border)
    return _Followed(legs, border, border.target if border else end.id)


def _worst_metrics(
    solver: DomainSolver, segments: Sequence[Segment], legs: Sequence[Route], metrics: tuple[str, ...]
) -> dict[str, int]:
    """A border link at the end has no leg."""
    topology, total = solver.topology, np.zeros(len(metrics), np.int64)
    for number, segment in enumerate(segments):
        if isinstance(segment, AdjacencySegment):
            total += link_weights([topology.links.get(segment.link) or topology.border_links[segment.link]], metrics)[0]
        elif isinstance(segment, NodeSegment):
            total += [solver.igp.worst_of(legs[number], weight) for weight in solver.weighted(metrics).graph.weights.T]
        else:
            raise InvalidInputError("a piece is made of node and adjacency segments")
    return dict(zip(metrics, total.tolist(), strict=True))
