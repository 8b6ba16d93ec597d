import random

import pytest

import pce
from pce.paths import row_search, searcher
from tests.paths.networks import SEEDS, network, random_network
from tests.paths.reference import Reference, points


def ladder(rungs, unit_us):
    """Each rung is a choice between a cheap link and a fast one, and no mix of choices beats another."""
    links = [
        (f"n{rung}", f"n{rung + 1}", cost, delay, {"bidirectional": False})
        for rung in range(rungs)
        for cost, delay in ((1, unit_us << rung), (1 + (1 << rung), 0))
    ]
    return network(*links, nodes=[{"id": "n0", "msd": rungs}])


def assert_within_error(coarse, exact, error_us, bound_us):
    for segments, delay, cost in exact:
        if delay + error_us <= bound_us:
            assert any(s <= segments and d <= delay + error_us and c <= cost for s, d, c in coarse)


def test_coarse_fronts_keep_their_error_bound_and_quote_true_delays():
    dropped = 0
    for seed in SEEDS:
        rng = random.Random(seed)
        topology = random_network(rng, size=12)
        finder, reference = pce.PathFinder(topology), Reference(topology)
        grain, bound = rng.choice((2, 5, 16)), rng.choice((30, 1000))
        exact = finder.fronts("n0", max_delay_us=bound)
        coarse = finder.fronts("n0", max_delay_us=bound, delay_grain_us=grain)
        assert (coarse.exact, coarse.delay_error_us) == (False, grain * topology.nodes["n0"].msd)
        for node, paths in coarse.items():
            for path in paths:
                reference.replay("n0", path)
                assert path.delay_us <= bound
            assert_within_error(points(paths), points(exact[node]), coarse.delay_error_us, bound)
            assert (finder.path("n0", node, max_delay_us=bound, delay_grain_us=grain).path is None) == (not exact[node])
            dropped += len(exact[node]) - len(paths)
    assert dropped > 0


def test_front_of_a_thousand_points_is_exact():
    fronts = pce.PathFinder(ladder(10, 1)).fronts("n0")
    assert fronts.exact
    assert len({(path.delay_us, path.igp_cost) for path in fronts["n10"]}) == 1024


def test_front_past_the_limit_turns_coarse_and_says_so():
    fronts = pce.PathFinder(ladder(13, 7)).fronts("n0")
    assert (fronts.exact, fronts.delay_error_us) == (False, 13 * searcher.FIRST_FALLBACK_GRAIN_US)
    exact = [(13, 7 * slow, 13 + 2**13 - 1 - slow) for slow in range(0, 2**13, 97)]
    assert_within_error(points(fronts["n13"]), exact, fronts.delay_error_us, 10**9)


def test_search_that_outgrows_its_memory_gets_more(monkeypatch):
    topology = ladder(8, 1)
    expected = dict(pce.PathFinder(topology).fronts("n0"))
    monkeypatch.setattr(row_search, "_usual_capacity", lambda room: 8)
    finder = pce.PathFinder(topology)
    for _ in range(2):
        assert dict(finder.fronts("n0")) == expected


@pytest.mark.parametrize(("rungs", "grain"), [(8, None), (8, 20), (13, None)])
def test_source_in_trouble_among_others_is_answered_as_if_alone(monkeypatch, rungs, grain):
    topology = ladder(rungs, 7)
    sources = [f"n{rungs - 1}", "n0", f"n{rungs - 2}"]
    alone = [pce.PathFinder(topology).fronts(source, delay_grain_us=grain) for source in sources]
    monkeypatch.setattr(row_search, "_usual_capacity", lambda room: 64)
    together = dict(pce.PathFinder(topology).all_fronts(sources, delay_grain_us=grain))
    assert list(together.values()) == alone
    assert [fronts.delay_error_us for fronts in together.values()] == [fronts.delay_error_us for fronts in alone]
