from pce.bgpls.database import Database
from pce.bgpls.update import decode_update
from pce.linkstate.topology import topology_from
from tests.bgpls.advertising import announce, from_producer, node, topology_of, triangle, wire, withdraw


def test_a_lost_peers_routes_stay_until_another_peer_withdraws_them():
    database = Database()
    for peer in ("a", "b"):
        for route in triangle():
            database.apply(peer, decode_update(announce(route)[19:]))
    database.apply("a", decode_update(announce(node(4))[19:]))
    database.lose("a")
    database.apply("b", decode_update(withdraw(*wire(1, 2))[19:]))
    topology = topology_from(database.take_changes())
    assert database.has_stale_routes
    assert "r4" in topology.nodes
    assert "r1-r2" not in topology.links
    database.drop_stale("a")
    assert not database.has_stale_routes


def send(database, peer, *messages):
    for message in messages:
        database.apply(peer, decode_update(message[19:]))


def test_a_live_withdrawal_beats_the_stale_route_of_another_producer():
    database = Database()
    send(database, "a", *map(announce, from_producer(1, triangle())))
    send(database, "b", *map(announce, from_producer(2, triangle())))
    assert len(database.take_changes()) == len(triangle())
    database.lose("a")
    assert not database.has_stale_routes
    send(database, "b", withdraw(*from_producer(2, wire(1, 2))))
    assert list(database.take_changes().values()) == [None, None]


def test_a_route_stays_while_a_reflector_still_has_it_from_another_producer():
    database = Database()
    send(database, "reflector", *map(announce, from_producer(1, triangle()) + from_producer(2, triangle())))
    send(database, "reflector", withdraw(*from_producer(1, triangle())))
    assert topology_from(database.take_changes()) == topology_of(triangle())
    assert database.count("reflector") == len(triangle())


def test_a_live_peers_attribute_takes_over_from_that_of_a_lost_one():
    database = Database()
    send(database, "a", announce(node(1, msd=4)))
    send(database, "b", announce(node(1, msd=5)))
    assert [attribute.msd for attribute in database.take_changes().values()] == [5]
    database.lose("b")
    assert [attribute.msd for attribute in database.take_changes().values()] == [4]
