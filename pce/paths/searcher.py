"""Runs BEST2COP for a query: leg by leg between waypoints, with memory to fit, and coarser where a front explodes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from operator import le

import numpy as np

from pce.igp.network import Network
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.graph import SrGraph
from pce.igp.sr_graph.quotes import Quotes
from pce.igp.sr_graph.reader import exclude
from pce.jit.structs import Int64s
from pce.model.errors import TooLargeError
from pce.model.queries import Objective
from pce.paths.best2cop.labels import NO_BOUND, Search, make_search, room_needed
from pce.paths.best2cop.lower_bounds import LowerBounds
from pce.paths.best2cop.pareto import MAX_POINTS, TOO_MANY_POINTS
from pce.paths.best2cop.rounds import (
    FEWEST_SEGMENTS,
    LEAST_COST,
    LEAST_DELAY,
    WHOLE_FRONT,
    best2cop,
    best2cop_from_each,
    tidy,
)
from pce.paths.fronts import Labels, Point
from pce.paths.query import EVERYWHERE, NumberedQuery

MAX_LABELS = 1 << 24
FIRST_FALLBACK_GRAIN_US = 100

_AIMS = {"igp_cost": LEAST_COST, "delay": LEAST_DELAY, "segments": FEWEST_SEGMENTS}
_FROM_THE_START = np.zeros((1, 3), np.int64)
_NO_LOWER_BOUNDS = np.zeros(2, np.int64)

SpareMemory = list[tuple[tuple[int, ...], Search]]


class Searcher:
    """Thread-safe: each search takes its own memory from `spare`, which the searchers of later topologies share."""

    def __init__(self, network: Network, graph: SrGraph, spare: SpareMemory) -> None:
        self.network, self.graph, self.spare = network, graph, spare
        self.quotes = Quotes(network, graph)
        self._room = room_needed(graph)
        self._algorithm_count = graph.algorithm_count

    @cached_property
    def lower_bounds(self) -> LowerBounds:
        """Made on first use, since searches to every destination need none."""
        return LowerBounds(self.network, self.graph.algorithms[0])

    def get_ready(self) -> None:
        """Spare the first query the making of lower bounds and of memory."""
        _ = self.lower_bounds
        self.spare.append(self._take_memory())

    def front(self, query: NumberedQuery) -> Labels:
        """Labels that hold the whole front of the query's destination, or of all."""
        if query.destination == EVERYWHERE and not query.waypoints:
            return self._run(query, WHOLE_FRONT, _NO_LOWER_BOUNDS, _FROM_THE_START)
        return self._run_legs(query, WHOLE_FRONT, self._legs(query))

    def fronts(self, queries: Sequence[NumberedQuery]) -> list[Labels]:
        """`front` to everywhere, for queries that differ only in their source and its segment limit."""
        first, found = queries[0], []
        if len(queries) > 1 and not first.waypoints:
            room, search = self._take_memory()
            self._prepare(search, first, _NO_LOWER_BOUNDS)
            starts = np.array([(query.source, query.max_segments) for query in queries], np.int64)
            results = best2cop_from_each(
                search, self.graph, _FROM_THE_START, starts, self._algorithms(first), first.grain
            )
            self.spare.append((room, search))
            found = [Labels(records, last_label, first.grain) for records, last_label in results]
        return found + [self.front(query) for query in queries[len(found) :]]

    def best(self, query: NumberedQuery, objective: Objective) -> tuple[Labels, Point | None]:
        """The best path to the query's destination, if there is one."""
        legs = self._legs(query)
        for narrowed in _narrow_first(query, objective, _least(legs)):
            labels = self._run_legs(narrowed, _AIMS[objective], legs)
            if point := labels.best(query, objective):
                break
        return labels, point

    def _legs(self, query: NumberedQuery) -> list[tuple[int, int, Int64s]]:
        stops = [query.source]
        for waypoint in query.waypoints:
            if waypoint != stops[-1]:
                stops.append(waypoint)
        # Each leg but the last takes a segment, so this many already show that there is no path.
        stops = [*stops[: query.max_segments + 2], query.destination]
        return [
            (
                start,
                end,
                _NO_LOWER_BOUNDS if end == EVERYWHERE else self.lower_bounds.towards(start, end, query.excluded),
            )
            for start, end in pairwise(stops)
        ]

    def _run_legs(self, query: NumberedQuery, aim: int, legs: list[tuple[int, int, Int64s]]) -> Labels:
        """Each leg starts from the whole front at its waypoint, and leaves what later legs need of the bounds."""
        before: Labels | None = None
        seeds: Sequence[Point] = [Point(0, 0, 0, 0)]
        for done, (start, end, lower_bounds) in enumerate(legs, 1):
            delay, cost = _least(legs[done:])
            leg = query._replace(
                source=start,
                destination=end,
                max_delay=query.max_delay - delay,
                max_cost=query.max_cost - cost,
                grain=before.grain if before else query.grain,
            )
            table = np.array([point[:3] for point in seeds], np.int64).reshape(-1, 3)
            labels = self._run(leg, aim if done == len(legs) else WHOLE_FRONT, lower_bounds, table)
            if before:
                labels = labels._replace(before=before, seeds=seeds)
            if done < len(legs):
                before, seeds = labels, labels.front(end, leg)
        return labels

    def _run(self, query: NumberedQuery, aim: int, lower_bounds: Int64s, seeds: Int64s) -> Labels:
        room, search = self._take_memory()
        algorithms, grain, end = self._algorithms(query), query.grain, query.destination
        while True:
            self._prepare(search, query, lower_bounds)
            best2cop(search, self.graph, seeds, query.source, algorithms, query.max_segments, aim, grain)
            overflow = search.overflow
            if not overflow:
                break
            tidy(search)
            if not overflow & TOO_MANY_POINTS and search.label_capacity < MAX_LABELS:
                search = make_search(room, min(4 * search.label_capacity, MAX_LABELS))
            elif grain < NO_BOUND // 1024:
                grain = max(4 * grain, FIRST_FALLBACK_GRAIN_US)
            else:
                raise TooLargeError(f"the search needs over {MAX_POINTS:,} paths a node or {MAX_LABELS:,} in all")
        last_label = search.last_label.copy() if end == EVERYWHERE else {end: int(search.last_label[end])}
        labels = Labels(search.labels[: search.label_count].copy(), last_label, grain)
        tidy(search)
        if search.label_capacity <= 16 * _usual_capacity(room):
            self.spare.append((room, search))
        return labels

    def _algorithms(self, query: NumberedQuery) -> int:
        return self._algorithm_count if query.flex_algo else 1

    def _prepare(self, search: Search, query: NumberedQuery, lower_bounds: Int64s) -> None:
        search.max_delay, search.max_cost = query.max_delay, query.max_cost
        search.destination = query.destination
        search.lower_bound_mask = 0 if lower_bounds is _NO_LOWER_BOUNDS else -1
        if search.lower_bound is not lower_bounds:
            search.lower_bound = lower_bounds
        exclude(search.reader, self.network, query.excluded)

    def _take_memory(self) -> tuple[tuple[int, ...], Search]:
        try:
            while True:
                room, search = self.spare.pop()
                if all(map(le, self._room, room)):
                    return room, search
        except IndexError:
            room = tuple(size + size // 8 + 16 for size in self._room)
            return room, make_search(room, _usual_capacity(room))


def _usual_capacity(room: tuple[int, ...]) -> int:
    return min(max(1 << 16, 16 * room[0]), MAX_LABELS)


def _least(legs: list[tuple[int, int, Int64s]]) -> tuple[int, int]:
    """A lower bound on the (delay, cost) of these legs together."""
    delay = cost = 0
    for start, end, lower_bounds in legs:
        if end != EVERYWHERE:
            delay, cost = delay + int(lower_bounds[start, 0]), cost + int(lower_bounds[start, 1])
    return min(delay, INFINITE), min(cost, INFINITE)


def _narrow_first(query: NumberedQuery, objective: Objective, least: tuple[int, int]) -> Iterator[NumberedQuery]:
    """The query under ever looser guesses at its optimum. A near guess confines the search to a thin corridor."""
    delay, cost = least
    if objective != "segments" and query.admits(0, delay, cost):
        for slack in (0, 1, 4, 16):
            if objective == "delay" and (guess := delay + delay * slack // 32) < query.max_delay:
                yield query._replace(max_delay=guess)
            elif objective == "igp_cost" and (guess := cost + cost * slack // 32) < query.max_cost:
                yield query._replace(max_cost=guess)
    yield query
