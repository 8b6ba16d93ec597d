"""Whether any ECMP branch of a node segment takes an excluded link."""

from pce.igp.spf import NODE_BITS
from pce.igp.sr_graph.algorithm import Plane
from pce.igp.sr_graph.area import Area, has_bit
from pce.jit.kernels import step
from pce.jit.primitives import BITS_AT_ONCE, lowest_bit, wide
from pce.paths.best2cop.labels import WALKS_AT_ONCE, Search


@step
def is_tainted(search: Search, plane: Plane, area: Area, row: int, node: int, clean: int) -> bool:
    """Search the row's DAG backwards from the node. `clean` is a node known to be untainted, such as the row's own.

    `search.verdict` has a page for each of the rows that walk side by side. It remembers for each node the row that
    last judged it, doubled, plus 1 if it was tainted.
    """
    verdict, trail, excluded, dag = search.verdict, search.trail, search.excluded, area.dag
    first, behind, link, into_arc = area.into.first, area.into.head, area.into.link, area.into_arc
    untainted = 2 * (1 + ((2 * area.index + plane.flex_algo) << NODE_BITS | row))
    page = row % WALKS_AT_ONCE * area.size
    verdict[page + clean] = untainted
    if verdict[page + node] | 1 == untainted | 1:
        return bool(verdict[page + node] != untainted)
    row_start, depth, position = row * area.row_words, 0, wide(first[node])
    while True:
        count, doubtful = min(first[node + 1] - position, BITS_AT_ONCE), 0
        for bit in range(count):
            doubtful |= has_bit(dag, row_start, wide(into_arc[position + bit])) << bit
        while doubtful:
            at = position + lowest_bit(doubtful)
            if excluded[link[at]] | (verdict[page + behind[at]] != untainted):
                break
            doubtful &= doubtful - 1
        if doubtful:
            position += lowest_bit(doubtful)
            previous = wide(behind[position])
            if excluded[link[position]] or verdict[page + previous] == untainted + 1:
                break
            trail[depth], trail[depth + 1] = node, position + 1
            depth += 2
            node, position = previous, wide(first[previous])
        elif position + count < first[node + 1]:
            position += count
        else:
            verdict[page + node] = untainted
            if not depth:
                return False
            depth -= 2
            node, position = trail[depth], trail[depth + 1]
    verdict[page + node] = untainted + 1
    for at in range(0, depth, 2):
        verdict[page + trail[at]] = untainted + 1
    return True
