"""Checks a piece against the topology as it is now, and gives it its labels."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pce.interdomain.search.graph import link_weights
from pce.interdomain.search.segment_table import worst_to
from pce.interdomain.solver import DomainSolver
from pce.interdomain.vspt import Piece
from pce.model.domains import Criteria, Metrics
from pce.model.elements import BorderLink
from pce.model.errors import InvalidInputError, NotFoundError, quoted
from pce.model.fields import Document, Name
from pce.model.segments import AdjacencySegment, NodeSegment, Segment
from pce.model.topology import Topology
from pce.paths.engine import PathEngine
from pce.paths.fronts import adjacency_segment, node_segment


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


def labelled(topology: Topology, piece: Piece) -> tuple[Segment, ...]:
    """The segments of a piece that was just found on this topology, with their nodes and labels."""
    here, segments = piece.entry, list[Segment]()
    for kind, name in piece.steps:
        if kind == "node":
            segments.append(node_segment(topology.nodes[here], topology.nodes[name], False))
        else:
            segments.append(adjacency_segment(topology.links.get(name) or topology.border_links[name]))
        here = str(segments[-1].node)
    return tuple(segments)


def followed(engine: PathEngine, entry: str, segments: Sequence[Segment]) -> tuple[Segment, ...]:
    """The segments with their nodes and labels. Raises `InvalidInputError` if routers would not forward them."""
    border = _border_of(engine, segments)
    inner = segments[:-1] if border else segments
    traced = tuple(engine.trace(entry, list(inner)).segments) if inner else ()
    if border is None:
        return traced
    if border.source != (traced[-1].node if traced else entry):
        raise InvalidInputError(f"border link {quoted(border.id)} does not start where the segment before it ends")
    if not border.up:
        raise InvalidInputError(f"border link {quoted(border.id)} is down")
    if not engine.topology.nodes[border.source].sr:
        raise InvalidInputError(f"border link {quoted(border.id)} starts at a router without Segment Routing")
    return (*traced, adjacency_segment(border))


def replay(solver: DomainSolver, engine: PathEngine, promise: Promise) -> Replayed:
    """Raises `InvalidInputError` unless the piece can be forwarded, fits its entry's MSD and keeps its promise."""
    try:
        msd = solver.topology.node(promise.entry).msd
        traced = followed(engine, promise.entry, promise.segments)
    except NotFoundError as error:
        raise InvalidInputError(str(error)) from None
    border = _border_of(engine, traced)
    end = traced[-1].node if traced else promise.entry
    if (border.domain if border else None, end) != (promise.next_domain, promise.end):
        there = f" of domain {quoted(promise.next_domain)}" if promise.next_domain else ""
        raise InvalidInputError(f"it does not lead to {quoted(promise.end)}{there}")
    needed = len(traced) + (solver.reserved_labels if border else 0)
    if needed > msd:
        raise InvalidInputError(f"it needs {needed} labels, and the MSD of {quoted(promise.entry)} is {msd}")
    metrics = _worst_case(solver, promise.entry, traced, Criteria(max=promise.metrics).metrics)
    check_metrics(metrics, promise.metrics)
    return Replayed(traced, metrics)


def check_metrics(metrics: Mapping[str, int], promised: Mapping[str, int]) -> None:
    for name, most in promised.items():
        if metrics[name] > most:
            raise InvalidInputError(f"its {quoted(name)} is {metrics[name]}, which is over the {most} that was quoted")


def _border_of(engine: PathEngine, segments: Sequence[Segment]) -> BorderLink | None:
    last = segments[-1] if segments else None
    return engine.topology.border_links.get(last.link) if isinstance(last, AdjacencySegment) else None


def _worst_case(solver: DomainSolver, at: str, traced: Sequence[Segment], metrics: tuple[str, ...]) -> dict[str, int]:
    network, topology = solver.network, solver.topology
    total = np.zeros(len(metrics), np.int64)
    for segment in traced:
        if isinstance(segment, AdjacencySegment):
            link = topology.links.get(segment.link) or topology.border_links[segment.link]
            total += link_weights([link], metrics)[0]
            at = link.target
        elif isinstance(segment, NodeSegment):
            no_slots = np.full(len(network.node_ids), -1, np.int32)
            worst, _ = worst_to(network, solver.weighted(metrics).graph, network.node_index[segment.node], no_slots)
            total += worst[network.node_index[at]]
            at = segment.node
        else:
            raise InvalidInputError("a piece is made of node and adjacency segments")
    return dict(zip(metrics, total.tolist(), strict=True))
