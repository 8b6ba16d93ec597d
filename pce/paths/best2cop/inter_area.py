"""Node segments that cross into another area: BEST2COPE (section 3.4), without merging segments afterwards.

A gate is a border router of the backbone. A crossing is a label on its way out of an area or into one, with what it
has gathered at each of that area's gates. The segment to a node beyond takes the cheapest gates, all of them on a
tie, and so may spread over several. A round first collects the crossings and drops those that others beat, which
leaves a handful an area. Each is then joined with the gates' rows, so no row of the whole network is ever stored.

Metrics here are (metric, worst other) of the plane, with the label's own included.
"""

from pce.igp.network import BACKBONE_INDEX
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.algorithm import Plane, local_number
from pce.igp.sr_graph.area import Area, need_row
from pce.igp.sr_graph.excluded_branches import is_tainted
from pce.igp.sr_graph.inter_area import distance, holds_course, leg, passes, shared_route
from pce.jit.kernels import inline_step, step
from pce.jit.primitives import choose, wide
from pce.paths.best2cop.labels import (
    COST,
    DELAY,
    LABEL_WIDTH,
    Search,
    is_hopeless,
    is_news,
    leads_on,
    node_of,
    offer,
    offer_news,
    tag_of,
)
from pce.paths.best2cop.pareto import OUT_OF_ROOM

# A crossing's record: the next of its list, the tag that its segments get, then a pair for each border router.
_NEXT, _TAG, _GATES = range(3)
_LEAVING, _ENTERING = range(2)


@step
def reach_border(search: Search, plane: Plane, area: Area, label: int, border: int) -> None:
    """A label's walk of the area has come to a border router: offer the segment to it, and note what lies beyond."""
    start = node_of(search, label)
    tag = tag_of(plane.flex_algo, start, label)
    metric, worst = _converted(
        plane, search.labels[label * LABEL_WIDTH + DELAY], search.labels[label * LABEL_WIDTH + COST]
    )
    further, other, seat = shared_route(search, plane, start, border)
    if holds_course(search, plane, plane.areas[plane.seat_area[seat]], wide(plane.seat_local[seat]), border):
        delay, cost = _converted(plane, metric + further, worst + other)
        offer(search, border, delay, cost, tag)

    local = local_number(plane, start, area)
    for seat in range(plane.first_seat[border], plane.first_seat[border + 1]):
        side = plane.areas[plane.seat_area[seat]]
        leaving = side.index == area.index != BACKBONE_INDEX and area.slot[local] < 0
        entering = area.index == BACKBONE_INDEX and local_number(plane, start, side) < 0
        if (leaving or entering) and _has_room(search, side):
            gates = search.crossings_used + _GATES
            for slot in range(side.border_count):
                further, other = _leg_to_gate(search, plane, area, local, wide(side.node[side.border[slot]]))
                search.crossings[gates + 2 * slot] = min(metric + further, INFINITE)
                search.crossings[gates + 2 * slot + 1] = min(worst + other, INFINITE)
            _enlist(search, side, wide(entering), tag)


@step
def cross_borders(search: Search, plane: Plane, area_count: int) -> None:
    """Offer the segments of this round's crossings, and empty their lists."""
    backbone = plane.areas[BACKBONE_INDEX]
    for index in range(area_count):
        crossing = _take_list(search, index, _LEAVING)
        while crossing:
            _join(search, plane, crossing, plane.areas[index], plane.areas[index], backbone)
            _spread_over_backbone(search, plane, crossing, plane.areas[index])
            crossing = search.crossings[crossing + _NEXT]
    # The destination's area goes first, since what reaches it there makes most other areas hopeless.
    goal = search.destination
    if goal >= 0 and plane.first_seat[goal] < plane.first_seat[goal + 1]:
        _enter(search, plane, plane.areas[plane.seat_area[plane.first_seat[goal]]], wide(0))
    for index in range(area_count):
        _enter(search, plane, plane.areas[index], wide(goal >= 0))
    search.crossings_used = 1


@step
def _leg_to_gate(search: Search, plane: Plane, area: Area, start: int, gate: int) -> tuple[int, int]:
    backbone = plane.areas[BACKBONE_INDEX]
    if local_number(plane, gate, backbone) < 0:
        return INFINITE, INFINITE
    end = local_number(plane, gate, area)
    metric, worst = leg(search, plane, area, start, end)
    # Routers differ in what a border router outside the backbone does with traffic between areas (RFC 3509).
    for slot in range(area.border_count * (area.index != BACKBONE_INDEX)):
        stray = wide(area.border[slot])
        if local_number(plane, wide(area.node[stray]), backbone) < 0 and passes(search, area, start, stray, end):
            worst = INFINITE
    return metric, worst


