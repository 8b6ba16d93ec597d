"""The planners' tables are a layout of what `Igp` says."""

from itertools import product

import pytest

from pce.igp.ecmp import NONE
from pce.traffic.routes import all_routes
from tests.igp.cases import networks


@pytest.mark.parametrize("areas", [0, 3])
def test_the_table_of_all_pairs_holds_each_node_segment(areas):
    for seed, _, igp in networks(areas):
        table = all_routes(igp)
        for number, ends in enumerate(product(range(table.nodes), repeat=2)):
            cells, route = slice(*table.first[number : number + 2]), igp.node_segment(*ends, False)
            expected = (route.link.tolist(), route.share.tolist(), route.delay_us) if route else ([], [], NONE)
            assert (table.link[cells].tolist(), table.share[cells].tolist(), table.delay[number]) == expected, seed
