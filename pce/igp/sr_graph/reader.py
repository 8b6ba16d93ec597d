"""What one thread needs to read segments from an SR graph, some of whose links a query may have excluded."""

import numpy as np

from pce.igp.network import Network
from pce.igp.spf import NO_LINKS
from pce.igp.sr_graph.area import RowScratch, make_row_scratch
from pce.jit.structs import Bytes, Int32s, Int64s, Struct

# How many rows can be read side by side without forgetting each other's verdicts.
ROWS_AT_ONCE = 32


class Reader(Struct):
    """`excluded` is by link, and `restricted` says which areas have such a link. The rest is scratch memory."""

    excluded: Bytes
    restricted: Bytes
    any_restricted: int
    rows: RowScratch
    # Of `excluded_branches`.
    verdict: Int64s
    stack: Int64s
    # Of `inter_area`. Its results for the nodes of one area are left in `metric` and `worst`.
    metric: Int64s
    worst: Int64s
    unchecked: Int32s
    queued_in: Int64s
    check_count: int


def make_reader(nodes: int, areas: int, most_nodes: int) -> Reader:
    """For graphs of up to this many nodes and areas, with up to `most_nodes` in one area."""
    return Reader(
        excluded=NO_LINKS,
        restricted=np.zeros(areas, np.uint8),
        any_restricted=0,
        rows=make_row_scratch(most_nodes),
        verdict=np.empty(ROWS_AT_ONCE * most_nodes, np.int64),
        stack=np.empty(2 * most_nodes, np.int64),
        metric=np.empty(most_nodes, np.int64),
        worst=np.empty(most_nodes, np.int64),
        unchecked=np.empty(nodes, np.int32),
        queued_in=np.zeros(nodes, np.int64),
        check_count=0,
    )


def exclude(reader: Reader, network: Network, excluded: Bytes) -> None:
    """Have the reader refuse every segment that may take one of these links."""
    if reader.excluded is not excluded:
        reader.excluded = excluded
        reader.restricted[:] = 0
        reader.restricted[network.area[excluded.nonzero()]] = 1
        reader.any_restricted = int(reader.restricted.any())
