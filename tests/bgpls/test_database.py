from pce.bgpls.database import Database
from pce.bgpls.update import decode_update
from pce.linkstate.topology import topology_from
from tests.bgpls.advertising import announce, node, triangle, wire, withdraw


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
