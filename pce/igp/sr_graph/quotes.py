"""What is quoted for one given segment: the figures that a search finds for it, and every link behind them.

Within an area, that is read from the segment's row. Between areas it is what routers do hop by hop. But the search sums
rows, and on a tie such a sum can hold a branch that the routers on the way do not take. The quote then covers both.
"""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from pce.igp.areas import area_sequences, areas_on_the_way, only_area
from pce.igp.ecmp import worst_along
from pce.igp.forwarding import Forwarding
from pce.igp.network import Network
from pce.igp.routes import Igp, Route, route_in
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.algorithm import AlgorithmTopology, areas_of
from pce.igp.sr_graph.area import Area, RowScratch, has_bit, make_row_scratch, need_row
from pce.igp.sr_graph.graph import SrGraph
from pce.jit.kernels import kernel
from pce.jit.primitives import wide
from pce.jit.structs import Int32s

_NO_SCRATCH = make_row_scratch(0)


class Quote(NamedTuple):
    """The worst case over a segment's branches, and their links."""

    delay_us: int
    igp_cost: int
    links: frozenset[int]


class _Branches(NamedTuple):
    """The same in an algorithm's terms: the metric that routers minimise, and the worst of the other one."""

    metric: int
    worst: int
    links: frozenset[int]


class Quotes:
    """A `Routing` for `replay`. Thread-safe."""

    def __init__(self, network: Network, graph: SrGraph) -> None:
        self.network = network
        self._graph = graph
        self._igp = Igp(network)

    def adjacency(self, link: int) -> Quote:
        return Quote(int(self.network.delay[link]), int(self.network.cost[link]), frozenset([link]))

    def node_segment(self, start: int, end: int, flex_algo: bool) -> Quote | None:
        """None if some of the traffic would not arrive."""
        found = self._branches(self._graph.algorithms[flex_algo], start, end)
        if found is None:
            return None
        metric, worst, links = found
        return Quote(metric, worst, links) if flex_algo else Quote(worst, metric, links)

    def _branches(self, algorithm: AlgorithmTopology, start: int, end: int) -> _Branches | None:
        here, there = areas_of(algorithm, start).keys(), areas_of(algorithm, end).keys()
        if (area := only_area(here, there)) is not None:
            row = _from_row(algorithm, area, start, end)
            return row if row.metric < INFINITE else None
        route = self._forwarded(algorithm, start, end, areas_on_the_way(here, there))
        if route is None:
            return None
        forwarded, has_one_metric = self._measured(route, bool(algorithm.flex_algo))
        sums = list(_sums_of_rows(algorithm, start, end, area_sequences(here, there)))
        if not has_one_metric or forwarded.metric != min((each.metric for each in sums), default=None):
            return forwarded
        tied = [forwarded, *(each for each in sums if each.metric == forwarded.metric)]
        return _Branches(forwarded.metric, max(each.worst for each in tied), _links_of(tied))

    def _forwarded(self, algorithm: AlgorithmTopology, start: int, end: int, areas: set[int]) -> Route | None:
        """The routing tables of a few areas take far less time than those of the whole network, and mostly do."""
        flex_algo, nearby = bool(algorithm.flex_algo), [algorithm.areas[index] for index in areas]
        if not all(algorithm.summarises[area.node[area.border]].all() for area in nearby):
            return self._igp.node_segment(start, end, flex_algo)
        forwarding = Forwarding(self.network, np.concatenate([area.out.link for area in nearby]), flex_algo)
        return route_in(self._igp.links, self.network.node_count, forwarding.links_to(end), start, end)

    def _measured(self, route: Route, flex_algo: bool) -> tuple[_Branches, bool]:
        """The route's worst case, and whether all its branches have the same metric."""
        metric, other = self.network.metrics(route.link, flex_algo)
        at_source, at_target = worst_along(self._igp.links, route.link, metric)
        worst, _ = worst_along(self._igp.links, route.link, other)
        branches = _Branches(int(at_source.max(initial=0)), int(worst.max(initial=0)), frozenset(route.link.tolist()))
        return branches, bool((at_source == at_target + metric).all())


def _sums_of_rows(
    algorithm: AlgorithmTopology, start: int, end: int, sequences: Iterable[tuple[int, ...]]
) -> Iterator[_Branches]:
    """One for each sequence of areas, and each choice of the ABRs between them."""
    from_row = cache(partial(_from_row, algorithm))
    for areas in sequences:
        for abrs in product(*(_abrs_between(algorithm, *pair) for pair in pairwise(areas))):
            legs = [from_row(area, *ends) for area, ends in zip(areas, pairwise((start, *abrs, end)), strict=True)]
            yield _Branches(sum(leg.metric for leg in legs), sum(leg.worst for leg in legs), _links_of(legs))


def _abrs_between(algorithm: AlgorithmTopology, *areas: int) -> list[int]:
    one, other = (set(area.node[area.border].tolist()) for area in (algorithm.areas[index] for index in areas))
    return [node for node in one & other if algorithm.summarises[node]]


def _links_of(parts: Iterable[_Branches]) -> frozenset[int]:
    return frozenset[int]().union(*(part.links for part in parts))


def _from_row(algorithm: AlgorithmTopology, index: int, start: int, end: int) -> _Branches:
    area = algorithm.areas[index]
    row, node = areas_of(algorithm, start)[index], areas_of(algorithm, end)[index]
    scratch = _NO_SCRATCH if area.built[row] else make_row_scratch(area.size)
    metric, worst, links = _read_row(area, row, node, scratch)
    return _Branches(metric, worst, frozenset(links.tolist()))


@kernel
def _read_row(area: Area, row: int, end: int, scratch: RowScratch) -> tuple[int, int, Int32s]:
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
