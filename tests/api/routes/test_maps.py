import json
from collections import Counter, defaultdict
from random import Random

import pytest

from pce.formats import dump_topology
from pce.generate import three_layer_network
from pce.service.maps import places
from tests.page.network import DUCT, HOSTILE, TOPOLOGY, load
from tests.paths.networks import random_network
from tests.service.two_instances import TWO_INSTANCES


@pytest.fixture
def server(serve):
    return load(serve())


def draw(server, **query):
    return server.http.post("/v1/map", json=query).raise_for_status().json()


def utilizations(drawn):
    return {link["id"]: link["utilization"] for line in drawn["lines"] for link in line["links"]}


def reported(server, **query):
    return {link["id"]: link["utilization"] for link in server.http.get("/v1/load", params=query).json()["links"]}


def expected_places(topology, query):
    """The place of each router that is drawn, worked out one router at a time."""
    links = topology["links"]
    order = list(dict.fromkeys(link["area"] for link in links))
    asked = [link for link in links if link["id"] in query["links"] or set(link.get("srlgs", ())) & set(query["srlgs"])]
    pinned = {*query["nodes"], *(link[end] for link in asked for end in ("source", "target"))}
    place = {}
    for node in (entry["id"] for entry in topology["nodes"]):
        areas = {link["area"] for link in links if node in (link["source"], link["target"])}
        home = next((area for area in order if area in areas - {"0"}), None)
        if node in pinned or query["area"] in areas or not (query["area"] or (query["collapse"] and home)):
            place[node] = ("node", node)
        elif not query["area"]:
            place[node] = ("area", home)
    return place


def test_maps_of_random_networks_hold_what_a_walk_over_their_links_finds(serve):
    server = serve()
    for seed in range(15):
        rng = Random(seed)
        topology = json.loads(dump_topology(random_network(rng, areas=rng.randrange(4))))
        links, nodes = topology["links"], [node["id"] for node in topology["nodes"]]
        for link in links:
            link["capacity_bps"] = 100
        demands = [{"source": rng.choice(nodes), "target": node, "rate_bps": rng.randrange(99)} for node in nodes]
        load(server, topology, {"demands": demands})
        busy = reported(server)
        for _ in range(4):
            query = {
                "area": rng.choice([None, None, rng.choice(links)["area"]]),
                "collapse": rng.random() < 0.7,
                "nodes": [*rng.sample(nodes, rng.randrange(3)), "gone"],
                "links": [link["id"] for link in rng.sample(links, rng.randrange(2))],
                "srlgs": ["duct0"] * (rng.random() < 0.2),
            }
            drawn, place = draw(server, **query), expected_places(topology, query)
            keys = [(each["kind"], each["id"]) for each in drawn["places"]]
            assert dict(zip(keys, (each["routers"] for each in drawn["places"]), strict=True)) == Counter(
                place.values()
            )

            between = defaultdict(list)
            for link in links:
                if link["source"] in place and link["target"] in place:
                    between[frozenset((place[link["source"]], place[link["target"]]))].append(link)
            for key, each in zip(keys, drawn["places"], strict=True):
                inside = between.pop(frozenset([key]), [])
                assert each["links_down"] == sum(not link["up"] for link in inside)
                assert (each["utilization"] or 0) == max((busy[link["id"]] for link in inside), default=0)
            found = defaultdict(set)
            for line in drawn["lines"]:
                found[frozenset(keys[end] for end in line["ends"])] |= {link["id"] for link in line["links"]}
                assert line["utilization"] == max(busy[link["id"]] for link in line["links"])
                assert line["links_down"] == sum(not link["up"] for link in line["links"])
                if all(keys[end][0] == "node" for end in line["ends"]):
                    first, *others = line["links"]
                    assert [other["id"] for other in others] == [first["reverse"]] * bool(first["reverse"])
            assert found == {ends: {link["id"] for link in members} for ends, members in between.items()}


def test_the_map_is_empty_before_a_topology_and_has_no_load_before_demands(serve):
    server = serve()
    assert draw(server)["places"] == []
    drawn = draw(load(server, demands=None))
    assert (len(drawn["places"]), len(drawn["lines"]), drawn["load"]) == (6, 7, None)
    assert drawn["srlgs"] == {DUCT: 4}
    unloaded = draw(load(server), with_load=False)
    assert (unloaded["lines"], unloaded["load"], unloaded["totals"]["demands"]) == (drawn["lines"], None, 2)


@pytest.mark.parametrize("query", [{}, {"collapse": True}, {"area": "0"}, {"max_places": 1}])
def test_routers_without_links_are_drawn(serve, query):
    drawn = draw(load(serve(), {"nodes": [{"id": "A"}, {"id": "B"}]}, None), **query)
    assert (len(drawn["places"]) + drawn["omitted"], drawn["lines"]) == (2, [])


def test_a_missing_capacity_costs_the_load_but_not_the_map(server):
    server.http.patch("/v1/topology", json={"links": [{"id": "A-B", "capacity_bps": None}]})
    drawn = draw(server)
    assert (len(drawn["lines"]), drawn["load"]) == (7, None)
    assert '"A-B" has no capacity_bps' in drawn["load_problem"]


