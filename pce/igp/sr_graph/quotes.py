"""The links that the traffic of one node segment may take, and its worst case."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pce.igp.forwarding import Forwarding, forwarding_links
from pce.igp.network import BACKBONE_INDEX, Network
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.algorithm import Plane, seats_of
from pce.igp.sr_graph.area import Area, RowScratch, has_bit, make_row_scratch, need_row
from pce.jit.kernels import kernel
from pce.jit.primitives import wide
from pce.jit.structs import Int32s

_NO_SCRATCH = make_row_scratch(0)


class Branches(NamedTuple):
    """The worst over all branches of the metric that routers minimise, and of the other one."""

    metric: int
    worst: int
    links: frozenset[int]


def branches(network: Network, plane: Plane, start: int, end: int) -> Branches | None:
    """None if some of the traffic would not arrive.

    Across areas this is the route that `start` computes, unless a router on the way would choose another. Then it is
    what they do hop by hop.
    """
    here, there = seats_of(plane, start), seats_of(plane, end)
    if len(there) == 1 and there.keys() <= here.keys():
        (index,) = there
        route = _leg(plane, index, start, end)
        return route if route.metric < INFINITE else None
    followed = _hop_by_hop(network, plane, start, end, {BACKBONE_INDEX, *here, *there})
    if followed is None:
        return None
    least, actual = followed
    planned = [route for route in _planned_routes(plane, start, end) if route.metric <= actual.metric]
    if least == actual.metric == min((route.metric for route in planned), default=None):
        routes = [actual, *planned]
        return Branches(least, max(route.worst for route in routes), _links_of(routes))
    return actual


def _planned_routes(plane: Plane, start: int, end: int) -> Iterator[Branches]:
    """The routes among which `start` takes the cheapest."""
    leg = cache(partial(_leg, plane))
    if shared := seats_of(plane, start).keys() & seats_of(plane, end).keys():
        yield from (leg(index, start, end) for index in shared)
        return
    for (home, leave), (far, enter) in product(_gates(plane, start), _gates(plane, end)):
        legs = leg(home, start, leave), leg(BACKBONE_INDEX, leave, enter), leg(far, enter, end)
        yield Branches(sum(part.metric for part in legs), sum(part.worst for part in legs), _links_of(legs))


def _gates(plane: Plane, node: int) -> list[tuple[int, int]]:
    """Each (area, backbone router) by which the node's traffic gets to or from the backbone."""
    seats = seats_of(plane, node)
    if BACKBONE_INDEX in seats:
        return [(BACKBONE_INDEX, node)]
    borders = ((index, border) for index in seats for border in _borders(plane.areas[index]))
    return [(index, border) for index, border in borders if BACKBONE_INDEX in seats_of(plane, border)]


def _borders(area: Area) -> list[int]:
    borders: list[int] = area.node[area.border].tolist()
    return borders


def _links_of(routes: Iterable[Branches]) -> frozenset[int]:
    return frozenset[int]().union(*(route.links for route in routes))


def _hop_by_hop(network: Network, plane: Plane, start: int, end: int, areas: set[int]) -> tuple[int, Branches] | None:
    """The least metric of any branch, and the branches."""
    flex_algo = bool(plane.flex_algo)
    borders = (border for index in areas - {BACKBONE_INDEX} for border in _borders(plane.areas[index]))
    if all(BACKBONE_INDEX in seats_of(plane, border) for border in borders):
        nearby = np.concatenate([plane.areas[index].out.link for index in areas])
        links = Forwarding(network, nearby, flex_algo).links_to(end)
    else:
        links = forwarding_links(network, end, flex_algo)
    columns = (links, network.source[links], network.target[links], *network.metrics(links, flex_algo))
    reached, senders, taken = {start: (0, 0, 0)}, {end}, []
    for link, tail, head, metric, other in zip(*(column.tolist() for column in columns), strict=True):
        if tail in reached:
            least, most, worst = reached[tail]
            known = reached.get(head, (INFINITE, 0, 0))
            reached[head] = min(known[0], least + metric), max(known[1], most + metric), max(known[2], worst + other)
            senders.add(tail)
            taken.append(link)
    if reached.keys() != senders:
        return None
    least, most, worst = reached[end]
    return least, Branches(most, worst, frozenset(taken))


def _leg(plane: Plane, index: int, start: int, end: int) -> Branches:
    area = plane.areas[index]
    row, node = seats_of(plane, start)[index], seats_of(plane, end)[index]
    scratch = _NO_SCRATCH if area.built[row] else make_row_scratch(area.size)
    metric, worst, links = _climb(area, row, node, scratch)
    return Branches(metric, worst, frozenset(links.tolist()))


@kernel
def _climb(area: Area, row: int, end: int, scratch: RowScratch) -> tuple[int, int, Int32s]:
    """Gather a row's DAG backwards from a node, summing the metrics along its tree."""
    need_row(area, row, scratch)
    first, row_start = area.into.first, row * area.row_words
    links, waiting = np.empty(first[area.size], np.int32), np.empty(area.size + 1, np.int64)
    seen = np.zeros(area.size, np.uint8)
    waiting[0], count, link_count = end, 1, 0
    while count:
        count -= 1
        node = waiting[count]
        for position in range(first[node], first[node + 1]):
            if has_bit(area.dag, row_start, wide(area.into_arc[position])):
                links[link_count], waiting[count] = area.into.link[position], area.into.head[position]
                link_count += 1
                count += 1 - seen[area.into.head[position]]
                seen[area.into.head[position]] = 1
    metric = worst = 0 if link_count or end == row else INFINITE
    while link_count and end != row:
        position = first[end]
        while not has_bit(area.tree, row_start, wide(area.into_arc[position])):
            position += 1
        metric += area.into.metric[position]
        worst += area.other[area.into_arc[position]]
        end = area.into.head[position]
    return metric, worst, links[:link_count]
