"""Runs BEST2COP for a problem: leg by leg between waypoints, with memory to fit, and coarser where a front explodes."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from operator import le

import numpy as np

from pce.igp.network import Network
from pce.igp.spf import INFINITE
from pce.igp.sr_graph.graph import SrGraph
from pce.jit.structs import Int64s
from pce.model.errors import TooLargeError
from pce.model.queries import Objective
from pce.paths.best2cop.labels import NO_BOUND, Search, make_search, room_needed
from pce.paths.best2cop.lower_bounds import Floors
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
from pce.paths.query import EVERYWHERE, Problem

MAX_LABELS = 1 << 24
FIRST_FALLBACK_GRAIN_US = 100

_AIMS = {"igp_cost": LEAST_COST, "delay": LEAST_DELAY, "segments": FEWEST_SEGMENTS}
_FROM_THE_START = np.zeros((1, 3), np.int64)
_NO_FLOORS = np.zeros(2, np.int64)

SpareMemory = list[tuple[tuple[int, ...], Search]]


class Searcher:
    """Thread-safe: each search takes its own memory from `spare`, which the searchers of later topologies share."""

    def __init__(self, network: Network, graph: SrGraph, spare: SpareMemory) -> None:
        self.network, self.graph, self.spare = network, graph, spare
        self._room = room_needed(graph)
        self._plane_count = graph.plane_count

    @cached_property
    def floors(self) -> Floors:
        """Made on first use, since searches to every destination need none."""
        return Floors(self.network, self.graph.planes[0])

    def get_ready(self) -> None:
        """Spare the first query the making of floors and of memory."""
        _ = self.floors
        self.spare.append(self._take_memory())

    def front(self, problem: Problem) -> Labels:
        """Labels that hold the whole front of the problem's destination, or of all."""
        if problem.destination == EVERYWHERE and not problem.waypoints:
            return self._run(problem, WHOLE_FRONT, _NO_FLOORS, _FROM_THE_START)
        return self._run_legs(problem, WHOLE_FRONT, self._legs(problem))

    def fronts(self, problems: Sequence[Problem]) -> list[Labels]:
        """`front` to everywhere, for problems that differ only in their source and its segment limit."""
        first, found = problems[0], []
        if len(problems) > 1 and not first.waypoints:
            room, search = self._take_memory()
            self._prepare(search, first, _NO_FLOORS)
            starts = np.array([(problem.source, problem.max_segments) for problem in problems], np.int64)
            results = best2cop_from_each(search, self.graph, _FROM_THE_START, starts, self._planes(first), first.grain)
            self.spare.append((room, search))
            found = [Labels(records, last_label, first.grain) for records, last_label in results]
        return found + [self.front(problem) for problem in problems[len(found) :]]

    def best(self, problem: Problem, objective: Objective) -> tuple[Labels, Point | None]:
        """The best path to the problem's destination, if there is one."""
        legs = self._legs(problem)
        for narrowed in _narrow_first(problem, objective, _least(legs)):
            labels = self._run_legs(narrowed, _AIMS[objective], legs)
            if point := labels.best(problem, objective):
                break
        return labels, point

    def _legs(self, problem: Problem) -> list[tuple[int, int, Int64s]]:
        stops = [problem.source]
        for waypoint in problem.waypoints:
            if waypoint != stops[-1]:
                stops.append(waypoint)
        # Each leg but the last takes a segment, so this many already show that there is no path.
        stops = [*stops[: problem.max_segments + 2], problem.destination]
        return [
            (start, end, _NO_FLOORS if end == EVERYWHERE else self.floors.towards(start, end, problem.excluded))
            for start, end in pairwise(stops)
        ]

    def _run_legs(self, problem: Problem, aim: int, legs: list[tuple[int, int, Int64s]]) -> Labels:
        """Each leg starts from the whole front at its waypoint, and leaves what later legs need of the bounds."""
        before: Labels | None = None
        seeds: Sequence[Point] = [Point(0, 0, 0, 0)]
        for done, (start, end, floors) in enumerate(legs, 1):
            delay, cost = _least(legs[done:])
            leg = problem._replace(
                source=start,
                destination=end,
                max_delay=problem.max_delay - delay,
                max_cost=problem.max_cost - cost,
                grain=before.grain if before else problem.grain,
            )
            table = np.array([point[:3] for point in seeds], np.int64).reshape(-1, 3)
            labels = self._run(leg, aim if done == len(legs) else WHOLE_FRONT, floors, table)
            if before:
                labels = labels._replace(before=before, seeds=seeds)
            if done < len(legs):
                before, seeds = labels, labels.front(end, leg)
        return labels

    def _run(self, problem: Problem, aim: int, floors: Int64s, seeds: Int64s) -> Labels:
        room, search = self._take_memory()
        planes, grain, end = self._planes(problem), problem.grain, problem.destination
        while True:
            self._prepare(search, problem, floors)
            best2cop(search, self.graph, seeds, problem.source, planes, problem.max_segments, aim, grain)
            trouble = search.trouble
            if not trouble:
                break
            tidy(search)
            if not trouble & TOO_MANY_POINTS and search.label_capacity < MAX_LABELS:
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

    def _planes(self, problem: Problem) -> int:
        return self._plane_count if problem.flex_algo else 1

    def _prepare(self, search: Search, problem: Problem, floors: Int64s) -> None:
        search.max_delay, search.max_cost = problem.max_delay, problem.max_cost
        search.destination = problem.destination
        search.floor_mask = 0 if floors is _NO_FLOORS else -1
        if search.floor is not floors:
            search.floor = floors
        if search.excluded is not problem.excluded:
            search.excluded = problem.excluded
            search.restricted[:] = 0
            search.restricted[self.network.area[problem.excluded.nonzero()]] = 1
            search.any_restricted = int(search.restricted.any())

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
    for start, end, floors in legs:
        if end != EVERYWHERE:
            delay, cost = delay + int(floors[start, 0]), cost + int(floors[start, 1])
    return min(delay, INFINITE), min(cost, INFINITE)


def _narrow_first(problem: Problem, objective: Objective, least: tuple[int, int]) -> Iterator[Problem]:
    """The problem under ever looser guesses at its optimum. A near guess confines the search to a thin corridor."""
    delay, cost = least
    if objective != "segments" and problem.admits(0, delay, cost):
        for slack in (0, 1, 4, 16):
            if objective == "delay" and (guess := delay + delay * slack // 32) < problem.max_delay:
                yield problem._replace(max_delay=guess)
            elif objective == "igp_cost" and (guess := cost + cost * slack // 32) < problem.max_cost:
                yield problem._replace(max_cost=guess)
    yield problem
