"""Whether any ECMP branch of a node segment takes an excluded link.

Routers still forward over an excluded link, so the segment has to be refused whole. Its branches are the paths to its
end in its row's DAG. A node is *clear* if every arc into it is allowed and comes from a node that is clear, which a
depth-first search backwards from the end finds out.

A search asks about many nodes of one row, so each verdict is remembered. `reader.verdict` has `ROWS_AT_ONCE` pages of
one cell a node, and rows share the pages. So a cell holds a number that names the row, plus 1 unless it is clear.
"""

from pce.igp.spf import NODE_BITS
from pce.igp.sr_graph.algorithm import AlgorithmTopology
from pce.igp.sr_graph.area import Area, has_bit
from pce.igp.sr_graph.reader import ROWS_AT_ONCE, Reader
from pce.jit.kernels import inline_step, step
from pce.jit.primitives import BITS_AT_ONCE, lowest_bit, wide


@inline_step
def forget_verdicts(reader: Reader, most_nodes: int) -> None:
    """Before each search, since verdicts hold only for one graph and one set of excluded links."""
    if reader.any_restricted:
        verdict = reader.verdict
        for cell in range(ROWS_AT_ONCE * most_nodes):
            verdict[cell] = 0


@step
def has_excluded_branch(
    reader: Reader, algorithm: AlgorithmTopology, area: Area, row: int, node: int, known_clear: int
) -> bool:
    """For the segment from `row` to `node`. `known_clear` is a node at which the search may stop, such as `row`."""
    verdict, stack, first = reader.verdict, reader.stack, area.into.first
    page = row % ROWS_AT_ONCE * area.size
    clear = 2 * (1 + ((2 * area.index + algorithm.flex_algo) << NODE_BITS | row))
    not_clear = clear + 1
    verdict[page + known_clear] = clear
    if verdict[page + node] | 1 == not_clear:
        return bool(verdict[page + node] == not_clear)

    # The stack has the nodes that wait for this one's verdict, each with the arc at which it goes on.
    depth, arc = 0, wide(first[node])
    while True:
        end = wide(first[node + 1])
        arc = _first_doubtful_arc(reader, area, row, page, clear, arc, end)
        if arc == end:
            verdict[page + node] = clear
            if depth == 0:
                return False
            depth -= 2
            node, arc = stack[depth], stack[depth + 1]
            continue
        upstream = wide(area.into.head[arc])
        if reader.excluded[area.into.link[arc]] or verdict[page + upstream] == not_clear:
            break
        stack[depth], stack[depth + 1] = node, arc + 1
        depth += 2
        node, arc = upstream, wide(first[upstream])

    verdict[page + node] = not_clear
    for waiting in range(0, depth, 2):
        verdict[page + stack[waiting]] = not_clear
    return True


@inline_step
def _first_doubtful_arc(reader: Reader, area: Area, row: int, page: int, clear: int, arc: int, end: int) -> int:
    """The first incoming arc of the row's DAG that is excluded or not known to come from a clear node; or `end`.

    The DAG's bits are gathered into a word first, because a branch on each could not be predicted.
    """
    into, row_start = area.into, row * area.row_words
    while arc < end:
        count, in_dag = min(end - arc, BITS_AT_ONCE), 0
        for bit in range(count):
            in_dag |= has_bit(area.dag, row_start, wide(area.into_arc[arc + bit])) << bit
        while in_dag:
            found = arc + lowest_bit(in_dag)
            if reader.excluded[into.link[found]] | (reader.verdict[page + into.head[found]] != clear):
                return found
            in_dag &= in_dag - 1
        arc += count
    return end
