"""Disjoint pairs of least total cost, by conflict-based search.

Each path is solved alone. Where the two share a risk, one of them must give it up, which splits the search in two.
The branch of least total is taken next, until none is left that could beat the best pair known. A flow gives the first
pair, and a total that no pair can beat; usually the two agree, and nothing has to be split.
"""

import heapq
import time
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pce.igp.spf import INFINITE
from pce.model.queries import DisjointAnswer, DisjointQuery
from pce.model.segments import Path
from pce.paths.disjoint.flows import Arcs, cheapest_flow
from pce.paths.disjoint.risks import Risk, Risks, describe
from pce.paths.query import NumberedQuery
from pce.paths.searcher import Searcher
from pce.paths.trace import trace

_SIDES = (0, 1)
_CONFLICTS_TRIED = 4
_SPLITS_A_GUESS = 4


class _Choice(NamedTuple):
    """The best path of one query that avoids some risks."""

    avoided: frozenset[Risk]
    value: int
    path: Path
    risks: frozenset[Risk]


class _Pair(NamedTuple):
    first: _Choice
    second: _Choice

    @property
    def total(self) -> int:
        return self.first.value + self.second.value

    @property
    def shared(self) -> frozenset[Risk]:
        return self.first.risks & self.second.risks

    def having(self, side: int, choice: _Choice) -> "_Pair":
        return _Pair(self.first, choice) if side else _Pair(choice, self.second)


def find_pair(
    searcher: Searcher, risks: Risks, query: DisjointQuery, members: tuple[NumberedQuery, NumberedQuery]
) -> DisjointAnswer:
    """Each of the members must have a path of its own."""
    return _PairSearch(searcher, risks, query, members).run()


