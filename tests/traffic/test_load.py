from dataclasses import replace

import pytest

from pce.model.errors import InvalidInputError, TooLargeError
from pce.model.topology import Topology
from pce.traffic.load import link_load
from tests.traffic.networks import demands_of, network, policy, random_case, read_instance, reference_rows
from tests.traffic.simulator import Simulator, simulate

FORK = ("AB", "BC", "BD", "CE", "DE")


def loads(topology, demands, policies=()):
    """The loaded links, on which the simulator must agree."""
    found = {link.id: link.load_bps for link in link_load(topology, demands, policies).links}
    assert found == pytest.approx(simulate(topology, demands, policies).load)
    return {link_id: load for link_id, load in found.items() if load}


def test_half_takes_the_shortcut_and_a_quarter_each_native_branch():
    topology, demands, policies = network(*FORK), demands_of(("A", "E", 100)), [policy("A", "D")]
    assert loads(topology, demands, policies) == {"A-B": 100, "B-C": 25, "C-E": 25, "B-D": 75, "D-E": 75}
    assert link_load(topology, demands, policies).policies[0].rate_bps == 50


def test_the_tail_end_nearest_the_destination_wins():
    topology = network("AB", "BC", "CD", ("AX", {"igp_cost": 15}), ("XC", {"igp_cost": 15}))
    policies = [policy("A", "B"), policy("A", "XC")]
    assert loads(topology, demands_of(("A", "D", 8)), policies) == {"A-X": 8, "X-C": 8, "C-D": 8}


def test_traffic_enters_no_policy_from_inside_one_but_may_from_its_tail_end():
    topology = network("AB", "BC", "CD", "BX", "XC", "CY", "YD")
    policies = [policy("A", "C"), policy("B", "XC"), policy("C", "YD")]
    assert loads(topology, demands_of(("A", "D", 8)), policies) == {"A-B": 8, "B-C": 8, "C-Y": 8, "Y-D": 8}


def test_parallel_links_count_one_each_even_beyond_64():
    found = loads(network(*["AB"] * 70, "BD", "AC", "CD"), demands_of(("A", "D", 71)), [policy("A", "C")])
    assert (found["A-B#70"], found["B-D"], found["C-D"]) == pytest.approx((1, 70, 1))


def test_an_end_to_end_policy_splits_its_own_demand_by_weight_and_takes_no_transit():
    topology, demands = network("SA", "AB", "AC", "CB"), demands_of(("A", "B", 8), ("S", "B", 1))
    policies = [policy("A", (3, "CB"), (1, "B"), steering="end_to_end")]
    assert loads(topology, demands, policies) == {"S-A": 1, "A-B": 3, "A-C": 6, "C-B": 6}


@pytest.mark.parametrize("fields", [{"steering": "color"}, {"status": "down"}])
def test_colour_steered_and_down_policies_carry_nothing(fields):
    assert loads(network("AB", "AC", "CB"), demands_of(("A", "B", 8)), [policy("A", "CB", **fields)]) == {"A-B": 8}


def test_a_broken_list_leaves_its_share_to_the_others():
    topology = network(("AB", {"up": False}), "AB", "AC", "CB")
    broken = [{"type": "adjacency", "link": "A-B", "node": "B"}]
    assert loads(topology, demands_of(("A", "B", 8)), [policy("A", broken, "CB")]) == {"A-C": 8, "C-B": 8}


def test_a_flex_algo_segment_follows_least_delay():
    members = {name: {"flex_algo_sid_index": index} for index, name in enumerate("ABC")}
    topology = network(("AB", {"delay_us": 900}), "AC", "CB", nodes=members)
    policies = [policy("A", [{"type": "flex_algo", "node": "B"}])]
    assert loads(topology, demands_of(("A", "B", 8)), policies) == {"A-C": 8, "C-B": 8}


def test_traffic_stays_in_its_area_although_the_backbone_is_cheaper():
    topology = network(("AB", {"igp_cost": 1}), ("AX", {"area": "1", "igp_cost": 50}), ("BX", {"area": "1"}))
    assert loads(topology, demands_of(("A", "X", 8))) == {"A-X": 8}


