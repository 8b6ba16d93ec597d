"""What forwarding depends on must come through every way in which a topology is kept or passed on."""

from dataclasses import fields

import pytest

from pce.client.client import Client
from pce.model.document import topology_from_document
from pce.model.elements import Link, Node
from tests.service.diamond import problem
from tests.service.two_instances import TWO_INSTANCES

TOPOLOGY = topology_from_document(TWO_INSTANCES)
POLICY = {"id": "p", "headend": "R", "endpoint": "S", "color": 1}
INTENT = {"optimize": "te_metric", "max_te_metric": 7, "max_hops": 1, "with_labels": True}


def filled(server, as_change=False):
    http = server.http
    http.put("/v1/topology", json={"nodes": []} if as_change else TWO_INSTANCES).raise_for_status()
    if as_change:
        http.patch("/v1/topology", json=TWO_INSTANCES).raise_for_status()
    http.post("/v1/policies", json=POLICY | {"intent": INTENT}).raise_for_status()
    return server


def answers(server, **parameters):
    """All that the server says, but for the revision."""
    routes = [("topology", {}), ("policies/p", {}), *(("fronts", {"source": node}) for node in TOPOLOGY.nodes)]
    bodies = [server.http.get(f"/v1/{route}", params=more | parameters).raise_for_status() for route, more in routes]
    return [body.json() | {"revision": None} for body in bodies]


def test_the_sample_sets_every_such_field():
    for kind, first, elements in ((Node, "overload", TOPOLOGY.nodes), (Link, "drained", TOPOLOGY.links)):
        names = [field.name for field in fields(kind)]
        for field in fields(kind)[names.index(first) :]:
            assert any(getattr(each, field.name) != field.default for each in elements.values()), field.name


@pytest.mark.parametrize("as_change", [False, True], ids=["base", "journal"])
def test_a_restart_keeps_them(serve, as_change):
    server = filled(serve(), as_change)
    before = answers(server)
    server.stop()
    again = serve(server.data_dir)
    assert (again.pce.snapshot.topology, answers(again)) == (TOPOLOGY, before)
    assert INTENT.items() <= before[1]["intent"].items()
    assert before[1]["segment_lists"][0]["delay_assumed"]


def test_a_nested_value_that_all_nodes_share_is_kept(serve):
    shared = {"instances": {"all": {"srgb": [[100, 199]]}}, "advertises": [{"type": "own", "metric": 3}]}
    document = {"nodes": [{"id": name} | shared for name in "AB"]}
    server = serve()
    server.http.put("/v1/topology", json=document).raise_for_status()
    server.stop()
    assert serve(server.data_dir).pce.snapshot.topology == topology_from_document(document)


@pytest.mark.parametrize("as_change", [False, True], ids=["base", "journal"])
def test_a_replica_gets_them(postgres, serve, as_change):
    url = postgres.new_database()
    first, second = serve(database=url), serve(database=url)
    revision = filled(first, as_change).pce.snapshot.revision
    assert answers(second, min_revision=revision) == answers(first)
    assert second.pce.snapshot.topology == TOPOLOGY


def test_a_backup_holds_them_and_has_a_format_that_the_release_before_refuses(serve):
    first, second = filled(serve()), serve()
    backup = first.http.get("/v1/state")
    second.http.put("/v1/state", content=backup.content).raise_for_status()
    assert (second.pce.snapshot.topology, answers(second)) == (TOPOLOGY, answers(first))
    assert backup.json()["format"] > 1


def test_what_is_read_can_be_put_back(serve):
    server = filled(serve())
    before = answers(server)
    server.http.put("/v1/topology", content=server.http.get("/v1/topology").content).raise_for_status()
    assert answers(server) == before
    with Client(server.url) as client:
        client.put_topology(client.topology())
        assert client.topology() == TOPOLOGY


def test_a_bad_value_is_named_and_changes_nothing(serve):
    server = filled(serve())
    for section, entry, message in [
        ("nodes", {"id": "P", "overload": "very"}, "overload: should be a valid boolean"),
        ("nodes", {"id": "P", "advertises": [{"type": "summary"}]}, "advertises[0].type: should be 'own'"),
        ("nodes", {"id": "P", "instances": {"west": {"sid": 1}}}, 'unknown field "instances.west.sid"'),
        ("nodes", {"id": "S", "instances": {"west": {}}}, "SID index 101 is used twice"),
        ("links", {"id": "W-P", "level": 3}, "level: should be 1 or 2"),
        ("links", {"id": "W-P", "level": 2}, 'level 2 is area "0"'),
    ]:
        assert message in problem(server.http.patch("/v1/topology", json={section: [entry]}), 422)
    assert server.pce.snapshot.topology == TOPOLOGY