@inline_step
def _has_room(search: Search, side: Area) -> bool:
    if search.crossings_used + _GATES + 2 * side.border_count > search.crossings_capacity:
        search.trouble |= OUT_OF_ROOM
    return not search.trouble


@step
def _enlist(search: Search, side: Area, direction: int, tag: int) -> None:
    """Add the crossing just written past the last one to its list, unless another beats it; drop those it beats."""
    crossings, new = search.crossings, search.crossings_used
    crossings[new + _NEXT] = search.first_crossing[2 * side.index + direction]
    crossings[new + _TAG] = tag
    previous, old = new, crossings[new + _NEXT]
    while old:
        order = _compare(search, old, new, side.border_count)
        if order < 0:
            return
        if order > 0:
            crossings[previous + _NEXT] = crossings[old + _NEXT]
        else:
            previous = old
        old = crossings[old + _NEXT]
    search.first_crossing[2 * side.index + direction] = new
    search.crossings_used += _GATES + 2 * side.border_count


@inline_step
def _compare(search: Search, one: int, two: int, gate_count: int) -> int:
    """-1 if `one` is as good as `two` for every node beyond, 1 if the reverse holds, else 0.

    That is only known where their metrics differ by the same at all gates, so that both choose the same gates.
    """
    crossings = search.crossings
    shift, one_worse, two_worse = INFINITE, False, False
    for at in range(_GATES, _GATES + 2 * gate_count, 2):
        if (crossings[one + at] == INFINITE) != (crossings[two + at] == INFINITE):
            return 0
        if crossings[one + at] < INFINITE:
            if shift != INFINITE and shift != crossings[one + at] - crossings[two + at]:
                return 0
            shift = crossings[one + at] - crossings[two + at]
            one_worse |= (shift > 0) | (crossings[one + at + 1] > crossings[two + at + 1])
            two_worse |= (shift < 0) | (crossings[one + at + 1] < crossings[two + at + 1])
    if not (one_worse or two_worse):
        return -1 if crossings[one + _TAG] <= crossings[two + _TAG] else 1
    return int(one_worse) - int(two_worse)


@inline_step
def _take_list(search: Search, index: int, direction: int) -> int:
    crossing: int = search.first_crossing[2 * index + direction]
    search.first_crossing[2 * index + direction] = 0
    return crossing


@step
def _join(search: Search, plane: Plane, crossing: int, side: Area, behind: Area, ahead: Area) -> None:
    """Fill `search.metric` and `search.worst` for each node of the area ahead. The gates are those of `side`."""
    best, worst, table, size = search.metric, search.worst, ahead.from_border, ahead.size
    for node in range(size):
        best[node] = worst[node] = INFINITE
    for slot in range(side.border_count):
        at_gate = search.crossings[crossing + _GATES + 2 * slot]
        other_at_gate = search.crossings[crossing + _GATES + 2 * slot + 1]
        if at_gate == INFINITE:
            continue
        gate = local_number(plane, wide(side.node[side.border[slot]]), ahead)
        need_row(ahead, gate, search.rows)
        row = 2 * ahead.slot[gate] * size
        for node in range(size):
            metric, other = at_gate + table[row + node], min(other_at_gate + table[row + size + node], INFINITE)
            takes = wide((metric < best[node]) | (metric == best[node]) & (other > worst[node]))
            best[node], worst[node] = min(metric, best[node]), choose(takes, other, worst[node])
        if search.restricted[ahead.index]:
            for node in range(size):
                if at_gate + table[row + node] == best[node] and is_tainted(search, plane, ahead, gate, node, gate):
                    worst[node] = INFINITE
    _rule_out_overtaking(search, plane, crossing, side, behind, ahead)


