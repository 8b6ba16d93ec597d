import pytest

from pce.formats import parse_topology


def filled(text, field, **options):
    topology = parse_topology(text.encode(), direction="one", **options)
    return [getattr(link, field) for link in topology.links.values()], "\n".join(topology.warnings)


DELAYS = """\
from,to,delay_us,length_km,from_lon,from_lat,to_lon,to_lat
A,B,7,1000,10,0,11,0
B,C,,100,,,0,0
B,A,,,,,,
A,C,,,,,,
"""


def test_a_delay_comes_from_the_length_then_the_coordinates_then_the_median():
    delays, warnings = filled(DELAYS, "delay_us")
    # One degree of the equator is 111.2 km, and (0, 0) is no position.
    assert delays == [7, 500, 556, 500]
    for rule in ("km of length (line 3)", "between the ends (line 4)", "median of the others"):
        assert rule in warnings


def test_the_default_delay_is_the_last_resort_but_for_a_placeholder():
    assert filled(DELAYS, "delay_us", default_delay="2ms")[0] == [7, 500, 556, 2000]
    delays, warnings = filled("from,to\nA,B\n", "delay_us")
    assert delays == [1000]
    assert "placeholder" in warnings


@pytest.mark.parametrize(
    ("capacities", "costs"),
    [(["100G", "10G", "30G", ""], [1, 10, 3, 1]), (["400G", "100G"], [1, 4]), (["1bps"], [2**24 - 1])],
)
def test_a_cost_comes_from_the_capacity_or_is_1(capacities, costs):
    found, warnings = filled("from,to,capacity\n" + "".join(f"A,B,{each}\n" for each in capacities), "igp_cost")
    assert found == costs
    assert "divided by the capacity" in warnings


@pytest.mark.parametrize(
    ("weights", "costs"),
    [
        (["2", "10"], [2, 10]),
        (["2.5", "1", "0.25"], [250, 100, 25]),
        (["0.123456789", "100", "1e-9"], [12346, 10**7, 1]),
    ],
)
def test_weights_are_scaled_alike_until_they_are_whole(weights, costs):
    assert filled("from,to,weight\n" + "".join(f"A,B,{each}\n" for each in weights), "igp_cost")[0] == costs


def test_only_a_delay_that_rests_on_nothing_is_marked_as_assumed():
    for options in ({}, {"default_delay": "2ms"}):
        assert filled(DELAYS, "delay_assumed", **options)[0] == [False, False, False, True]
    assert filled("from,to\nA,B\n", "delay_assumed")[0] == [True]
    assert filled("from,to,rtt_ms\nA,B,4\n", "delay_assumed")[0] == [False]
