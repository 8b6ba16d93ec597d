"""Node segments inside one area that end at a border router.

Such a segment is a (metric, worst other) pair. A worst of `INFINITE` means that it must not be used.
"""

from pce.igp.network import BACKBONE_INDEX
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.algorithm import Plane, local_number
from pce.igp.sr_graph.area import Area, need_row
from pce.igp.sr_graph.excluded_branches import is_tainted
from pce.jit.kernels import step
from pce.jit.primitives import wide
from pce.paths.best2cop.labels import Search


@step
def distance(search: Search, area: Area, start: int, border: int) -> int:
    """The metric from a node to a border router, both by local number."""
    need_row(area, start, search.rows)
    return int(area.to_border[2 * (start * area.border_count + area.slot[border])])


@step
def leg(search: Search, plane: Plane, area: Area, start: int, border: int) -> tuple[int, int]:
    """The segment from a node to a border router, both by local number."""
    metric = distance(search, area, start, border)
    if search.restricted[area.index] and is_tainted(search, plane, area, start, border, start):
        return metric, INFINITE
    return metric, area.to_border[2 * (start * area.border_count + area.slot[border]) + 1]


@step
def passes(search: Search, area: Area, start: int, middle: int, end: int) -> bool:
    """Whether a shortest path from `start` to the border router `end` passes the border router `middle`."""
    via_middle = distance(search, area, start, middle) + distance(search, area, middle, end)
    return via_middle < INFINITE and via_middle == distance(search, area, start, end)


@step
def shared_route(search: Search, plane: Plane, start: int, border: int) -> tuple[int, int, int]:
    """The segment to a border router over the cheapest areas that both ends share, and the seat of its worst branch."""
    best, worst, worst_seat = INFINITE, INFINITE, -1
    for seat in range(wide(plane.first_seat[start]), wide(plane.first_seat[start + 1])):
        area = plane.areas[plane.seat_area[seat]]
        end = local_number(plane, border, area)
        if end >= 0:
            metric, other = leg(search, plane, area, wide(plane.seat_local[seat]), end)
            if metric < best or (metric == best and other > worst):
                best, worst, worst_seat = metric, other, seat
    return best, worst, worst_seat


@step
def holds_course(search: Search, plane: Plane, area: Area, start: int, border: int) -> bool:
    """Whether the routers on the way from a local node to a border router all keep the segment's promise.

    A twin, which shares a further area with the border router, may prefer that one. Its route there must then be no
    cheaper and no worse, and must hold its course in turn.
    """
    search.twin_stamp += 1
    waiting = _queue_twins(search, plane, area, start, border, wide(0))
    while waiting > 0:
        waiting -= 1
        twin = wide(search.twins[waiting])
        best = shared_route(search, plane, twin, border)[0]
        for seat in range(plane.first_seat[twin], plane.first_seat[twin + 1]):
            other, local = plane.areas[plane.seat_area[seat]], wide(plane.seat_local[seat])
            end = local_number(plane, border, other)
            if waiting >= 0 and end >= 0 and distance(search, other, local, end) == best:
                waiting = _queue_twins(search, plane, other, local, border, waiting)
    return waiting == 0


@step
def _queue_twins(search: Search, plane: Plane, area: Area, start: int, border: int, waiting: int) -> int:
    """Queue the twins on the way, and return the queue's length; or -1 if one of them turns off."""
    end = local_number(plane, border, area)
    # Of two shared areas at least one is not the backbone, and those have few border routers.
    for seat in range(plane.first_seat[border], plane.first_seat[border + 1]):
        home = plane.areas[plane.seat_area[seat]]
        for slot in range(home.border_count * (home.index != BACKBONE_INDEX)):
            twin = wide(home.node[home.border[slot]])
            local = local_number(plane, twin, area)
            if twin == border or local < 0 or not passes(search, area, start, local, end):
                continue
            seen = search.twin_seen[twin] == search.twin_stamp
            if seen and local == start:
                continue
            promised, actual = leg(search, plane, area, local, end), shared_route(search, plane, twin, border)
            if actual[0] < promised[0] or actual[1] > promised[1]:
                return -1
            if not seen:
                search.twin_seen[twin] = search.twin_stamp
                search.twins[waiting] = twin
                waiting += 1
    return waiting
