import pytest

import pce
from pce.generate import three_layer_network
from pce.model.document import topology_from_document
from pce.model.queries import Constraints
from pce.paths.engine import PathEngine
from tests.paths.networks import network
from tests.paths.reference import points


def in_area(area, *links):
    return [(*link, {"area": area}) for link in links]


def flattened(topology):
    fields = ("source", "target", "igp_cost", "delay_us")
    links = [{name: getattr(link, name) for name in fields} for link in topology.links.values()]
    return topology_from_document({"nodes": [{"id": node} for node in topology.nodes], "links": links})


@pytest.mark.parametrize("seed", range(3))
def test_three_layer_fronts_equal_those_without_areas(seed):
    topology = three_layer_network(7, seed, pairs=3, access=4)
    with_areas, flat = pce.PathFinder(topology), pce.PathFinder(flattened(topology))
    for source in ("ACC1.0.0", "ACC5.2.3", "AGG2.1.0", "AGG7.0.1", "ABR0.3.0", "ABR0.4.1"):
        for msd in (2, 3, 10):
            expected, found = (finder.fronts(source, max_segments=msd) for finder in (flat, with_areas))
            for node in expected:
                assert points(found[node]) == points(expected[node]), (source, node, msd)


def test_one_segment_spreads_over_both_border_routers():
    links = in_area("1", ("A", "X", 1, 5), ("A", "Y", 1, 9)) + in_area("0", ("X", "B", 1, 1), ("Y", "B", 1, 1))
    assert points(pce.PathFinder(network(*links)).fronts("A")["B"]) == [(1, 10, 2), (2, 6, 2)]


def test_node_segment_takes_no_short_cut_through_a_third_area():
    backbone = in_area("0", ("A", "X", 1, 1), ("X", "Y", 50, 50), ("Y", "B", 1, 1))
    finder = pce.PathFinder(network(*backbone, *in_area("1", ("X", "M", 1, 1), ("M", "Y", 1, 1))))
    assert points(finder.fronts("A")["B"]) == [(1, 52, 52), (2, 4, 4)]


def test_area_without_a_border_router_is_named_and_unreachable():
    finder = pce.PathFinder(network(*in_area("0", ("A", "B", 1, 1)), *in_area("east", ("C", "D", 1, 1))))
    (warning,) = finder.warnings
    assert 'area "east" has no border router' in warning
    assert finder.path("A", "C").path is None
    assert finder.path("C", "D").path.igp_cost == 1


def test_split_backbone_is_named_and_no_node_segment_crosses_it():
    halves = in_area("0", ("A", "X", 1, 1), ("Y", "B", 1, 1))
    finder = pce.PathFinder(network(*halves, *in_area("1", ("X", "M", 1, 1), ("M", "Y", 1, 1))))
    (warning,) = finder.warnings
    assert "is split" in warning
    assert finder.path("A", "B", max_segments=1).path is None
    assert [segment.node for segment in finder.path("A", "B").path.segments] in (["M", "B"], ["Y", "B"])


def test_query_for_one_destination_builds_rows_only_in_the_areas_that_it_needs():
    engine = PathEngine(three_layer_network(12, pairs=2, access=3))
    assert engine.fronts("ACC1.0.0", Constraints(), "ACC9.1.2")["ACC9.1.2"]
    areas = zip(engine.network.area_ids, engine.graph.algorithms[0].areas, strict=True)
    assert {name for name, area in areas if area.built[area.slot < 0].any()} <= {"1", "9"}
