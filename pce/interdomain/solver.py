"""One domain's step in the backward recursion: ID-MCP (section 5.2), pID-MCP (5.4.1) and their heuristics (5.4.2)."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pce.igp.network import Network
from pce.interdomain.arrivals import Arrivals, search_arrivals
from pce.interdomain.cache import SearchCache
from pce.interdomain.pieces import Exits, Pieces, PieceSearch, WeightedDomain
from pce.interdomain.search.backward import Seeds
from pce.interdomain.search.graph import link_weights
from pce.interdomain.search.join import Sums, join
from pce.interdomain.search.labels import Ints, ShouldStop
from pce.interdomain.vspt import Piece, Solution, Vspt, best_first
from pce.model.domains import MAX_VSPT_PATHS, Criteria
from pce.model.elements import BorderLink, Link, Node
from pce.model.errors import TooLargeError
from pce.model.topology import Topology

CACHE_BYTES = 512 * 2**20
_MOST_METRIC_SETS = 3


def _never() -> bool:
    return False


class _Onward(NamedTuple):
    """A way out of the domain: a neighbour's entry, the weights assumed beyond it, and the tails that may follow."""

    entry: str
    weights: Ints
    tails: range


class _Part(NamedTuple):
    """What one search gave, and for each of its seeds the first tail that may follow and the one past the last."""

    pieces: Pieces
    exits: Exits
    paths_by_node: Ints
    tails: Ints


