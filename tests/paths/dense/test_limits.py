"""What a search on the table of segments does where the table, or a front, would be too large."""

from dataclasses import replace

import pytest

import pce
from pce.generate import three_layer_network
from pce.model.errors import TooLargeError
from pce.model.topology import Topology
from pce.paths import searcher
from pce.paths.dense import table_search
from pce.paths.engine import PathEngine
from tests.paths.best2cop.test_grain import ladder
from tests.paths.networks import network
from tests.paths.reference import points


@pytest.fixture
def levels():
    ospf = three_layer_network(4, pairs=2, access=3)
    return Topology(ospf.nodes.values(), [replace(link, level=1 + (link.area == "0")) for link in ospf.links.values()])


def far_ends(topology):
    access = [name for name in topology.nodes if name.startswith("ACC")]
    return access[0], access[-1]


def test_a_thin_corridor_is_exact_whatever_the_size_of_the_network(levels, monkeypatch):
    expected = pce.PathFinder(levels).path(*far_ends(levels))
    monkeypatch.setattr(table_search, "MAX_PAIRS", (len(levels.nodes) // 3) ** 2)
    assert expected.exact and expected.path
    assert pce.PathFinder(levels).path(*far_ends(levels)) == expected


@pytest.mark.parametrize("to_one", [False, True])
def test_a_table_that_is_cut_short_gives_true_paths_and_says_that_it_is_not_exact(levels, monkeypatch, to_one):
    source, destination = far_ends(levels)
    monkeypatch.setattr(table_search, "MAX_PAIRS", 5 * len(levels.nodes))
    fronts = pce.PathFinder(levels).fronts(source, destination if to_one else None)
    assert (fronts.exact, fronts.delay_error_us) == (False, 0)
    assert fronts[destination]
    for path in fronts[destination]:
        assert points([PathEngine(levels).trace(source, path.segments)]) == points([path])


def test_too_many_destinations_are_refused(levels, monkeypatch):
    monkeypatch.setattr(table_search, "MAX_ENDS", 10)
    with pytest.raises(TooLargeError, match="up to 10 destinations at once"):
        pce.PathFinder(levels).fronts(far_ends(levels)[0])


def test_rows_that_lack_segments_stand_in_for_a_large_table_and_say_so(monkeypatch):
    inner, backbone = {"area": "1"}, {"area": "0"}
    in_series = network(("A", "X", 1, 1, inner), ("X", "Y", 1, 1, inner), ("X", "B", 9, 1, backbone), ("Y", "B", 1, 1))
    assert pce.PathFinder(in_series).fronts("A").exact
    monkeypatch.setattr(searcher, "MAX_PAIRS", 4)
    fronts = pce.PathFinder(in_series).fronts("A")
    assert not fronts.exact
    assert fronts["B"]


@pytest.mark.parametrize("grain", [3, 20])
def test_a_grain_loses_no_more_than_it_says(grain):
    finder = pce.PathFinder(ladder(6, 7))
    exact, coarse = finder.fronts("n0", max_hops=99), finder.fronts("n0", max_hops=99, delay_grain_us=grain * 7)
    assert exact.exact and not coarse.exact
    assert len(coarse["n6"]) < len(exact["n6"])
    for segments, delay, cost in points(exact["n6"]):
        assert any(
            s <= segments and c <= cost and d <= delay + coarse.delay_error_us for s, d, c in points(coarse["n6"])
        )
