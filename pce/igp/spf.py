"""A directed graph in compressed rows, and shortest paths in it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pce.jit.kernels import inline_step, kernel
from pce.jit.primitives import choose, wide
from pce.jit.structs import Bytes, Int32s, Int64s, Struct

# Beyond any sum of metrics, yet three of them add up without overflow.
INFINITE = 1 << 61
MAX_METRIC = 2**24 - 1

# A heap entry is distance << NODE_BITS | node, which holds any path of metrics up to MAX_METRIC.
NODE_BITS = 20
NODE_MASK = (1 << NODE_BITS) - 1
_HEAP_END = np.iinfo(np.int64).max

NO_LINKS: Bytes = np.zeros(0, np.uint8)


class Graph(Struct):
    """The arcs that leave node u are `first[u]` up to `first[u + 1]`. `link` says which link each arc stands for."""

    size: int
    first: Int32s
    head: Int32s
    metric: Int64s
    link: Int32s


def make_graph(size: int, tail: NDArray[Any], head: NDArray[Any], metric: NDArray[Any], link: NDArray[Any]) -> Graph:
    """The graph of these arcs. Those of one node keep their order."""
    first, order = group_by(tail.astype(np.int32, copy=False), size)
    return Graph(
        size=size,
        first=first,
        head=head.take(order).astype(np.int32, copy=False),
        metric=metric.take(order),
        link=link.take(order).astype(np.int32, copy=False),
    )


@kernel
def group_by(keys: Int32s, key_count: int) -> tuple[Int32s, Int32s]:
    """A stable counting sort: where each key's group starts, and the positions in sorted order."""
    first = np.zeros(key_count + 2, np.int32)
    for key in keys:
        first[key + 2] += 1
    for key in range(key_count):
        first[key + 2] += first[key + 1]
    order = np.empty(len(keys), np.int32)
    for position in range(len(keys)):
        order[first[keys[position] + 1]] = position
        first[keys[position] + 1] += 1
    return first[:-1], order


def distances_from(graph: Graph, node: int, blocked: Bytes = NO_LINKS, no_transit: Bytes = NO_LINKS) -> Int64s:
    """The distance to each node, `INFINITE` where there is no path."""
    distance = np.full(graph.size, INFINITE)
    distance[node] = 0
    spread(graph, distance, blocked, no_transit)
    return distance


@kernel
def spread(graph: Graph, distance: Int64s, blocked: Bytes, no_transit: Bytes) -> None:
    """Lower each distance to the least that a path from a node with a finite one gives.

    It avoids `blocked` links, and leaves a `no_transit` node only if that is at distance 0. Either may be empty.
    """
    first, head, metric, link = graph.first, graph.head, graph.metric, graph.link
    frontier, batch = np.empty(graph.size + 1, np.int64), np.empty(graph.size + 1, np.int64)
    is_waiting = np.empty(graph.size, np.int64)
    waiting = 0
    for node in range(graph.size):
        frontier[waiting], is_waiting[node] = node, distance[node] < INFINITE
        waiting += is_waiting[node]
    while waiting:
        taken = take_nearest(frontier, waiting, distance, batch)
        waiting -= taken
        for position in range(taken):
            node = batch[position]
            is_waiting[node], reached = 0, distance[node]
            if len(no_transit) and no_transit[node] and reached:
                continue
            for arc in range(wide(first[node]), wide(first[node + 1])):
                if len(blocked) and blocked[link[arc]]:
                    continue
                onward, further = wide(head[arc]), reached + metric[arc]
                waiting = enqueue(frontier, waiting, is_waiting, onward, wide(further < distance[onward]))
                distance[onward] = min(distance[onward], further)


@inline_step
def take_nearest(frontier: Int64s, waiting: int, distance: Int64s, batch: Int64s) -> int:
    """Move about a seventh of the waiting nodes, the nearest, to the batch, and return how many.

    This stands in for Dijkstra's heap at half the cost, since it takes no unpredictable branch. The price is that a
    few nodes in a hundred are taken too early, and wait again once a better path reaches them.
    """
    limit = INFINITE
    for position in range(0, waiting, max(4, waiting // 6)):
        limit = min(limit, distance[frontier[position]])
    taken = 0
    for position in range(waiting):
        node = frontier[position]
        batch[taken] = frontier[position - taken] = node
        taken += distance[node] <= limit
    return taken


@inline_step
def enqueue(frontier: Int64s, waiting: int, is_waiting: Int64s, node: int, improved: int) -> int:
    """Let a node wait if `improved` is 1, and return how many then do. The frontier needs one spare place."""
    frontier[waiting] = node
    waiting += improved & ~wide(is_waiting[node])
    is_waiting[node] |= improved
    return waiting


@inline_step
def push(heap: Int64s, size: int, distance: int, node: int) -> int:
    """Add a node to a binary heap, and return the new size."""
    _rise(heap, size, distance << NODE_BITS | node)
    return size + 1


@inline_step
def pop(heap: Int64s, size: int) -> int:
    """Remove `heap[0]`, and return the new size. The hole sinks to a leaf, which takes no unpredictable branch."""
    size -= 1
    last = heap[size]
    heap[size] = _HEAP_END
    hole, child = 0, 1
    while child < size:
        left, right = heap[child], heap[child + 1]
        heap[hole] = choose(right < left, right, left)
        hole = child + (right < left)
        child = 2 * hole + 1
    _rise(heap, hole, last)
    return size


@inline_step
def _rise(heap: Int64s, hole: int, entry: int) -> None:
    while hole > 0 and entry < heap[(hole - 1) >> 1]:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = entry
