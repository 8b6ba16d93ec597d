"""The areas of one routing algorithm, the IGP's own or Flex-Algo, and which routers sit in which."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pce.igp.areas import Attachments, summarising_routers
from pce.igp.ecmp import Flags
from pce.igp.network import Network
from pce.igp.spf import group_by
from pce.igp.sr_graph.area import Area, adjacency_kinds, make_area, refused_arcs, table_bytes
from pce.igp.sr_graph.reuse import reuse_rows
from pce.jit.kernels import inline_step
from pce.jit.primitives import wide
from pce.jit.structs import Bytes, Int32s, Int64s, Struct
from pce.model.errors import TooLargeError, quoted

MAX_AREA_BYTES = 4 << 30


class AlgorithmTopology(Struct):
    """A router has an attachment to each area where it has a working link, the backbone first.

    Those of node u are `first_attachment[u]` up to `first_attachment[u + 1]`, each with the area and u's local number
    there. With several, u is a border router. It is an ABR only if it also `summarises`, which is by node.
    """

    flex_algo: int
    areas: list[Area]
    first_attachment: Int32s
    attached_area: Int32s
    attached_as: Int32s
    summarises: Bytes


def make_algorithm_topology(
    network: Network, flex_algo: bool, before: tuple[Network, AlgorithmTopology] | None = None
) -> AlgorithmTopology:
    """Areas and rows that are the same as before are kept. If nothing differs, it is the one from before."""
    old = before[1].areas if before else []
    stale = set(range(len(old), len(network.area_keys)))
    if before:
        stale |= _changed_areas(before[0], network, flex_algo)
        if not stale and len(before[0].node_ids) == len(network.node_ids):
            return before[1]
    links = _links_by_area(network, flex_algo, stale)
    members = [
        _ends(network, links[index]) if index in stale else old[index].node for index in range(len(network.area_keys))
    ]
    attached = np.concatenate(members)
    first_attachment, order = group_by(attached, len(network.node_ids))
    sizes = [len(nodes) for nodes in members]
    attachments = Attachments(attached, np.repeat(np.arange(len(members), dtype=np.int32), sizes))
    attached_area = attachments.area[order]
    attached_as = (order - np.cumsum([0, *sizes])[attached_area]).astype(np.int32)
    is_border = np.diff(first_attachment) > 1
    if before:
        was_border = np.zeros_like(is_border)
        was_border[: len(before[0].node_ids)] = np.diff(before[1].first_attachment) > 1
        for node in np.flatnonzero(is_border != was_border):
            for index in set(attached_area[first_attachment[node] : first_attachment[node + 1]].tolist()) - stale:
                links[index] = np.sort(old[index].out.link)

    areas = dict(enumerate(old))
    for index in sorted(links):
        border = np.flatnonzero(is_border[members[index]]).astype(np.int32)
        _check_size(network.area_ids[index], sizes[index], len(links[index]), len(border))
        areas[index] = make_area(network, index, links[index], members[index], border, flex_algo)
        if index < len(old):
            reuse_rows(old[index], areas[index])
    return AlgorithmTopology(
        flex_algo=flex_algo,
        areas=list(areas.values()),
        first_attachment=first_attachment,
        attached_area=attached_area,
        attached_as=attached_as,
        summarises=summarising_routers(attachments, network.node_count).view(np.uint8),
    )


def areas_of(algorithm: AlgorithmTopology, node: int) -> dict[int, int]:
    """The node's local number in each of its areas."""
    attachments = slice(algorithm.first_attachment[node], algorithm.first_attachment[node + 1])
    return dict(
        zip(algorithm.attached_area[attachments].tolist(), algorithm.attached_as[attachments].tolist(), strict=True)
    )


@inline_step
def local_number(algorithm: AlgorithmTopology, node: int, area: Area) -> int:
    """The node's number in the area, or -1."""
    for attachment in range(algorithm.first_attachment[node], algorithm.first_attachment[node + 1]):
        if algorithm.attached_area[attachment] == area.index:
            return wide(algorithm.attached_as[attachment])
    return -1


def _arcs(network: Network, flex_algo: bool) -> Flags:
    """The IGP's areas also hold the links that SPF leaves out, for their adjacency segments."""
    return network.routed_links(flex_algo) if flex_algo else network.up


def _changed_areas(old: Network, new: Network, flex_algo: bool) -> set[int]:
    count = old.link_count
    was, now = _arcs(old, flex_algo), _arcs(new, flex_algo)
    differs = was != now[:count]
    if was.any():
        for before, after in zip(_what_rows_read(old), _what_rows_read(new), strict=True):
            if before is not after:
                differs |= before != after[:count]
        nodes = old.node_count
        transit_differs = (old.overload != new.overload[:nodes]) | (old.drained != new.drained[:nodes])
        if transit_differs.any():
            differs |= transit_differs[old.source] | transit_differs[old.target]
    changed: Int64s = np.flatnonzero(differs)
    arrived = np.concatenate((changed, np.arange(count, len(now))))
    return {*old.area[changed[was[changed]]].tolist(), *new.area[arrived[now[arrived]]].tolist()}


def _what_rows_read(network: Network) -> tuple[NDArray[Any], ...]:
    by_link = network.source, network.target, network.area, network.cost, network.delay, network.flex_algo_delay
    return *by_link, refused_arcs(network, slice(None)), adjacency_kinds(network, slice(None))


def _links_by_area(network: Network, flex_algo: bool, areas: set[int]) -> dict[int, Int32s]:
    wanted = np.zeros(len(network.area_keys), np.bool_)
    wanted[list(areas)] = True
    links = np.flatnonzero(_arcs(network, flex_algo) & wanted.take(network.area)).astype(np.int32)
    first, order = group_by(network.area[links], len(wanted))
    return {index: links[order[first[index] : first[index + 1]]] for index in areas}


def _ends(network: Network, links: Int32s) -> Int32s:
    is_end = np.zeros(len(network.node_ids), np.bool_)
    is_end[network.source.take(links)] = is_end[network.target.take(links)] = True
    return np.flatnonzero(is_end).astype(np.int32)


def _check_size(area_id: str, nodes: int, links: int, borders: int) -> None:
    if (needed := table_bytes(nodes, links, borders)) > MAX_AREA_BYTES:
        raise TooLargeError(
            f"area {quoted(area_id)} has {nodes:,} nodes and {links:,} links, whose SR graph needs "
            f"{needed / 2**30:.1f} GiB; the limit is {MAX_AREA_BYTES >> 30} GiB, so split it into several areas"
        )