class DomainSolver:
    """Solves one topology's share of any request, from any thread. A method raises `TimeoutError` if told to stop.

    `reserved_labels` of the MSD stay free in each piece that leaves the domain, for the next domain's binding SID.
    """

    def __init__(self, topology: Topology, reserved_labels: int = 0, cache_bytes: int = CACHE_BYTES) -> None:
        self.topology = topology
        self.reserved_labels = reserved_labels
        self.network = Network(topology)
        self.weighted = lru_cache(_MOST_METRIC_SETS)(partial(WeightedDomain, self.network))
        self._searches: SearchCache[PieceSearch] = SearchCache(cache_bytes)
        self._arrivals_budget = cache_bytes // 2
        self._arrivals: SearchCache[Arrivals] = SearchCache(self._arrivals_budget)
        self._borders: dict[str, dict[str, list[BorderLink]]] = defaultdict(dict)
        for link in topology.border_links.values():
            if link.up and topology.nodes[link.source].sr:
                self._borders[link.domain].setdefault(link.target, []).append(link)

    def to_destination(
        self, entries: Sequence[str], destination: str, criteria: Criteria, should_stop: ShouldStop = _never
    ) -> Solution:
        """The VSPT of the last domain."""
        nothing = np.zeros((1, len(criteria.max)), np.int64)
        node = self.network.node_index[self.topology.node(destination).id]
        exits = Exits(Seeds(np.array([node]), nothing, np.zeros(1, np.int64)), [None], [destination], nothing, labels=0)
        numbered, metrics, bounds = self._numbered(entries), criteria.metrics, _bounds(criteria)
        goal, tails = (None, destination), np.array([[0, 1]])
        arrivals = [found for entry in numbered if (found := self._arrivals.covering((metrics, entry), bounds))]
        if not criteria.reuses_pieces:
            parts = [_part(self._new_search(exits, criteria, should_stop), tails, numbered, should_stop)]
        elif len(arrivals) == len(numbered) and not self._searches.covering((metrics, goal), bounds):
            parts = [_Part(each.pieces(node), exits, each.paths_by_node, tails) for each in arrivals]
        else:
            parts = [_part(self._kept_search(goal, exits, metrics, bounds, should_stop), tails, numbered, should_stop)]
        return self._solve(parts, Vspt([destination], nothing, True), np.zeros(1, np.int64), criteria, should_stop)

    def to_neighbour(
        self,
        entries: Sequence[str],
        neighbour: str,
        received: Vspt,
        criteria: Criteria,
        should_stop: ShouldStop = _never,
        initial_weights: bool = True,
    ) -> Solution:
        """The VSPT of any other domain, given its neighbour's.

        With `initial_weights`, pID-MCP and kpID-MCP start from the least that each of the neighbour's entries
        offers (equation 2); without, from zero, as a search ahead of the request has to.
        """
        self.weighted(criteria.metrics)
        numbered = self._numbered(entries)
        order, ranges = _by_entry(received)
        tails = received.metrics[order]
        ranges = {entry: rows for entry, rows in ranges.items() if entry in self._borders.get(neighbour, ())}
        if criteria.algorithm == "pid-mcp":
            floors = {entry: tails[rows].min(axis=0) * initial_weights for entry, rows in ranges.items()}
            ways = [_Onward(entry, floors[entry], rows) for entry, rows in ranges.items()]
        else:
            ways = [_Onward(entry, tails[row], range(row, row + 1)) for entry, rows in ranges.items() for row in rows]
        if criteria.reuses_pieces:
            parts = [self._kept_part(numbered, neighbour, way, criteria, should_stop) for way in ways]
        elif ways:
            exits, onward = self._exits(neighbour, ways, criteria)
            parts = [_part(self._new_search(exits, criteria, should_stop), onward, numbered, should_stop)]
        else:
            parts = []
        return self._solve(parts, received, order, criteria, should_stop)

    def prepare(self, bounds: Mapping[str, int], should_stop: ShouldStop = _never) -> None:
        """Precompute a class of service: pieces to each neighbour and from each entry, for requests within `bounds`."""
        criteria = Criteria(max=dict(bounds))
        if table := self.weighted(criteria.metrics).table:
            table.whole(should_stop)
        neighbours = {link.domain for link in self.topology.border_links.values()}
        entries = {neighbour: self._numbered(entries_from(self.topology, neighbour)) for neighbour in neighbours}
        for neighbour, borders in self._borders.items():
            for entry in borders:
                exits, _ = self._exits(neighbour, [_Onward(entry, np.zeros(len(bounds), np.int64), range(0))], criteria)
                search = self._kept_search((neighbour, entry), exits, criteria.metrics, _bounds(criteria), should_stop)
                search.prepare(should_stop)
                for previous in neighbours - {neighbour}:
                    search.pieces(entries[previous], should_stop)
                self._searches.trim()
        # Where these are too many to keep, each destination is searched for when it is first asked about.
        with suppress(TooLargeError):
            self._prepare_arrivals(set().union(*entries.values()), criteria, should_stop)

    def _prepare_arrivals(self, entries: set[int], criteria: Criteria, should_stop: ShouldStop) -> None:
        metrics, bounds, held = criteria.metrics, _bounds(criteria), 0
        lacking = sorted(entry for entry in entries if not self._arrivals.covering((metrics, entry), bounds))
        searches = search_arrivals(self.weighted(metrics), lacking, bounds, should_stop)
        for entry, arrivals in zip(lacking, searches, strict=False):
            if (held := held + arrivals.size) > self._arrivals_budget:
                return
            self._arrivals.add((metrics, entry), arrivals)
            self._arrivals.trim()

    def _numbered(self, nodes: Sequence[str]) -> tuple[int, ...]:
        return tuple(self.network.node_index[self.topology.node(node).id] for node in nodes)

    def _exits(self, neighbour: str, ways: Sequence[_Onward], criteria: Criteria) -> tuple[Exits, Ints]:
        """A seed for each border link of each way. pID-MCP compares paths only if they reach the same entry."""
        pairs = [(number, link) for number, way in enumerate(ways) for link in self._borders[neighbour][way.entry]]
        way_of = np.array([number for number, _ in pairs])
        beyond = np.array([way.weights for way in ways])[way_of]
        seeds = Seeds(
            node=np.array([self.network.node_index[link.source] for _, link in pairs]),
            weights=beyond + link_weights((link for _, link in pairs), criteria.metrics),
            group=way_of * (criteria.algorithm == "pid-mcp"),
        )
        links, ends = [link.id for _, link in pairs], [link.target for _, link in pairs]
        exits = Exits(seeds, links, ends, beyond, labels=1 + self.reserved_labels)
        return exits, np.array([(way.tails.start, way.tails.stop) for way in ways])[way_of]

    def _new_search(self, exits: Exits, criteria: Criteria, should_stop: ShouldStop) -> PieceSearch:
        return PieceSearch(self.weighted(criteria.metrics), exits, _bounds(criteria), criteria.k or 0, should_stop)

    def _kept_part(
        self, entries: tuple[int, ...], neighbour: str, way: _Onward, criteria: Criteria, should_stop: ShouldStop
    ) -> _Part:
        # Lowering the bounds by the initial weights prunes as they would, and leaves the pieces fit for other requests.
        exits, onward = self._exits(neighbour, [way._replace(weights=np.zeros_like(way.weights))], criteria)
        bounds = _bounds(criteria) - way.weights
        search = self._kept_search((neighbour, way.entry), exits, criteria.metrics, bounds, should_stop)
        return _part(search, onward, entries, should_stop)

    def _kept_search(
        self, goal: tuple[str | None, str], exits: Exits, metrics: Sequence[str], bounds: Ints, should_stop: ShouldStop
    ) -> PieceSearch:
        if (search := self._searches.covering((metrics, goal), bounds)) is None:
            search = PieceSearch(self.weighted(metrics), exits, bounds, 0, should_stop)
            self._searches.add((metrics, goal), search)
        return search

    def _solve(
        self, parts: Sequence[_Part], received: Vspt, order: Ints, criteria: Criteria, should_stop: ShouldStop
    ) -> Solution:
        """Join the parts' pieces to the received paths, which their tails number in the given order."""
        found, bounds = [part.pieces for part in parts], _bounds(criteria)
        self._searches.trim()
        is_exact = received.exact and criteria.algorithm != "oid-mcp" and not criteria.k
        is_exact = is_exact and all(pieces.exact for pieces in found)
        if not parts:
            return Solution(Vspt([], received.metrics[:0], is_exact), [], [], [], 0)
        onward = np.concatenate([part.tails[part.pieces.seed] for part in parts])
        sums = Sums(
            entry=np.concatenate([pieces.entry for pieces in found]),
            pieces=np.concatenate([pieces.metrics for pieces in found]),
            first=onward[:, 0].copy(),
            end=onward[:, 1].copy(),
            tails=received.metrics[order],
        )
        piece, tail = join(sums, bounds, should_stop)
        metrics = sums.pieces[piece] + sums.tails[tail]
        ranked = _ranked(sums.entry[piece], metrics, criteria)
        used, piece = np.unique(piece[ranked], return_inverse=True)
        pieces = self._named(parts, used)
        return Solution(
            vspt=Vspt([pieces[number].entry for number in piece.tolist()], metrics[ranked], is_exact),
            pieces=pieces,
            piece=piece.tolist(),
            tail=order[tail[ranked]].tolist(),
            most_kept=int(np.sum([part.paths_by_node for part in parts], axis=0).max()),
        )

    def _named(self, parts: Sequence[_Part], used: Ints) -> list[Piece]:
        """The used pieces, which are numbered through all parts in turn."""
        node_ids, link_ids = self.network.node_ids, self.network.link_ids
        named = []
        for part in parts:
            pieces = part.pieces
            rows = used[(used >= 0) & (used < len(pieces.entry))]
            used = used - len(pieces.entry)
            columns = (pieces.entry, pieces.codes, pieces.lengths, pieces.seed, pieces.metrics)
            for entry, codes, length, seed, metrics in zip(*(column[rows].tolist() for column in columns), strict=True):
                steps = [("node", node_ids[c]) if c >= 0 else ("adjacency", link_ids[~c]) for c in codes[:length]]
                if border := part.exits.links[seed]:
                    steps.append(("adjacency", border))
                named.append(Piece(node_ids[entry], part.exits.ends[seed], tuple(steps), tuple(metrics)))
        return named