def test_the_load_after_a_failure_and_with_a_plan_is_what_then_comes_about(server):
    fail = {"links": ["A-B"]}
    plan = server.http.post("/v1/plans", json={"fail": fail, "target_mlu": 0.8, "time_limit_s": 60}).json()
    failed, planned = draw(server, fail=fail), draw(server, fail=fail, plan=plan["id"])
    assert utilizations(draw(server)) == reported(server)
    assert (failed["failing_links"], failed["load"]["overloaded_links"]) == (["A-B", "B-A"], 2)

    server.http.patch("/v1/topology", json={"links": [{"id": key, "up": False} for key in failed["failing_links"]]})
    assert utilizations(failed) == reported(server)
    assert draw(server, fail=fail)["failing_links"] == []
    server.http.post(f"/v1/plans/{plan['id']}/apply").raise_for_status()
    assert utilizations(planned) == reported(server) == utilizations(draw(server, plan=plan["id"]))
    assert planned["load"]["mlu"] == pytest.approx(plan["mlu_after"])


def test_routes_are_followed_through_the_network_that_is_drawn(server):
    routes = [{"headend": "A", "segments": [{"type": "node", "node": "D"}]}]
    assert set(draw(server, routes=routes)["route_links"]) == {"A-B", "B-D", "A-C", "C-D"}
    assert set(draw(server, routes=routes, fail={"srlgs": [DUCT]})["route_links"]) == {"A-C", "C-D"}
    assert "no route" in draw(server, routes=routes, fail={"nodes": ["D"]})["route_problem"]


def test_only_large_networks_of_several_areas_collapse_unasked(serve):
    server = serve()
    for areas, collapsed in ((1, False), (2, True)):
        drawn = draw(load(server, json.loads(dump_topology(three_layer_network(areas))), None))
        assert (drawn["collapsed"], len(drawn["places"])) == (collapsed, areas if collapsed else 322)


def test_an_area_across_the_date_line_lies_on_it(serve):
    nodes = [{"id": "A", "lon": 179, "lat": -10, "name": "Fiji"}, {"id": "B", "lon": -177, "lat": -20}]
    links = [{"source": "A", "target": "B", "igp_cost": 1, "delay_us": 1, "area": "9"}]
    (area,) = draw(load(serve(), {"nodes": nodes, "links": links}, None), collapse=True)["places"]
    assert (area["name"], area["lon"], area["lat"]) == ("Fiji", pytest.approx(-179), -15)


def test_what_does_not_fit_is_left_out_furthest_first(serve, monkeypatch):
    links = [{"source": n, "target": n + 1, "igp_cost": 1, "delay_us": 1, "bidirectional": True} for n in range(49)]
    server = load(serve(), {"nodes": [{"id": n} for n in range(52)], "links": links}, None)

    def shown(**query):
        drawn = draw(server, **query)
        assert drawn["omitted"] == 52 - len(drawn["places"])
        return [int(place["id"]) for place in drawn["places"]]

    assert shown(max_places=5, nodes=["20"]) == [18, 19, 20, 21, 22]
    assert shown(max_places=4, nodes=["0", "49"]) == [0, 1, 48, 49]
    assert len(shown(max_places=51)) == 51
    monkeypatch.setattr(places, "MAX_LINKS", 5)
    assert shown(nodes=["20"]) == [19, 20, 21]


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"area": "7"}, 404, 'unknown area "7"'),
        ({"fail": {"links": ["A-Z"]}}, 404, 'unknown link "A-Z"'),
        ({"plan": "none"}, 404, 'unknown plan "none"'),
        ({"max_places": 2001}, 422, "max_places"),
    ],
)
def test_a_bad_query_is_refused_with_its_cause(server, query, status, words):
    response = server.http.post("/v1/map", json=query)
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_a_search_puts_whole_matches_first_and_then_routers(serve):
    nodes = [*TOPOLOGY["nodes"], {"id": "ab"}, {"id": "Straße", "router_id": "192.0.2.9"}, {"id": "a-b-c"}]
    server = load(serve(), {**TOPOLOGY, "nodes": nodes}, None)

    def found(text, **query):
        matches = server.http.get("/v1/search", params={"text": text, **query}).json()["matches"]
        return [(match["kind"], match["id"]) for match in matches]

    assert found("a-b") == [("link", "A-B"), ("node", "a-b-c")]
    assert found("b", limit=4) == [("node", "B"), ("node", "ab"), ("node", "a-b-c"), ("srlg", DUCT)]
    assert found("STRASSE") == found("192.0.2.") == [("node", "Straße")]
    assert found("onerror", kind="node") == [("node", HOSTILE)]
    assert found("nowhere") == []


def test_each_instance_has_its_own_areas_and_its_own_backbone(serve):
    server = load(serve(), TWO_INSTANCES, None)
    collapsed = draw(server, collapse=True)
    assert {place["id"]: place["routers"] for place in collapsed["places"]} == {"S": 1, "Q": 1, "west/49.0001": 3}
    assert collapsed["totals"]["areas"] == 3
    east = draw(server, area="east/0")
    assert {place["id"]: sorted(place["areas"]) for place in east["places"]} == {
        "R": ["east/0", "west/0", "west/49.0001"],
        "S": ["east/0"],
        "Q": ["east/0"],
    }
    links = {link["id"]: link for line in east["lines"] for link in line["links"]}
    assert [links["R-S"][name] for name in ("area", "te_metric", "delay_assumed")] == ["east/0", 7, True]
    assert [key for key, link in links.items() if link["drained"]] == ["S-Q", "Q-S"]
    for text, kind, key, area in [("west/0", "area", "west/0", None), ("P-R#2", "link", "P-R#2", "west/0")]:
        match = server.http.get("/v1/search", params={"text": text}).json()["matches"][0]
        assert (match["kind"], match["id"], match["area"]) == (kind, key, area)