@step
def _rule_out_overtaking(search: Search, plane: Plane, crossing: int, side: Area, behind: Area, ahead: Area) -> None:
    """A gate takes all traffic across that reaches it, so the way to the chosen gate must pass no worse one."""
    best, table, gates = search.metric, ahead.from_border, crossing + _GATES
    for near in range(side.border_count):
        for far in range(side.border_count):
            at_near, at_far = search.crossings[gates + 2 * near], search.crossings[gates + 2 * far]
            if not at_near < at_far < INFINITE:
                continue
            near_node, far_node = wide(side.node[side.border[near]]), wide(side.node[side.border[far]])
            between = distance(
                search, behind, local_number(plane, near_node, behind), local_number(plane, far_node, behind)
            )
            if at_near + between != at_far:
                continue
            near_row = 2 * ahead.slot[local_number(plane, near_node, ahead)] * ahead.size
            far_row = 2 * ahead.slot[local_number(plane, far_node, ahead)] * ahead.size
            for node in range(ahead.size):
                if at_far + table[far_row + node] == best[node] != at_near + table[near_row + node]:
                    search.worst[node] = INFINITE


@step
def _spread_over_backbone(search: Search, plane: Plane, crossing: int, home: Area) -> None:
    """Offer a joined crossing out of `home` to the backbone's nodes, and pass it on to the areas beyond them."""
    backbone, tag = plane.areas[BACKBONE_INDEX], search.crossings[crossing + _TAG]
    for local in range(backbone.size):
        node = wide(backbone.node[local])
        delay, cost = _converted(plane, search.metric[local], search.worst[local])
        if not leads_on(search, node, delay, cost):
            continue
        if backbone.slot[local] < 0 or (
            local_number(plane, node, home) < 0 and _gates_hold_course(search, plane, crossing, home, local)
        ):
            offer(search, node, delay, cost, tag)
        for seat in range(plane.first_seat[node] + 1, plane.first_seat[node + 1]):
            side = plane.areas[plane.seat_area[seat]]
            if side.index != home.index and _has_room(search, side):
                gates = search.crossings_used + _GATES
                for slot in range(side.border_count):
                    gate = local_number(plane, wide(side.node[side.border[slot]]), backbone)
                    search.crossings[gates + 2 * slot] = search.metric[gate] if gate >= 0 else INFINITE
                    search.crossings[gates + 2 * slot + 1] = search.worst[gate] if gate >= 0 else INFINITE
                _enlist(search, side, wide(_ENTERING), tag)


@step
def _gates_hold_course(search: Search, plane: Plane, crossing: int, home: Area, end: int) -> bool:
    """Whether traffic out of `home` reaches a border router over the backbone, with no gate offering a short cut."""
    backbone = plane.areas[BACKBONE_INDEX]
    border = wide(backbone.node[end])
    for slot in range(home.border_count):
        at_gate, gate = search.crossings[crossing + _GATES + 2 * slot], wide(home.node[home.border[slot]])
        if at_gate == INFINITE:
            continue
        start = local_number(plane, gate, backbone)
        if at_gate + distance(search, backbone, start, end) == search.metric[end]:
            if not holds_course(search, plane, backbone, start, border):
                return False
        elif at_gate + shared_route(search, plane, gate, border)[0] <= search.metric[end]:
            return False
    return True


@step
def _enter(search: Search, plane: Plane, area: Area, only_passing: int) -> None:
    """Offer the crossings into an area to its inner nodes. `only_passing` says that the destination is elsewhere."""
    crossing = _take_list(search, area.index, _ENTERING)
    delay_floor = cost_floor = INFINITE
    for local in range(area.size * only_passing * (crossing != 0)):
        if area.slot[local] < 0:
            delay_floor = min(delay_floor, search.floor[2 * area.node[local]])
            cost_floor = min(cost_floor, search.floor[2 * area.node[local] + 1])
    while crossing:
        metric = worst = INFINITE
        for at in range(crossing + _GATES, crossing + _GATES + 2 * area.border_count, 2):
            metric, worst = min(metric, search.crossings[at]), min(worst, search.crossings[at + 1])
        delay, cost = _converted(plane, metric, worst)
        if not (only_passing and is_hopeless(search, delay + delay_floor, cost + cost_floor)):
            _join(search, plane, crossing, area, plane.areas[BACKBONE_INDEX], area)
            tag = search.crossings[crossing + _TAG]
            for local in range(area.size):
                node = wide(area.node[local])
                delay, cost = _converted(plane, search.metric[local], search.worst[local])
                if is_news(search, node, delay, cost) & (area.slot[local] < 0):
                    offer_news(search, node, delay, cost, tag)
        crossing = search.crossings[crossing + _NEXT]


@inline_step
def _converted(plane: Plane, first: int, second: int) -> tuple[int, int]:
    """(delay, cost) as the plane's (metric, other), or the reverse."""
    return (first, second) if plane.flex_algo else (second, first)