def entries_from(topology: Topology, neighbour: str, destination: str | None = None) -> tuple[str, ...]:
    """The sources of the domain's border links to the neighbour. A link that is down may still be up the other way.

    A router without Segment Routing cannot read a binding SID, so it is an entry only for paths that end there.
    """
    sources = {link.source for link in topology.border_links.values() if link.domain == neighbour}
    return tuple(sorted(node for node in sources if topology.nodes[node].sr or node == destination))


def _part(search: PieceSearch, tails: Ints, entries: tuple[int, ...], should_stop: ShouldStop) -> _Part:
    return _Part(search.pieces(entries, should_stop), search.exits, search.paths_by_node, tails)


def _bounds(criteria: Criteria) -> Ints:
    return np.array([criteria.max[metric] for metric in criteria.metrics], np.int64)


def _by_entry(vspt: Vspt) -> tuple[Ints, dict[str, range]]:
    """The paths in order of entry and then of metrics, and each entry's stretch of that order."""
    numbers = {entry: number for number, entry in enumerate(dict.fromkeys(vspt.entries))}
    entry = np.array([numbers[entry] for entry in vspt.entries], np.int64)
    order = np.lexsort((*vspt.metrics.T[::-1], entry))
    first = np.searchsorted(entry[order], np.arange(len(numbers) + 1)).tolist()
    return order, {name: range(first[number], first[number + 1]) for name, number in numbers.items()}


def _ranked(entry: Ints, metrics: Ints, criteria: Criteria) -> Ints:
    """The paths that go into the VSPT, best first. oID-MCP has one for an entry, and kID-MCP k."""
    ranked = best_first(metrics, _bounds(criteria))
    if most := {"oid-mcp": 1, "id-mcp": criteria.k}.get(criteria.algorithm):
        seen: Counter[int] = Counter()
        is_kept = np.zeros(len(ranked), np.bool_)
        for position, node in enumerate(entry[ranked].tolist()):
            seen[node] += 1
            is_kept[position] = seen[node] <= most
        ranked = ranked[is_kept]
    if len(ranked) > MAX_VSPT_PATHS:
        raise TooLargeError(f"there are over {MAX_VSPT_PATHS:,} non-dominated paths; tighten `max`, or set `k`")
    return ranked


def compile_kernels() -> None:
    """Run every kernel once: a triangle with areas, whose detour does not fit an MSD of 1."""
    links = [
        Link(id=ends, source=ends[0], target=ends[1], igp_cost=1, delay_us=delay, area=area)
        for ends, delay, area in (("ab", 1, "1"), ("bc", 1, "1"), ("ac", 9, "1"), ("ca", 1, "0"))
    ]
    border = BorderLink(id="az", source="a", target="z", domain="Z", igp_cost=1, delay_us=1)
    solver = DomainSolver(Topology([Node(id=name, msd=1) for name in "abc"], links, [border]))
    criteria = Criteria(max={"delay_us": 10, "igp_cost": 10})
    solver.to_destination(["a"], "c", criteria)
    solver.prepare(criteria.max)
