"""BEST2COP as the paper states it: the baseline where the authors' program is not at hand.

The SR graph is a full matrix, fronts are arrays indexed by delay in steps of 0.1 ms, and each new label is tried
against every destination. It keeps no segment lists.
"""

import heapq

import numba
import numpy as np

from pce.igp.network import Network
from pce.igp.spf import INFINITE, group_by
from pce.jit.structs import Int64s
from pce.model.topology import Topology

STEP_US = 100


class DenseBest2Cop:
    """Builds the SR graph when it is made."""

    def __init__(self, topology: Topology) -> None:
        self._network = network = Network(topology)
        first, order = group_by(network.source, len(network.node_ids))
        self._first = first.astype(np.int64)
        self._links = np.column_stack((network.target, network.delay // STEP_US, network.cost))[order]
        self._segments = _node_segments(self._first, self._links)

    def front_sizes(self, source: str, max_segments: int, max_delay_us: int) -> Int64s:
        """The number of points in each node's front."""
        cells = max_delay_us // STEP_US + 1
        sizes: Int64s = _search(
            self._segments, self._first, self._links, self._network.node(source), max_segments, cells
        )
        return sizes


@numba.njit  # type: ignore[untyped-decorator]
def _node_segments(first: Int64s, links: Int64s) -> Int64s:
    """The (worst delay, cost) between each two nodes."""
    size = len(first) - 1
    segments = np.full((size, size, 2), INFINITE)
    for source in range(size):
        row = segments[source]
        row[source] = 0
        heap = [(0, source + 0)]
        while heap:
            reached, node = heapq.heappop(heap)
            if reached > row[node, 1]:
                continue
            for link in range(first[node], first[node + 1]):
                onward, delay, cost = links[link, 0], row[node, 0] + links[link, 1], reached + links[link, 2]
                if cost < row[onward, 1]:
                    row[onward, 0], row[onward, 1] = delay, cost
                    heapq.heappush(heap, (cost, onward))
                elif cost == row[onward, 1]:
                    row[onward, 0] = max(row[onward, 0], delay)
    return segments


@numba.njit  # type: ignore[untyped-decorator]
def _search(segments: Int64s, first: Int64s, links: Int64s, source: int, rounds: int, cells: int) -> Int64s:
    size = len(segments)
    settled = np.full((size, cells), INFINITE)
    settled[source, 0] = 0
    best, sizes = settled.copy(), np.zeros(size, np.int64)
    labels = [(source + 0, 0, 0)]
    for _ in range(rounds):
        for node, delay, cost in labels:
            for end in range(size):
                cell = delay + segments[node, end, 0]
                if cell < cells:
                    best[end, cell] = min(best[end, cell], cost + segments[node, end, 1])
            for link in range(first[node], first[node + 1]):
                cell = delay + links[link, 1]
                if cell < cells:
                    best[links[link, 0], cell] = min(best[links[link, 0], cell], cost + links[link, 2])
        labels.clear()
        for node in range(size):
            least = INFINITE
            for cell in range(cells):
                if best[node, cell] < min(least, settled[node, cell]):
                    labels.append((node, cell, best[node, cell]))
                    sizes[node] += 1
                least = min(least, best[node, cell])
                settled[node, cell] = best[node, cell]
    return sizes
