"""Node segments that pass or end at a border router, summed from the rows of single areas.

A row never spans two areas. So a segment between areas is the sum of up to three: to the ABRs of its first area, over
the backbone, and from the ABRs of its last area. It takes the cheapest ABRs, and all of them on a tie.

That sum is the route which the segment's first router computes. Each later router forwards by its own table, and in an
irregular layout may turn off. The checks in the second half of this file refuse such a segment, so what is left is
always true. `regularity` says whether it is also complete.

A segment's weight is a pair: the metric that routers minimise, and the worst of the other one. A worst of `INFINITE`
means that it must not be used. A *partial segment* is one that has come as far as the ABRs of an area: a pair for each
of that area's border routers, in some `table` from position `at` on.
"""

from pce.igp.network import BACKBONE_INDEX
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.algorithm import AlgorithmTopology, local_number
from pce.igp.sr_graph.area import Area, need_row
from pce.igp.sr_graph.excluded_branches import has_excluded_branch
from pce.igp.sr_graph.reader import Reader
from pce.jit.kernels import inline_step, step
from pce.jit.primitives import choose, wide
from pce.jit.structs import Int64s

# Which way a partial segment passes the ABRs of its area.
LEAVING, ENTERING, NEITHER = range(3)


@step
def segment_to_border_router(reader: Reader, algorithm: AlgorithmTopology, start: int, border: int) -> tuple[int, int]:
    """The segment to a border router from a node that shares an area with it."""
    metric, worst, attachment = _intra_area_route(reader, algorithm, start, border)
    area, local = algorithm.areas[algorithm.attached_area[attachment]], wide(algorithm.attached_as[attachment])
    return metric, worst if _later_routers_agree(reader, algorithm, area, local, border) else INFINITE


@inline_step
def direction_at_abrs(algorithm: AlgorithmTopology, area: Area, start: int, side: Area) -> int:
    """How segments from a node, that run in `area`, can go on at the ABRs of `side`."""
    if area.index == BACKBONE_INDEX:
        return ENTERING if local_number(algorithm, start, side) < 0 else NEITHER
    is_inner = area.slot[local_number(algorithm, start, area)] < 0
    return LEAVING if side.index == area.index and is_inner else NEITHER


@step
def segment_to_abr(reader: Reader, algorithm: AlgorithmTopology, area: Area, start: int, abr: int) -> tuple[int, int]:
    """One pair of a partial segment: from a node, within `area`, to a border router. Both are nodes of the network."""
    if not algorithm.summarises[abr]:
        return INFINITE, INFINITE
    row, end = local_number(algorithm, start, area), local_number(algorithm, abr, area)
    metric, worst = _within_area(reader, algorithm, area, row, end)
    return metric, INFINITE if _passes_router_outside_backbone(reader, algorithm, area, row, end) else worst


@step
def extend_past_abrs(
    reader: Reader, algorithm: AlgorithmTopology, table: Int64s, at: int, side: Area, direction: int
) -> None:
    """Fill `reader.metric` and `reader.worst` for each node of the area that lies beyond the ABRs of `side`."""
    backbone = algorithm.areas[BACKBONE_INDEX]
    behind, ahead = (side, backbone) if direction == LEAVING else (backbone, side)
    best, worst, rows, size = reader.metric, reader.worst, ahead.from_border, ahead.size
    for node in range(size):
        best[node] = worst[node] = INFINITE
    for slot in range(side.border_count):
        to_abr, worst_to_abr = table[at + 2 * slot], table[at + 2 * slot + 1]
        if to_abr == INFINITE:
            continue
        abr = local_number(algorithm, border_router(side, slot), ahead)
        need_row(ahead, abr, reader.rows)
        row = 2 * ahead.slot[abr] * size
        for node in range(size):
            metric, other = to_abr + rows[row + node], min(worst_to_abr + rows[row + size + node], INFINITE)
            takes = wide((metric < best[node]) | (metric == best[node]) & (other > worst[node]))
            best[node], worst[node] = min(metric, best[node]), choose(takes, other, worst[node])
        if reader.restricted[ahead.index]:
            for node in range(size):
                is_taken = to_abr + rows[row + node] == best[node]
                if is_taken and has_excluded_branch(reader, algorithm, ahead, abr, node, abr):
                    worst[node] = INFINITE
    _refuse_passing_other_abrs(reader, algorithm, table, at, side, behind, ahead)


@step
def may_end_at_abr(reader: Reader, algorithm: AlgorithmTopology, table: Int64s, at: int, home: Area, end: int) -> bool:
    """Whether a partial segment out of `home`, just extended, reaches a border router of the backbone as summed.

    It does not if one of its ABRs shares another area with that router, and has a route there that is as short.
    """
    backbone = algorithm.areas[BACKBONE_INDEX]
    border = wide(backbone.node[end])
    if local_number(algorithm, border, home) >= 0:
        return False
    for slot in range(home.border_count):
        to_abr, abr = table[at + 2 * slot], border_router(home, slot)
        if to_abr == INFINITE:
            continue
        start = local_number(algorithm, abr, backbone)
        if to_abr + _distance(reader, backbone, start, end) == reader.metric[end]:
            if not _later_routers_agree(reader, algorithm, backbone, start, border):
                return False
        elif to_abr + _intra_area_route(reader, algorithm, abr, border)[0] <= reader.metric[end]:
            return False
    return True


@inline_step
def border_router(area: Area, slot: int) -> int:
    """The node of the network that has this slot in the area."""
    return wide(area.node[area.border[slot]])


