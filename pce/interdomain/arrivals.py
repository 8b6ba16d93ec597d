"""The last domain's pieces, precomputed: from an entry to every router, so that a new destination needs no search.

This is the backward search over segments, run on the domain with every link and every node segment turned round.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pce.interdomain.pieces import Pieces, WeightedDomain
from pce.interdomain.search.backward import Seeds, Tree, search_segments
from pce.interdomain.search.encoding import read_turned_lists
from pce.interdomain.search.graph import turned_graph
from pce.interdomain.search.labels import METRICS, Ints, ShouldStop
from pce.interdomain.search.segment_table import turned_table


class Arrivals:
    """The non-dominated segment lists within `bounds` and the entry's MSD, from one entry to each node."""

    def __init__(self, entry: int, bounds: Ints, tree: Tree) -> None:
        self.bounds = bounds
        self.size = tree.labels.nbytes + tree.first.nbytes
        self.paths_by_node = np.diff(tree.first)
        self._entry = entry
        self._tree = tree

    def pieces(self, destination: int) -> Pieces:
        chosen = self._tree.at([destination])
        codes, lengths = read_turned_lists(self._tree, chosen)
        return Pieces(
            entry=np.full(len(chosen), self._entry, np.int64),
            metrics=self._tree.labels[chosen, METRICS:],
            seed=np.zeros(len(chosen), np.int64),
            codes=codes,
            lengths=lengths,
            exact=True,
        )


def search_arrivals(
    domain: WeightedDomain, entries: Iterable[int], bounds: Ints, should_stop: ShouldStop
) -> Iterator[Arrivals]:
    """One for each entry in turn; none in a domain that is too large for a table of all its segments."""
    if domain.table is None:
        return
    graph, table = turned_graph(domain.graph), turned_table(domain.table.whole(should_stop))
    for entry in entries:
        seeds = Seeds(np.array([entry]), np.zeros((1, len(bounds)), np.int64), np.zeros(1, np.int64))
        tree = search_segments(graph, table, seeds, bounds, 0, int(domain.msd[entry]), should_stop)
        yield Arrivals(entry, bounds, tree)
