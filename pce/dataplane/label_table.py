"""From MPLS labels back to segments: what a label means to each router."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from pce.model.elements import Node
from pce.model.segments import AdjacencySegment, FlexAlgoSegment, NodeSegment, Segment


class Adjacency(Protocol):
    """As much of a link as its label depends on."""

    @property
    def id(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def target(self) -> str: ...
    @property
    def adj_sid(self) -> int | None: ...


class LabelTable:
    """The prefix SIDs of these nodes, and the adjacency SIDs of these links."""

    def __init__(self, nodes: Mapping[str, Node], links: Iterable[Adjacency]) -> None:
        self._nodes = nodes
        self._by_sid_index: dict[int, Segment] = {}
        for node in nodes.values():
            if node.sid_index is not None:
                self._by_sid_index[node.sid_index] = NodeSegment(node=node.id)
            if node.flex_algo_sid_index is not None:
                self._by_sid_index[node.flex_algo_sid_index] = FlexAlgoSegment(node=node.id)
        self._by_adj_sid: dict[tuple[str, int], Adjacency] = {}
        for link in links:
            if link.adj_sid is not None:
                self._by_adj_sid.setdefault((link.source, link.adj_sid), link)

    def segments_of(self, headend: str, labels: Sequence[int | None]) -> list[Segment] | None:
        """The segments that a label stack stands for, or None if some label is not known."""
        segments: list[Segment] = []
        reader = headend
        for label in labels:
            segment = self._segment_at(reader, label) if label is not None and reader in self._nodes else None
            if segment is None or segment.node is None:
                return None
            segments.append(segment)
            reader = segment.node
        return segments

    def _segment_at(self, node_id: str, label: int) -> Segment | None:
        # The ranges of an SRGB count as one, in their order (RFC 8660, section 2.4).
        index = 0
        for first, last in self._nodes[node_id].srgb:
            if first <= label <= last and index + label - first in self._by_sid_index:
                return self._by_sid_index[index + label - first]
            index += last - first + 1
        link = self._by_adj_sid.get((node_id, label))
        return AdjacencySegment(link=link.id, node=link.target) if link else None
