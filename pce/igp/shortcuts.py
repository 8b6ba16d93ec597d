"""IGP shortcuts (RFC 3906): a head-end takes its policies for links that lead straight to their tail-ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.ecmp import NONE, Flags, Indices, Integers, Links, Walk, enter_dag, follow, new_walk
from pce.jit.kernels import inline_step, step


class Tunnel(NamedTuple):
    """A policy as its head-end's IGP sees it. Only a shortcut is ever a next hop."""

    headend: int
    endpoint: int
    delay_us: int
    is_shortcut: bool


class Shortcuts(NamedTuple):
    """`links` are the network's, followed by one for each tunnel. The fields from `walk` on are scratch memory."""

    links: Links
    first_tunnel: int  # its number among the links
    first: Integers  # by head-end: where its shortcuts begin in `tunnel`
    tunnel: Integers
    walk: Walk
    policy_to: NDArray[np.int32]
    is_open: Flags
    hops: Integers
    dag: Indices


def make_shortcuts(links: Links, nodes: int, tunnels: Sequence[Tunnel]) -> Shortcuts:
    headend, endpoint, delay, is_shortcut = np.array(tunnels, np.int64).reshape(-1, 4).T
    shortcuts = np.flatnonzero(is_shortcut)
    shortcuts = shortcuts[np.argsort(headend[shortcuts], kind="stable")]
    count = len(links.source) + len(tunnels)
    return Shortcuts(
        links=Links(
            np.concatenate((links.source, headend.astype(np.uint32))),
            np.concatenate((links.target, endpoint.astype(np.uint32))),
            np.concatenate((links.delay, delay)),
        ),
        first_tunnel=len(links.source),
        first=np.searchsorted(headend[shortcuts], np.arange(nodes + 1)),
        tunnel=shortcuts,
        walk=new_walk(nodes, len(links.source)),
        policy_to=np.full(nodes, NONE, np.int32),
        is_open=np.empty(nodes, np.bool_),
        hops=np.empty(count, np.int64),
        dag=np.empty(count, np.uint32),
    )


@step
def reroute_dag(shortcuts: Shortcuts, dag: Indices) -> int:
    """Fill `shortcuts.dag` with what the IGP's DAG becomes, over `shortcuts.links`. Returns its length."""
    links, walk = shortcuts.links, shortcuts.walk
    enter_dag(links, dag, walk)
    length = 0
    for position in range(len(dag)):
        router = np.int64(links.source[dag[position]])
        if shortcuts.first[router] == shortcuts.first[router + 1]:
            shortcuts.dag[length] = dag[position]
            length += 1
        elif position == walk.group[router]:
            for hop in shortcuts.hops[: _first_hops_of(shortcuts, dag, router)]:  # type: ignore[arg-type]
                shortcuts.dag[length] = hop if hop >= 0 else shortcuts.first_tunnel + ~hop
                length += 1
    return length


@inline_step
def _first_hops_of(shortcuts: Shortcuts, dag: Indices, headend: int) -> int:
    links, walk = shortcuts.links, shortcuts.walk
    own = shortcuts.tunnel[shortcuts.first[headend] : shortcuts.first[headend + 1]]
    for tunnel in own:
        shortcuts.policy_to[links.target[shortcuts.first_tunnel + tunnel]] = tunnel
    branches = walk.link[: follow(links, dag, headend, walk)]
    count = first_hops(links, branches, shortcuts.policy_to, shortcuts.is_open, shortcuts.hops)
    for tunnel in own:
        shortcuts.policy_to[links.target[shortcuts.first_tunnel + tunnel]] = NONE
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
