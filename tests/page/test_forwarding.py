"""What keeps traffic off routers and links, and the further metrics of paths, in a real browser."""

import shlex

from playwright.sync_api import expect

from tests.page.network import HOSTILE
from tests.servers import eventually

THROUGH_B, THROUGH_C = [("A", "B"), ("B", "D")], [("A", "C"), ("C", "D")]
THROUGH_HOSTILE = [("A", HOSTILE), (HOSTILE, "D")]
A_TO_D = "/#tab=path&source=A&destination=D"


def patch(server, **sections):
    server.http.patch("/v1/topology", json=sections).raise_for_status()


def drained(server):
    topology = server.http.get("/v1/topology").json()
    return [each["id"] for each in topology["nodes"] + topology["links"] if each.get("drained")]


def waits_for_routers(operator, mark, expected):
    eventually(
        lambda: operator.graph("cy.nodes('.' + argument).map((node) => node.scratch('item').id)", mark) == expected
    )


def test_a_link_and_a_router_are_drained_and_undrained_from_their_cards(server, visit):
    operator = visit(server)
    operator.click_on("node:A", "node:B")
    operator.confirm("Drain…", "Drain")
    assert drained(server) == ["A-B", "B-A"]
    operator.waits_for_lines("drained", [("A", "B")])
    expect(operator.part("list", "Legend")).to_contain_text("drained")
    operator.confirm("Undrain…", "Undrain")
    operator.waits_for_lines("drained", [])

    operator.click_on("node:F")
    operator.confirm("Drain…", "Drain")
    assert drained(server) == ["F"]
    waits_for_routers(operator, "drained", ["F"])
    expect(operator.part("region", "Selection").locator(".status")).to_have_text("drained")


def test_an_overloaded_router_is_marked_and_paths_go_around_it(server, visit):
    patch(server, nodes=[{"id": "C", "overload": True}])
    operator = visit(server, A_TO_D)
    waits_for_routers(operator, "overloaded", ["C"])
    operator.waits_for_lines("route", THROUGH_B)
    operator.open("Network")
    operator.click_on("node:C")
    expect(operator.part("region", "Selection").locator(".status")).to_have_text("overload bit")


def test_te_metric_and_hops_are_minimised_and_bounded(server, visit):
    patch(server, links=[{"id": link, "metrics": {"te_metric": te}} for link, te in (("A-B", 90), ("A-C", 50))])
    operator = visit(server, A_TO_D)
    operator.waits_for_lines("route", THROUGH_B + THROUGH_C)
    operator.page.get_by_label("Most TE metric").fill("60")
    operator.waits_for_lines("route", THROUGH_C)
    operator.page.get_by_label("Minimise").select_option("TE metric")
    operator.waits_for_lines("route", THROUGH_HOSTILE)
    expect(operator.part("region", "Picked path")).to_contain_text("TE metric30")
    url = shlex.split(operator.page.locator(".command code").inner_text())[1]
    assert server.http.get(url).json()["path"]["te_metric"] == 30
    operator.page.get_by_label("Most hops").fill("1")
    operator.sees("There is no path")


def test_an_assumed_delay_is_told_for_a_path_and_a_policy(server, visit):
    patch(server, links=[{"id": "A-B", "delay_assumed": True}])
    server.http.post("/v1/policies", json={"headend": "A", "endpoint": "B", "color": 1, "intent": {}})
    operator = visit(server, A_TO_D)
    operator.sees("This delay is assumed")
    operator.open("Policies")
    expect(operator.part("table", "Policies")).to_contain_text("2 ms (assumed)")
