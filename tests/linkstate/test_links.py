import pytest

from tests.bgpls.advertising import LEVEL_1, for_application, link, node, tlv, topology_of, variety, wire, word

ENDS = ("203.0.113.0", "203.0.113.1")


def test_a_fibre_in_two_levels_is_one_port_and_a_parallel_one_is_not():
    routes = [node(1), node(2), link(1, 2, LEVEL_1, addresses=ENDS), link(1, 2, addresses=ENDS), link(1, 2, ids=(7, 8))]
    topology = topology_of(routes)
    port = topology.on_same_port(topology.links["r1-r2@203.0.113.0"])
    assert [(one.id, one.level) for one in port] == [("r1-r2@203.0.113.0", 2), ("r1-r2@203.0.113.0#2", 1)]
    assert topology.links["r1-r2@7"].port is None


def test_interfaces_that_borrow_one_address_are_no_port():
    topology = topology_of([link(1, 2, addresses=ENDS, ids=(local, 0)) for local in (7, 8)])
    assert [one.port for one in topology.links.values()] == [None, None]


def test_the_neighbours_on_a_lan_share_a_port():
    topology = topology_of(variety())
    assert [one.id for one in topology.on_same_port(topology.links["r1-r2@51"])] == ["r1-r2@51", "r1-r3@51"]


def test_graceful_shutdown_at_one_end_drains_both_directions_of_that_wire_alone():
    routes = [node(1), node(2), link(1, 2, ids=(7, 8), more=tlv(1121, b"")), link(2, 1, ids=(8, 7))]
    topology = topology_of([*routes, link(1, 2, ids=(5, 6)), link(2, 1, ids=(6, 5))])
    assert [key for key, one in topology.links.items() if one.drained] == ["r1-r2@7", "r2-r1@8"]


def test_the_maximum_metric_stays_the_cost():
    assert topology_of([node(1), node(2), *wire(1, 2, cost=2**24 - 1)]).links["r1-r2"].igp_cost == 2**24 - 1


@pytest.mark.parametrize(
    ("specific", "affinities"),
    [
        (for_application(0x40, tlv(1173, word(1))), ("bit0",)),
        (tlv(1122, bytes(4) + tlv(1088, word(4))), ("bit2",)),
        (tlv(1122, bytes(4) + tlv(1088, word(4))) + for_application(0x50, tlv(1088, word(1))), ("bit0",)),
        (for_application(0x10, tlv(1088, word(1))), ("bit1",)),
    ],
)
def test_attributes_for_sr_policies_go_before_those_for_all_and_those_before_legacy_ones(specific, affinities):
    topology = topology_of([node(1), node(2), *wire(1, 2, more=tlv(1088, word(2)) + specific)])
    assert (topology.links["r1-r2"].affinities, topology.links["r1-r2"].delay_us) == (affinities, 1000)


def test_names_that_would_give_two_links_one_id_do_not():
    names = [node(n, name=name) for n, name in enumerate(("a-b", "c", "a", "b-c"), 1)]
    topology = topology_of([*names, link(1, 2), link(3, 4)])
    assert {key: one.source for key, one in topology.links.items()} == {"a-b-c": "a-b", "a-b-c#2": "a"}