def test_with_a_split_backbone_the_branch_to_a_router_without_a_route_is_lost():
    inner, far = {"area": "1"}, {"area": "2"}
    topology = network(("SP", inner), ("SQ", inner), ("PR", inner), "RU", "PV", "QW", "UW", ("WT", far))
    demands = demands_of(("S", "T", 8), ("P", "T", 1))
    slow = network(("SP", inner), ("SQ", inner | {"igp_cost": 30}), ("PR", inner), "RU", "PV", "QW", "UW", ("WT", far))
    assert loads(topology, demands) == {"S-Q": 8, "Q-W": 8, "W-T": 8}
    assert loads(slow, demands) == {"S-P": 4, "S-Q": 4, "Q-W": 4, "W-T": 4}
    assert [(lost.source, lost.rate_bps) for lost in link_load(slow, demands).unrouted] == [("S", 4), ("P", 1)]


def test_unreachable_demands_and_those_of_removed_nodes_are_reported():
    demands = demands_of(("A", "B", 1), ("A", "C", 2), ("gone", "A", 4), ("A", "A", 8))
    load = link_load(network("AB", "CD"), demands)
    assert (load.mlu, load.unrouted_bps) == (0.01, 6)
    assert [(lost.source, lost.target) for lost in load.unrouted] == [("gone", "A"), ("A", "C")]


def test_a_violation_quotes_the_slowest_branch():
    topology = network("AB", "BD", ("AC", {"delay_us": 500}), "CD")
    load = link_load(topology, demands_of(("A", "D", 1, 599), ("D", "A", 1, 600)))
    assert [(late.source, late.delay_us, late.max_delay_us) for late in load.violations] == [("A", 600, 599)]


def test_a_missing_capacity_is_named():
    topology = network("AB", "BC")
    links = [replace(link, capacity_bps=None) if link.id == "C-B" else link for link in topology.links.values()]
    with pytest.raises(InvalidInputError, match='link "C-B" has no capacity_bps'):
        link_load(Topology(topology.nodes.values(), links), demands_of(("A", "B", 1)))


def test_an_empty_network_has_no_load():
    assert link_load(Topology(), demands_of()).mlu == 0


def test_load_beyond_the_stated_size_is_refused(monkeypatch):
    monkeypatch.setattr("pce.traffic.instance.MAX_DESTINATIONS_TIMES_LINKS", 7)
    with pytest.raises(TooLargeError, match=r"2 destinations .* 4 links.* at most 7"):
        link_load(network("AB", "BC"), demands_of(("A", "B", 1), ("A", "C", 1)))
    assert link_load(network("AB", "BC"), demands_of(("A", "B", 1)), [policy("A", "C", steering="color")]).mlu
    with pytest.raises(TooLargeError, match="2 destinations"):
        link_load(network("AB", "BC"), demands_of(("A", "B", 1)), [policy("A", "C")])


@pytest.mark.parametrize("areas", [False, True])
def test_load_equals_the_simulator_on_random_networks(areas):
    for seed in range(60):
        topology, demands, policies = random_case(seed, areas, bounds=True, policies=15)
        load, expected = link_load(topology, demands, policies), simulate(topology, demands, policies)
        assert {link.id: link.load_bps for link in load.links} == pytest.approx(expected.load), seed
        assert (load.mlu, load.unrouted_bps) == pytest.approx((expected.mlu, expected.unrouted))
        assert load.violation_count == len(expected.late)
        steering = {each.id: each.steering for each in policies}
        for each in load.policies:
            assert each.rate_bps == pytest.approx(expected.carried[each.headend, each.endpoint, steering[each.id]])


def test_the_rule_by_branch_is_that_of_rfc_3906_on_flat_networks():
    for seed in range(20):
        topology, _, policies = random_case(seed, policies=15)
        simulator = Simulator(topology, policies)
        for headend in simulator.headends:
            for node in simulator.distances_from(headend).keys() - {headend}:
                assert simulator.hops_by_branch(headend, node) == simulator.first_hops(headend, node)


def test_plain_load_matches_the_reference_on_every_instance(shared_data):
    for name, row in reference_rows(shared_data).items():
        assert link_load(*read_instance(shared_data, name)).mlu == pytest.approx(float(row["ecmp_mlu"]), abs=1e-6), name
