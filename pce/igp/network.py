"""The topology as numbered columns, which is how kernels read it. Nothing else numbers nodes, links or areas."""

from collections.abc import Iterable, Mapping
from copy import copy
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pce.igp.ecmp import Links
from pce.igp.spf import MAX_METRIC
from pce.jit.structs import Int64s
from pce.model.elements import BACKBONE, Link, Node
from pce.model.topology import Topology, TopologyChange

BACKBONE_INDEX = 0


class Network:
    """Nodes and links are numbered in the topology's order.

    `updated` keeps the numbers, so that tables can be kept too. What an update removes leaves a dead slot, which is
    in no index and, for a link, is down.
    """

    def __init__(self, topology: Topology) -> None:
        nodes, links = topology.nodes.values(), topology.links.values()
        self.topology = topology
        self.node_ids = list(topology.nodes)
        self.link_ids = list(topology.links)
        self.area_ids = list(dict.fromkeys([BACKBONE, *map(attrgetter("area"), links)]))
        self.node_index = _numbered(self.node_ids)
        self.link_index = _numbered(self.link_ids)
        self.area_index = _numbered(self.area_ids)
        self.sr, self.flex_algo, self.msd = _node_columns(nodes)
        self.up: NDArray[np.bool_]
        self.source, self.target, self.area, self.cost, self.delay, self.up = self._link_columns(links)

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        return len(self.link_ids)

    @property
    def links(self) -> Links:
        """The columns that `ecmp` takes. They are views, not copies."""
        return Links(self.source.view(np.uint32), self.target.view(np.uint32), self.delay)

    @property
    def has_areas(self) -> bool:
        """Whether the links that are up lie in more than one area."""
        areas = self.area[self.up]
        return bool((areas != areas[:1]).any())

    @property
    def is_sparse(self) -> bool:
        """Whether updates have left so many dead slots that a fresh numbering is worth its cost."""
        slots = len(self.node_ids) + len(self.link_ids) + len(self.area_ids)
        return slots > 1.5 * (len(self.node_index) + len(self.link_index)) + 64

    def routed_links(self, flex_algo: bool) -> NDArray[np.bool_]:
        """Which links the IGP routes over, or the minimum-delay Flexible Algorithm.

        The latter prunes routers that take no part (RFC 9350, section 13), and links slower than the 24 bits in which
        a delay is advertised.
        """
        if not flex_algo:
            return self.up
        if not self.flex_algo.any():
            return np.zeros_like(self.up)
        between_members: NDArray[np.bool_] = self.flex_algo[self.source] & self.flex_algo[self.target]
        return self.up & between_members & (self.delay <= MAX_METRIC)

    def metrics(self, links: NDArray[Any], flex_algo: bool) -> tuple[Int64s, Int64s]:
        """For these links, the metric that routers minimise and the other one.

        Flex-Algo counts a delay of 0 as 1 µs, since a metric of 0 would make forwarding loop.
        """
        cost, delay = self.cost.take(links), self.delay.take(links)
        return (np.maximum(delay, 1), cost) if flex_algo else (cost, delay)

    def node(self, node_id: str) -> int:
        """The number of a node, or an `UnknownNameError` with near matches."""
        return self.node_index[self.topology.node(node_id).id]

    def link(self, link_id: str) -> int:
        """The number of a link, or an `UnknownNameError` with near matches."""
        return self.link_index[self.topology.link(link_id).id]

    def updated(self, topology: Topology, change: TopologyChange) -> "Network":
        """The network of `topology`, which is this one's after the change."""
        after = copy(self)
        after.topology = topology
        nodes = [node for node in change.nodes.values() if node is not None]
        links = [link for link in change.links.values() if link is not None]
        after.node_ids, after.node_index = _renumbered(self.node_ids, self.node_index, change.nodes)
        after.link_ids, after.link_index = _renumbered(self.link_ids, self.link_index, change.links)
        after.area_ids, after.area_index = _renumbered(self.area_ids, self.area_index, {k.area: k for k in links})

        slots = [after.node_index[node.id] for node in nodes]
        node_columns = (self.sr, self.flex_algo, self.msd)
        after.sr, after.flex_algo, after.msd = _patched(node_columns, after.node_ids, slots, _node_columns(nodes))
        slots = [after.link_index[link.id] for link in links]
        columns = (self.source, self.target, self.area, self.cost, self.delay, self.up)
        after.source, after.target, after.area, after.cost, after.delay, after.up = _patched(
            columns, after.link_ids, slots, after._link_columns(links)
        )
        removed = [self.link_index[key] for key, link in change.links.items() if not link and key in self.link_index]
        after.up[removed] = False
        return after

    def _link_columns(self, links: Iterable[Link]) -> tuple[NDArray[Any], ...]:
        def values(name: str) -> Iterable[Any]:
            return map(attrgetter(name), links)

        return (
            np.fromiter(map(self.node_index.__getitem__, values("source")), np.int32),
            np.fromiter(map(self.node_index.__getitem__, values("target")), np.int32),
            np.fromiter(map(self.area_index.__getitem__, values("area")), np.int32),
            np.fromiter(values("igp_cost"), np.int64),
            np.fromiter(values("delay_us"), np.int64),
            np.fromiter(values("up"), np.bool_),
        )


def _node_columns(nodes: Iterable[Node]) -> tuple[NDArray[Any], ...]:
    return (
        np.fromiter(map(attrgetter("sr"), nodes), np.bool_),
        np.fromiter((node.sr and node.flex_algo_sid_index is not None for node in nodes), np.bool_),
        np.fromiter(map(attrgetter("msd"), nodes), np.int64),
    )


def _numbered(ids: list[str]) -> dict[str, int]:
    return dict(zip(ids, range(len(ids)), strict=True))


def _renumbered(ids: list[str], index: dict[str, int], changes: Mapping[str, Any]) -> tuple[list[str], dict[str, int]]:
    moves = [key for key, element in changes.items() if (element is None) == (key in index)]
    if moves:
        ids, index = ids.copy(), index.copy()
    for key in moves:
        if index.pop(key, None) is None:
            index[key] = len(ids)
            ids.append(key)
    return ids, index


def _patched(
    columns: Iterable[NDArray[Any]], ids: list[str], slots: list[int], values: Iterable[NDArray[Any]]
) -> list[NDArray[Any]]:
    patched = []
    for column, new in zip(columns, values, strict=True):
        patched.append(np.concatenate((column, np.zeros(len(ids) - len(column), column.dtype))))
        patched[-1][slots] = new
    return patched
