"""How traffic spreads over the forwarding DAG of one destination.

A DAG is an array of links, grouped by source, upstream routers first. So is each part of it that is cut out here.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.spf import NODE_BITS, pop, push
from pce.jit.kernels import inline_step, lean_kernel

NONE = -1

# Unsigned, so that numba leaves out its test for a negative index.
Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Links(NamedTuple):
    """Columns by link."""

    source: Indices
    target: Indices
    delay: Integers


class Walk(NamedTuple):
    """Scratch memory of `follow`, and its result in `link` and `share`."""

    group: Integers  # by node: where its links begin in the DAG, or NONE
    inflow: Floats
    heap: Integers
    link: Indices
    share: Floats


def new_walk(nodes: int, links: int) -> Walk:
    return Walk(
        np.empty(nodes, np.int64),
        np.zeros(nodes),
        np.empty(nodes + 2, np.int64),
        np.empty(links, np.uint32),
        np.empty(links),
    )


@lean_kernel
def enter_dag(links: Links, dag: Indices, destination: int, walk: Walk, worst: Integers) -> None:
    """Ready `walk` for this DAG, and give each node its worst delay to the destination, or NONE."""
    for node in range(len(worst)):
        walk.group[node] = NONE
        worst[node] = NONE
    worst[destination] = 0
    for position in range(len(dag) - 1, -1, -1):
        link = dag[position]
        router = links.source[link]
        walk.group[router] = position
        worst[router] = max(worst[router], links.delay[link] + worst[links.target[link]])


@lean_kernel
def follow(links: Links, dag: Indices, start: int, walk: Walk) -> int:
    """List the links that traffic from `start` takes, each with its share of that traffic. Returns how many."""
    if walk.group[start] == NONE:
        return 0
    count = 0
    waiting = push(walk.heap, 0, walk.group[start], 0)
    walk.inflow[start] = 1.0
    while waiting:
        begin = walk.heap[0] >> NODE_BITS
        waiting = pop(walk.heap, waiting)
        router = links.source[dag[begin]]
        end = begin + 1
        while end < len(dag) and links.source[dag[end]] == router:
            end += 1
        share = walk.inflow[router] / (end - begin)
        walk.inflow[router] = 0.0
        for position in range(begin, end):
            link = dag[position]
            walk.link[count] = link
            walk.share[count] = share
            count += 1
            neighbour = links.target[link]
            if walk.group[neighbour] != NONE:
                if walk.inflow[neighbour] == 0.0:
                    waiting = push(walk.heap, waiting, walk.group[neighbour], 0)
                walk.inflow[neighbour] += max(share, 1e-300)
    return count


@inline_step
def first_hops(links: Links, branches: Indices, policy_to: NDArray[np.int32], is_open: Flags, hops: Integers) -> int:
    """A head-end's first hops with IGP shortcuts (RFC 3906, section 4). Returns how many are put in `hops`.

    `branches` is the part of the DAG that the head-end reaches, and `policy_to` its policy by tail-end, or NONE.
    A hop is a link, or the complement (~) of a policy. A node is open if a branch from it meets no further tail-end.
    """
    headend = links.source[branches[0]]
    router = links.target[branches[len(branches) - 1]]  # the most downstream link ends at the destination
    is_open[router] = True
    count = 0
    for position in range(len(branches) - 1, -1, -1):
        link = branches[position]
        if links.source[link] != router:
            router = links.source[link]
            is_open[router] = False
        neighbour = links.target[link]
        if not is_open[neighbour]:
            continue
        if policy_to[neighbour] != NONE:
            is_open[neighbour] = False
            hops[count] = ~policy_to[neighbour]
            count += 1
        elif router == headend:
            hops[count] = link
            count += 1
        else:
            is_open[router] = True
    return count