# Reading rows. `start`, `middle` and `end` are local numbers wherever there is an `area`; the latter two have a slot.


@step
def _distance(reader: Reader, area: Area, start: int, end: int) -> int:
    need_row(area, start, reader.rows)
    return int(area.to_border[2 * (start * area.border_count + area.slot[end])])


@step
def _within_area(reader: Reader, algorithm: AlgorithmTopology, area: Area, start: int, end: int) -> tuple[int, int]:
    metric = _distance(reader, area, start, end)
    if reader.restricted[area.index] and has_excluded_branch(reader, algorithm, area, start, end, start):
        return metric, INFINITE
    return metric, area.to_border[2 * (start * area.border_count + area.slot[end]) + 1]


@step
def _passes(reader: Reader, area: Area, start: int, middle: int, end: int) -> bool:
    """Whether some shortest path does."""
    via_middle = _distance(reader, area, start, middle) + _distance(reader, area, middle, end)
    return via_middle < INFINITE and via_middle == _distance(reader, area, start, end)


@step
def _intra_area_route(reader: Reader, algorithm: AlgorithmTopology, node: int, border: int) -> tuple[int, int, int]:
    """A node's route to a border router, over the cheapest areas that they share; and its worst branch's attachment."""
    best, worst, worst_attachment = INFINITE, INFINITE, -1
    for attachment in range(wide(algorithm.first_attachment[node]), wide(algorithm.first_attachment[node + 1])):
        area = algorithm.areas[algorithm.attached_area[attachment]]
        end = local_number(algorithm, border, area)
        if end >= 0:
            metric, other = _within_area(reader, algorithm, area, wide(algorithm.attached_as[attachment]), end)
            if metric < best or (metric == best and other > worst):
                best, worst, worst_attachment = metric, other, attachment
    return best, worst, worst_attachment


# Refusing what later routers would forward in another way.


@step
def _later_routers_agree(reader: Reader, algorithm: AlgorithmTopology, area: Area, start: int, border: int) -> bool:
    """On the way to a border router, each router that shares a further area with it keeps the quote.

    Its route over that area must be no cheaper and no worse, and the same must hold of the routers on that route.
    """
    reader.check_count += 1
    waiting = _check_routers_passed(reader, algorithm, area, start, border, wide(0))
    while waiting > 0:
        waiting -= 1
        router = wide(reader.unchecked[waiting])
        best = _intra_area_route(reader, algorithm, router, border)[0]
        for attachment in range(algorithm.first_attachment[router], algorithm.first_attachment[router + 1]):
            other, local = algorithm.areas[algorithm.attached_area[attachment]], wide(algorithm.attached_as[attachment])
            end = local_number(algorithm, border, other)
            if waiting >= 0 and end >= 0 and _distance(reader, other, local, end) == best:
                waiting = _check_routers_passed(reader, algorithm, other, local, border, waiting)
    return waiting == 0


@step
def _check_routers_passed(
    reader: Reader, algorithm: AlgorithmTopology, area: Area, start: int, border: int, waiting: int
) -> int:
    """Add those on the way within one area to `reader.unchecked`, and return its length; or -1 if one turns off."""
    end = local_number(algorithm, border, area)
    # Of two shared areas at least one is not the backbone, and those have few border routers.
    for attachment in range(algorithm.first_attachment[border], algorithm.first_attachment[border + 1]):
        shared = algorithm.areas[algorithm.attached_area[attachment]]
        for slot in range(shared.border_count * (shared.index != BACKBONE_INDEX)):
            router = border_router(shared, slot)
            local = local_number(algorithm, router, area)
            if router == border or local < 0 or not _passes(reader, area, start, local, end):
                continue
            is_queued = reader.queued_in[router] == reader.check_count
            if is_queued and local == start:
                continue
            quoted = _within_area(reader, algorithm, area, local, end)
            own = _intra_area_route(reader, algorithm, router, border)
            if own[0] < quoted[0] or own[1] > quoted[1]:
                return -1
            if not is_queued:
                reader.queued_in[router] = reader.check_count
                reader.unchecked[waiting] = router
                waiting += 1
    return waiting


@step
def _refuse_passing_other_abrs(
    reader: Reader, algorithm: AlgorithmTopology, table: Int64s, at: int, side: Area, behind: Area, ahead: Area
) -> None:
    """An ABR takes across all traffic that reaches it, so the way to a chosen one may pass no other."""
    best, rows = reader.metric, ahead.from_border
    for near_slot in range(side.border_count):
        for far_slot in range(side.border_count):
            to_near, to_far = table[at + 2 * near_slot], table[at + 2 * far_slot]
            if not to_near < to_far < INFINITE:
                continue
            near, far = border_router(side, near_slot), border_router(side, far_slot)
            start, end = local_number(algorithm, near, behind), local_number(algorithm, far, behind)
            if to_near + _distance(reader, behind, start, end) != to_far:
                continue
            far_row = 2 * ahead.slot[local_number(algorithm, far, ahead)] * ahead.size
            for node in range(ahead.size):
                if to_far + rows[far_row + node] == best[node]:
                    reader.worst[node] = INFINITE


@inline_step
def _passes_router_outside_backbone(
    reader: Reader, algorithm: AlgorithmTopology, area: Area, start: int, end: int
) -> bool:
    """A border router that is no ABR may take a summary from another of its areas (RFC 3509)."""
    for slot in range(area.border_count * (area.index != BACKBONE_INDEX)):
        is_abr = algorithm.summarises[border_router(area, slot)]
        if not is_abr and _passes(reader, area, start, wide(area.border[slot]), end):
            return True
    return False
