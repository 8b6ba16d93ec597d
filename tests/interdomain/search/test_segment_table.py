"""The table of segments is a layout of what `Igp` says."""

import numpy as np
import pytest

from pce.interdomain.search.graph import weighted_graph
from pce.interdomain.search.segment_table import UNREACHABLE, SegmentTable
from tests.igp.cases import networks


@pytest.mark.parametrize("areas", [0, 3])
def test_each_segment_has_its_worst_case_and_hangs_from_a_router_that_it_passes(areas):
    for seed, _, igp in networks(areas):
        network = igp.network
        routers = np.arange(seed % 2, network.node_count, 1 + seed % 2, dtype=np.int32)
        table = SegmentTable(igp, weighted_graph(network, ("igp_cost", "delay_us")), routers).whole(lambda: False)
        for row, target in enumerate(routers.tolist()):
            costs = igp.worst_to(target, network.cost)
            for slot, source in enumerate(routers.tolist()):
                route = igp.node_segment(source, target, False)
                expected = [costs[source], route.delay_us] if route else [UNREACHABLE] * 2
                assert table.worst[row, slot].tolist() == expected, (seed, source, target)
                if route and source != target:
                    assert routers[table.parent[row, slot]] in network.target[route.link]
                else:
                    assert table.parent[row, slot] == -1
