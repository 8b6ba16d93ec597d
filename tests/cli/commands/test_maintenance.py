import pytest

from tests.service.diamond import emptied


@pytest.fixture(scope="module")
def server(serve_for_module):
    return serve_for_module()


def marked(http, flag):
    topology = http.get("/v1/topology").json()
    return [each["id"] for name in ("nodes", "links", "border_links") for each in topology[name] if each.get(flag)]


def test_drain_marks_nodes_and_both_directions_of_links_and_undrain_undoes_it(run_pce, server):
    http, named = emptied(server), ("--node", "C", "--link", "A-B", "--link", "B-A", "--link", "D-E")
    done = run_pce("drain", *named, "--server", server.url)
    assert done.stdout == f"Drained in revision {http.get('/v1/topology').json()['revision']}.\n"
    assert marked(http, "drained") == ["C", "A-B", "B-A", "D-E", "E-D"]
    run_pce("undrain", *named[:4], "--server", server.url)
    assert marked(http, "drained") == ["D-E", "E-D"]


def test_overload_is_set_and_cleared(run_pce, server):
    http = emptied(server)
    run_pce("overload", "B", "--server", server.url)
    assert marked(http, "overload") == ["B"]
    run_pce("overload", "B", "--clear", "--server", server.url)
    assert marked(http, "overload") == []


def test_a_one_way_link_and_a_border_link_are_drained_without_gaining_a_reverse(run_pce, server):
    http = emptied(server)
    border = {"source": "E", "target": "X1", "domain": "X", "igp_cost": 1, "delay_us": 1}
    http.patch("/v1/topology", json={"remove_links": ["E-D"], "border_links": [border]}).raise_for_status()
    run_pce("drain", "--link", "D-E", "--link", "E-X1", "--server", server.url)
    assert marked(http, "drained") == ["D-E", "E-X1"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("drain --node B --node c", 'unknown node "c"; did you mean "C"'),
        ("undrain --link A-Z", 'unknown link "A-Z"'),
        ("overload Z", 'unknown node "Z"'),
        ("drain", "at least one node or link"),
    ],
)
def test_a_wrong_or_missing_name_changes_nothing(run_pce, server, command, message):
    before = emptied(server).get("/v1/topology").json()
    done = run_pce(*command.split(), "--server", server.url)
    assert (done.returncode, message in done.stderr) == (1, True)
    assert server.http.get("/v1/topology").json() == before