class _PairSearch:
    def __init__(
        self, searcher: Searcher, risks: Risks, query: DisjointQuery, members: tuple[NumberedQuery, NumberedQuery]
    ) -> None:
        self._searcher, self._risks, self._query = searcher, risks, query
        self._members = [numbered._replace(grain=1) for numbered in members]
        self._deadline = time.monotonic() + query.time_limit_s
        self._solved: dict[tuple[int, frozenset[Risk]], _Choice | None] = {}
        self._gains: dict[Risk, int] = {}
        self._exact = True
        self._best: _Pair | None = None
        self._best_total = INFINITE

    def run(self) -> DisjointAnswer:
        first, second = (self._solve(side, frozenset()) for side in _SIDES)
        if first is None or second is None:
            return DisjointAnswer(exact=False, paths=None, reason="the fronts are too large for an exact search")
        alone = _Pair(first, second)
        least = self._least_total(alone) if alone.shared else alone.total
        self._consider(alone)
        self._branch(alone, least)
        if self._best is None:
            return DisjointAnswer(exact=self._exact, paths=None, reason=self._why_none(alone, least))
        first_path, second_path = (
            choice.path if single.with_links else choice.path.model_copy(update={"links": None})
            for choice, single in zip(self._best, self._query.queries, strict=True)
        )
        return DisjointAnswer(exact=self._exact, paths=(first_path, second_path))

    def _branch(self, alone: _Pair, least: int) -> None:
        # Of equal totals the newest goes first, so that the search dives.
        waiting, age, seen = [(max(alone.total, least), 0, alone)], count(-1, -1), set()
        for splits in count():
            if not waiting or waiting[0][0] >= self._best_total:
                return
            if self._is_late():
                self._exact = False
                return
            pair = heapq.heappop(waiting)[2]
            if splits % _SPLITS_A_GUESS == 0:
                for side in _SIDES:
                    self._give_way(side, pair[1 - side])
            for child in self._split(pair):
                self._consider(child)
                if (key := (child.first.avoided, child.second.avoided)) not in seen:
                    seen.add(key)
                    heapq.heappush(waiting, (max(child.total, least), next(age), child))

    def _split(self, pair: _Pair) -> list[_Pair]:
        """The branches of that conflict, among a few, whose cheaper branch costs most: it prunes best."""
        options = []
        for risk in sorted(pair.shared, key=lambda risk: (-self._gains.get(risk, INFINITE), risk))[:_CONFLICTS_TRIED]:
            children = list(self._without(pair, risk))
            self._gains[risk] = min((child.total - pair.total for child in children), default=INFINITE)
            if not children:
                return children
            options.append((-len(children), self._gains[risk], children))
        return max(options, key=lambda option: option[:2])[2]

    def _without(self, pair: _Pair, risk: Risk) -> Iterator[_Pair]:
        for side in _SIDES:
            if choice := self._solve(side, pair[side].avoided | {risk}):
                yield pair.having(side, choice)

    def _least_total(self, alone: _Pair) -> int:
        """The total of the cheapest flow. Its paths are tried as pairs on the way."""
        network, (one, two) = self._searcher.network, self._members
        usable = network.up & ~network.avoided_links
        if len(one.excluded) and len(two.excluded):
            usable = usable & ((one.excluded & two.excluded) == 0)
        links = np.flatnonzero(usable)
        objective = self._query.queries[0].optimize
        weights = {"delay": network.delay, "te_metric": network.te_metric, "hops": np.ones_like(network.cost)}
        metric = weights.get(objective, network.cost)[links]
        flow = cheapest_flow(
            Arcs(network.source[links], network.target[links], metric),
            len(network.node_ids),
            (one.source, two.source),
            (one.destination, two.destination),
            set(map(network.node, self._risks.common_ends)) if self._risks.kind == "node" else None,
        )
        least = alone.total if objective == "segments" and flow.paths else flow.total
        for path in flow.paths:
            kept_free = self._risks.of_links(network.link_ids[link] for link in links[path])
            for side in _SIDES:
                if self._best_total > least and not self._is_late() and (choice := self._solve(side, kept_free)):
                    self._give_way(1 - side, choice)
        return least

    def _give_way(self, side: int, other: _Choice) -> None:
        """Try the pair in which this side avoids all of the other's path."""
        if choice := self._solve(side, other.risks):
            self._consider(_Pair(other, other).having(side, choice))

    def _consider(self, pair: _Pair) -> None:
        if pair.total < self._best_total and not pair.shared:
            self._best, self._best_total = pair, pair.total

    def _solve(self, side: int, avoided: frozenset[Risk]) -> _Choice | None:
        if (side, avoided) in self._solved:
            return self._solved[side, avoided]
        network, numbered, query = self._searcher.network, self._members[side], self._query.queries[side]
        excluded = numbered.excluded.copy() if len(numbered.excluded) else np.zeros(len(network.link_ids), np.uint8)
        for risk in avoided:
            excluded[self._risks.links(risk)] = 1
        numbered = numbered._replace(excluded=excluded)
        labels, point = self._searcher.best(numbered, query.optimize)
        self._exact &= labels.is_exact
        choice = None
        if point:
            segments = self._searcher.path(numbered, query.optimize, labels, point).segments
            path = trace(self._searcher.quotes, query.source, segments, numbered.about_te_metric, numbered.about_hops)
            choice = _Choice(avoided, point.rank(query.optimize)[0], path, self._risks.of(path))
        self._solved[side, avoided] = choice
        return choice

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def _why_none(self, alone: _Pair, least: int) -> str:
        query = self._query
        wanted = f"{'SRLG' if query.disjoint == 'srlg' else query.disjoint}-disjoint pair"
        if not self._exact:
            return (
                f"the search found no {wanted} within {query.time_limit_s:g} s, but one may exist; raise time_limit_s"
            )
        for risk in sorted(alone.shared):
            if not self._is_late() and not any(self._without(alone, risk)):
                return f"there is no {wanted}: neither path can avoid {describe(risk)}"
        if least >= INFINITE:
            return f"there is no {wanted}: the usable links leave no room for two paths between these ends"
        return f"there is no {wanted} within the two queries' bounds and segment limits"
