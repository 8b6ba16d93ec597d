"""What a node segment between two routers weighs: for each metric, the worst of its ECMP paths."""

import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.forwarding import forwarding_links
from pce.igp.network import Network
from pce.interdomain.search.graph import Graph
from pce.interdomain.search.labels import Indices, Ints, ShouldStop
from pce.jit.kernels import lean_kernel

TABLE_BYTES = 256 * 2**20
UNREACHABLE = -1


class Table(NamedTuple):
    """Its routers are numbered by `slot[node]`, which is -1 for other nodes, and `node[slot]` leads back.

    `is_waypoint[node]` says that one segment may end there and the next begin. The rest is indexed by [target's slot,
    slot]. `parent`, `child` and `sibling` hold a tree, in which each router hangs from one that its traffic to the
    target passes. `splits` says that, for every router in the subtree, one segment to this router and one on to the
    target are no worse than a single segment.
    """

    slot: Indices
    node: Indices
    is_waypoint: NDArray[np.bool_]
    worst: Ints
    parent: Indices
    child: Indices
    sibling: Indices
    splits: NDArray[np.bool_]


def most_routers(metrics: int) -> int:
    """How many routers fit in one table."""
    return math.isqrt(TABLE_BYTES // (8 * metrics + 13))


def empty_table(has_sr: NDArray[np.bool_], routers: Indices, metrics: int) -> Table:
    """Its pages take up memory only once they are filled."""
    slot = np.full(len(has_sr), -1, np.int32)
    slot[routers] = np.arange(len(routers))
    square = (len(routers), len(routers))
    return Table(
        slot=slot,
        node=routers,
        is_waypoint=has_sr & (slot >= 0),
        worst=np.empty((*square, metrics), np.int64),
        parent=np.empty(square, np.int32),
        child=np.empty(square, np.int32),
        sibling=np.empty(square, np.int32),
        splits=np.empty(square, np.bool_),
    )


class SegmentTable:
    """A `Table` that is filled one target at a time, as it is needed."""

    def __init__(self, network: Network, graph: Graph, routers: Indices) -> None:
        self._network = network
        self._graph = graph
        self._table = empty_table(network.sr, routers, graph.weights.shape[1])
        self._is_filled = np.zeros(len(routers), np.bool_)
        self._splits_are_known = not network.has_areas
        self._lock = threading.Lock()

    def towards(self, nodes: Indices, should_stop: ShouldStop) -> Table:
        """The table, with at least the segments that end at these nodes."""
        slots = self._table.slot[nodes]
        for slot in slots[(slots >= 0) & ~self._is_filled[slots]].tolist():
            with self._lock:
                if not self._is_filled[slot]:
                    if should_stop():
                        raise TimeoutError
                    self._fill(slot)
        return self._table

    def whole(self, should_stop: ShouldStop) -> Table:
        """The table with every segment, fit for a search."""
        table = self.towards(self._table.node, should_stop)
        with self._lock:
            if not self._splits_are_known:
                _find_splits(table)
                self._splits_are_known = True
        return table

    def _fill(self, slot: int) -> None:
        table = self._table
        worst, next_slot = worst_to(self._network, self._graph, int(table.node[slot]), table.slot)
        table.worst[slot] = worst[table.node]
        table.parent[slot] = next_slot[table.node]
        table.splits[slot] = table.is_waypoint[table.node]
        _link_children(table, slot)
        self._is_filled[slot] = True


def turned_table(table: Table) -> Table:
    """A whole table with source and target exchanged, so that a backward search of it runs forwards."""
    turned = table._replace(
        worst=np.ascontiguousarray(table.worst.transpose(1, 0, 2)),
        parent=np.empty_like(table.parent),
        child=np.empty_like(table.child),
        sibling=np.empty_like(table.sibling),
        splits=np.tile(table.is_waypoint[table.node], (len(table.node), 1)),
    )
    _hang_from_last_hops(table, turned)
    for slot in range(len(table.node)):
        _link_children(turned, slot)
    _find_splits(turned)
    return turned


def worst_to(network: Network, graph: Graph, target: int, slot: Indices) -> tuple[Ints, Indices]:
    """For each node, the worst metrics of its traffic to the target, and the next slot that it passes."""
    worst = np.full((len(slot), graph.weights.shape[1]), UNREACHABLE, np.int64)
    worst[target] = 0
    next_slot = np.full(len(slot), -1, np.int32)
    _accumulate(graph, np.array(forwarding_links(network, target), np.int32), slot, worst, next_slot)
    return worst, next_slot


@lean_kernel
def _accumulate(graph: Graph, links: Indices, slot: Indices, worst: Ints, next_slot: Indices) -> None:
    blind = -1
    for position in range(len(links) - 1, -1, -1):
        link = links[position]
        node, next_hop = graph.source[link], graph.target[link]
        # Where the backbone is split, a branch may lead to a router that has no route. Then the segment loses traffic.
        if node == blind or worst[next_hop, 0] == UNREACHABLE:
            blind, next_slot[node] = node, -1
            for metric in range(worst.shape[1]):
                worst[node, metric] = UNREACHABLE
            continue
        next_slot[node] = slot[next_hop] if slot[next_hop] >= 0 else next_slot[next_hop]
        for metric in range(worst.shape[1]):
            worst[node, metric] = max(worst[node, metric], graph.weights[link, metric] + worst[next_hop, metric])


@lean_kernel
def _hang_from_last_hops(table: Table, turned: Table) -> None:
    """Metrics must grow down a tree. Where the last hop is no nearer, as areas allow, a router hangs from the root."""
    worst = table.worst
    for target in range(len(table.node)):
        for source in range(len(table.node)):
            turned.parent[source, target] = -1
            if table.parent[target, source] < 0:
                continue
            last_hop = source
            while table.parent[target, last_hop] != target:
                last_hop = table.parent[target, last_hop]
            is_no_further, is_nearer = worst[last_hop, source, 0] != UNREACHABLE, False
            for metric in range(worst.shape[2]):
                is_no_further &= worst[last_hop, source, metric] <= worst[target, source, metric]
                is_nearer |= worst[last_hop, source, metric] < worst[target, source, metric]
            turned.parent[source, target] = last_hop if is_no_further and is_nearer else source


@lean_kernel
def _link_children(table: Table, target: int) -> None:
    for slot in range(len(table.node)):
        table.child[target, slot] = -1
    for slot in range(len(table.node)):
        parent = table.parent[target, slot]
        if parent >= 0:
            table.sibling[target, slot] = table.child[target, parent]
            table.child[target, parent] = slot


@lean_kernel
def _find_splits(table: Table) -> None:
    """Every segment splits in a flat network. With areas, traffic to a router may shun the way that passes it."""
    worst = table.worst
    for target in range(len(table.node)):
        for source in range(len(table.node)):
            middle = table.parent[target, source]
            while middle >= 0 and middle != target:
                for metric in range(worst.shape[2]):
                    head = worst[middle, source, metric]
                    if head == UNREACHABLE or head + worst[target, middle, metric] > worst[target, source, metric]:
                        table.splits[target, middle] = False
                middle = table.parent[target, middle]
