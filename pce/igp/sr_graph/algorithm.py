"""The areas of one routing algorithm, the IGP's own or Flex-Algo, and which routers sit in which."""

import numpy as np

from pce.igp.network import Network
from pce.igp.spf import group_by
from pce.igp.sr_graph.area import Area, make_area, table_bytes
from pce.igp.sr_graph.reuse import reuse_rows
from pce.jit.kernels import inline_step
from pce.jit.primitives import wide
from pce.jit.structs import Int32s, Int64s, Struct
from pce.model.errors import TooLargeError, quoted

MAX_AREA_BYTES = 4 << 30


class Plane(Struct):
    """A router has a seat in each area where it has a working link, the backbone first.

    Those of node u are `first_seat[u]` up to `first_seat[u + 1]`. With several it is a border router.
    """

    flex_algo: int
    areas: list[Area]
    first_seat: Int32s
    seat_area: Int32s
    seat_local: Int32s


def make_plane(network: Network, flex_algo: bool, before: tuple[Network, Plane] | None = None) -> Plane:
    """The plane of a network. Areas and rows that are the same as before are kept; so is an unchanged plane."""
    old = before[1].areas if before else []
    stale = set(range(len(old), len(network.area_ids)))
    if before:
        stale |= _changed_areas(before[0], network, flex_algo)
        if not stale and len(before[0].node_ids) == len(network.node_ids):
            return before[1]
    links = _links_by_area(network, flex_algo, stale)
    members = [
        _ends(network, links[index]) if index in stale else old[index].node for index in range(len(network.area_ids))
    ]
    seated = np.concatenate(members)
    first_seat, order = group_by(seated, len(network.node_ids))
    sizes = [len(nodes) for nodes in members]
    seat_area = np.repeat(np.arange(len(members), dtype=np.int32), sizes)[order]
    seat_local = (order - np.cumsum([0, *sizes])[seat_area]).astype(np.int32)
    is_border = np.diff(first_seat) > 1
    if before:
        was_border = np.zeros_like(is_border)
        was_border[: len(before[0].node_ids)] = np.diff(before[1].first_seat) > 1
        for node in np.flatnonzero(is_border != was_border):
            for index in set(seat_area[first_seat[node] : first_seat[node + 1]].tolist()) - stale:
                links[index] = np.sort(old[index].out.link)

    areas = dict(enumerate(old))
    for index in sorted(links):
        border = np.flatnonzero(is_border[members[index]]).astype(np.int32)
        _check_size(network.area_ids[index], sizes[index], len(links[index]), len(border))
        areas[index] = make_area(network, index, links[index], members[index], border, flex_algo)
        if index < len(old):
            reuse_rows(old[index], areas[index])
    return Plane(
        flex_algo=flex_algo,
        areas=list(areas.values()),
        first_seat=first_seat,
        seat_area=seat_area,
        seat_local=seat_local,
    )


def seats_of(plane: Plane, node: int) -> dict[int, int]:
    """The node's local number in each of its areas."""
    seats = slice(plane.first_seat[node], plane.first_seat[node + 1])
    return dict(zip(plane.seat_area[seats].tolist(), plane.seat_local[seats].tolist(), strict=True))


@inline_step
def local_number(plane: Plane, node: int, area: Area) -> int:
    """The node's number in the area, or -1."""
    for seat in range(plane.first_seat[node], plane.first_seat[node + 1]):
        if plane.seat_area[seat] == area.index:
            return wide(plane.seat_local[seat])
    return -1


def _changed_areas(old: Network, new: Network, flex_algo: bool) -> set[int]:
    count = len(old.link_ids)
    was, now = old.routed_links(flex_algo), new.routed_links(flex_algo)
    differs = was != now[:count]
    if was.any():
        for column in ("source", "target", "area", "cost", "delay"):
            differs |= getattr(old, column) != getattr(new, column)[:count]
    changed: Int64s = np.flatnonzero(differs)
    arrived = np.concatenate((changed, np.arange(count, len(now))))
    return {*old.area[changed[was[changed]]].tolist(), *new.area[arrived[now[arrived]]].tolist()}


def _links_by_area(network: Network, flex_algo: bool, areas: set[int]) -> dict[int, Int32s]:
    wanted = np.zeros(len(network.area_ids), np.bool_)
    wanted[list(areas)] = True
    links = np.flatnonzero(network.routed_links(flex_algo) & wanted.take(network.area)).astype(np.int32)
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
