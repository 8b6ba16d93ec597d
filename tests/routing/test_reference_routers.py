"""Cases worked out from the rule, so that the reference is held to more than the engine's agreement."""

import pytest

from pce.model.segments import NodeSegment
from tests.paths.networks import network
from tests.routing.routers import MAX_METRIC, Routers, RouteType
from tests.routing.segments import LabelSwitching, Refusal

AREA_1, AREA_2 = {"area": "1"}, {"area": "2"}
LEVEL_1, LEVEL_2 = {"area": "1", "level": 1}, {"level": 2}
LINE = [("A", "B", 1, 1), ("B", "C", 1, 1)]


def ways(topology, start, end, flex_algo=False):
    branches = Routers(topology, flex_algo).branches(start, end)
    return branches and sorted(start + "".join(link.target for link in branch) for branch in branches)


def sends(router, kind, area="0", **fields):
    return {"id": router, "advertises": [{"type": kind, "area": area} | fields]}


def test_border_router_on_the_way_turns_the_packet_into_its_own_area():
    topology = network(("A", "X", 1, 1), ("X", "Y", 1, 1), ("Y", "T", 1, 1, AREA_1), ("X", "T", 9, 1, AREA_1))
    assert Routers(topology).route("A", "T")[:2] == (RouteType.INTER_AREA, 3)
    assert ways(topology, "A", "T") == ["AXT"]


def test_level_1_beats_a_shorter_level_2():
    topology = network(("A", "T", 1, 1, LEVEL_2), ("A", "B", 5, 1, LEVEL_1), ("B", "T", 5, 1, LEVEL_1))
    assert ways(topology, "A", "T") == ["ABT"]


@pytest.mark.parametrize(("metric", "expected"), [(0, ["AXT"]), (1, ["AXT", "AYT"]), (2, ["AYT"])])
def test_advertised_metrics_choose_the_border_router(metric, expected):
    links = ("A", "X", 1, 1, AREA_1), ("A", "Y", 1, 1, AREA_1), ("X", "T", 7, 1), ("Y", "T", 1, 1)
    nodes = [sends("X", "inter_area", "1", nodes={"T": metric}), sends("Y", "inter_area", "1", nodes={"T": 1})]
    assert ways(network(*links, nodes=nodes), "A", "T") == expected


def test_default_route_carries_packets_but_no_label():
    topology = network(("A", "X", 1, 1, LEVEL_1), ("X", "T", 1, 1, LEVEL_2), nodes=[sends("X", "default", "1")])
    assert ways(topology, "A", "T") == ["AXT"]
    assert LabelSwitching(topology).prefix_segment("node", "A", "T") == Refusal.ROUTE_WITHOUT_SID
    assert ways(topology, "T", "A") is None


def test_router_that_advertises_a_route_takes_no_longer_one_of_that_type():
    links = ("A", "X", 1, 1), ("X", "T", 1, 1, AREA_1)
    for metric, expected in ((1, None), (2, ["AXT"])):
        nodes = [sends("A", "inter_area", nodes={"T": metric}), sends("X", "inter_area", nodes={"T": 1})]
        assert ways(network(*links, nodes=nodes), "A", "T") == expected


def test_stale_summaries_make_a_loop():
    links = ("A", "B", 1, 1, AREA_1), ("A", "B", 1, 1, AREA_2), ("B", "T", 1, 1, {"up": False})
    nodes = [sends("A", "inter_area", "1", nodes={"T": 1}), sends("B", "inter_area", "2", nodes={"T": 1})]
    routers = Routers(network(*links, nodes=nodes))
    assert (routers.loops("A", "T"), routers.branches("A", "T")) == (True, None)


def test_overloaded_router_is_reached_and_sends_but_is_not_passed():
    topology = network(*LINE, ("A", "C", 9, 1), nodes=[{"id": "B", "overload": True}])
    assert [ways(topology, *ends) for ends in ("AB", "BC", "AC")] == [["AB"], ["BC"], ["AC"]]


def test_link_of_maximum_metric_is_only_in_flex_algo_and_adjacency_segments():
    nodes = [{"id": name, "flex_algo_sid_index": index} for index, name in enumerate("AB")]
    legs = LabelSwitching(network(("A", "B", MAX_METRIC, 1), nodes=nodes)).segments_from("A")
    assert [leg.type for leg in legs] == ["adjacency", "flex_algo"]


def test_flex_algo_routes_on_its_own_delays_among_its_own_routers():
    links = *LINE, ("A", "C", 1, 1, {"flex_algo_delay_us": 3})
    ends = [{"id": "A", "flex_algo_transit": True}, {"id": "C", "flex_algo_sid_index": 1}]
    assert ways(network(*links, nodes=ends), "A", "C", flex_algo=True) == ["AC"]
    assert ways(network(*links, nodes=[*ends, {"id": "B", "flex_algo_transit": True}]), "A", "C", True) == ["ABC"]


@pytest.mark.parametrize(
    ("transit", "refusal"),
    [
        ({"sr": False}, None),
        ({"sr": False, "learned": True}, Refusal.SENDER_WITHOUT_SR),
        ({"srgb": [16_000, 16_005], "learned": True}, None),
        ({"srgb": [16_000, 16_004], "learned": True}, Refusal.SRGB_TOO_SMALL),
    ],
)
def test_learned_transit_router_must_switch_the_label(transit, refusal):
    topology = network(*LINE, nodes=[{"id": "B"} | transit, {"id": "C", "sid_index": 5}])
    sent = LabelSwitching(topology).send("A", [NodeSegment(node="C")])
    assert sent == refusal if refusal else [leg.labels for leg in sent] == [{16_005}]


def test_index_that_repeats_across_instances_collides_unless_the_srgbs_differ():
    links = ("A", "B", 1, 1, {"instance": "a"}), ("B", "C", 1, 1, {"instance": "c"})
    ends = [{"id": name, "sid_index": 1, "instances": {name.lower(): {}}} for name in "AC"]
    shared = LabelSwitching(network(*links, nodes=ends))
    assert shared.prefix_segment("node", "B", "C") == Refusal.LABEL_COLLISION
    assert shared.prefix_segment("node", "A", "C") == Refusal.LOST
    apart = {"id": "B", "instances": {"a": {}, "c": {"srgb": [30_000, 30_999]}}}
    assert LabelSwitching(network(*links, nodes=[*ends, apart])).prefix_segment("node", "B", "C").labels == {30_001}
