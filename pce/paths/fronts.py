"""What a search leaves behind, and the segment lists read from it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pce.dataplane.mpls import adjacency_segment, node_segment
from pce.igp.network import Network
from pce.igp.spf import NODE_MASK
from pce.jit.structs import Int32s, Int64s
from pce.model.errors import UnknownNameError
from pce.model.queries import Objective
from pce.model.segments import Path, Segment
from pce.paths.best2cop.labels import (
    ADJACENCY_SEGMENT,
    FLEX_ALGO_SEGMENT,
    KIND_SHIFT,
    LOWER_HALF,
    SEED,
    SEGMENTS_SHIFT,
    VIA_SHIFT,
)
from pce.paths.query import EVERYWHERE, NumberedQuery


class Point(NamedTuple):
    """One member of a front, and its label."""

    segments: int
    delay: int
    cost: int
    label: int

    def rank(self, objective: Objective) -> tuple[int, ...]:
        """Lower is better. Ties go to fewer segments, then to lower cost, then to lower delay."""
        first = {"igp_cost": self.cost, "delay": self.delay, "segments": self.segments}[objective]
        return first, self.segments, self.cost, self.delay


class Labels(NamedTuple):
    """With waypoints these are the last leg's, whose seeds are the points `seeds` of the leg `before`."""

    records: Int64s
    last_label: Int32s | Mapping[int, int]
    grain: int
    before: "Labels | None" = None
    seeds: Sequence[Point] = ()

    def front(self, node: int, query: NumberedQuery) -> list[Point]:
        """The points at a node that keep the query's bounds, by segment count and then by delay."""
        points, label = [], int(self.last_label[node])
        while label >= 0:
            delay, cost, _, place = self.records[label].tolist()
            segments = (place & LOWER_HALF) >> SEGMENTS_SHIFT
            if query.admits(segments, delay, cost):
                points.append(Point(segments, delay, cost, label))
            label = place >> 32
        return sorted(points)

    def best(self, query: NumberedQuery, objective: Objective) -> Point | None:
        """The best point at the query's destination."""
        return min(self.front(query.destination, query), key=lambda point: point.rank(objective), default=None)

    def delay_error_us(self, query: NumberedQuery) -> int:
        """Each round can lose less than one grain (BEST2COP, section 3.5)."""
        return query.max_segments * self.grain if self.grain > 1 else 0

    def path(self, network: Network, point: Point, prefixes: dict[int, list[Segment]] | None = None) -> Path:
        """The point's segment list, with its MPLS labels. `prefixes` keeps the lists that many paths begin with."""
        segments = self._segments(network, point.label, {} if prefixes is None else prefixes)
        return Path(segments=segments, delay_us=point.delay, igp_cost=point.cost)

    def _segments(self, network: Network, label: int, prefixes: dict[int, list[Segment]]) -> list[Segment]:
        _, _, tag, place = self.records[label].tolist()
        kind, via, parent = tag >> KIND_SHIFT, tag % (1 << KIND_SHIFT) >> VIA_SHIFT, tag & LOWER_HALF
        if kind == SEED:
            return self.before._segments(network, self.seeds[parent].label, {}) if self.before else []
        if parent not in prefixes:
            prefixes[parent] = self._segments(network, parent, prefixes)
        if kind == ADJACENCY_SEGMENT:
            return [*prefixes[parent], adjacency_segment(network.topology.links[network.link_ids[via]])]
        nodes, node_ids = network.topology.nodes, network.node_ids
        start, end = nodes[node_ids[via]], nodes[node_ids[place & NODE_MASK]]
        return [*prefixes[parent], node_segment(start, end, kind == FLEX_ALGO_SEGMENT)]


class _UnknownDestinationError(UnknownNameError, KeyError):
    """A mapping must raise a `KeyError`."""

    __str__ = Exception.__str__


class Fronts(Mapping[str, list[Path]]):
    """For each destination, one path for each non-dominated (segments, delay, cost). Paths are made on access.

    Where `exact` is false, each exact path that keeps the delay bound by `delay_error_us` is matched by one here with
    no more segments, no more cost, and at most that much more delay.
    """

    def __init__(self, network: Network, query: NumberedQuery, labels: Labels) -> None:
        self._network, self._query, self._labels = network, query, labels
        self._prefixes: dict[int, list[Segment]] = {}
        self.delay_error_us = labels.delay_error_us(query)
        self.exact = not self.delay_error_us

    def __getitem__(self, destination: str) -> list[Path]:
        node = self._network.node_index.get(destination)
        if node is None:
            raise _UnknownDestinationError("node", str(destination), self._network.node_index)
        if self._query.destination not in (EVERYWHERE, node):
            raise KeyError(destination)
        front = self._labels.front(node, self._query)
        return [self._labels.path(self._network, point, self._prefixes) for point in front if point.segments]

    def __contains__(self, destination: Any) -> bool:
        node = self._network.node_index.get(destination)
        if self._query.destination == EVERYWHERE:
            return node not in (None, self._query.source)
        return node == self._query.destination

    def __iter__(self) -> Iterator[str]:
        if self._query.destination != EVERYWHERE:
            return iter([self._network.node_ids[self._query.destination]])
        return (name for name, node in self._network.node_index.items() if node != self._query.source)

    def __len__(self) -> int:
        return len(self._network.node_index) - 1 if self._query.destination == EVERYWHERE else 1
