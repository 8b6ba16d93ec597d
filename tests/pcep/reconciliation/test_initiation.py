from dataclasses import replace

import pytest

from benchmarks.simulated_router import USUAL_OPEN, SimulatedPath, SimulatedRouter
from pce.pcep.wire.attributes import Association, VendorInformation
from pce.pcep.wire.codec import Message, MessageType, first
from pce.pcep.wire.objects import EndPoints, Lsp, Open, Srp
from tests.pcep.network import ROUTER_ID, VIA_B, VIA_C, WITHOUT_LABELS_THROUGH_B
from tests.servers import eventually


def through(*nodes):
    return {"segments": [{"type": "node", "node": node} for node in nodes]}


def policy(color, **fields):
    how = {} if "segment_lists" in fields else {"intent": {}}
    return {"id": f"c{color}", "headend": "A", "endpoint": "D", "color": color, **how, **fields}


def create(lab, color, **fields):
    lab.call("POST", "/v1/policies", policy(color, **fields))


def test_create_delete_twice_and_create_again(lab):
    pcc = lab.connect().open()
    for _ in range(2):
        create(lab, 10, segment_lists=[through("C", "D")])
        assert lab.in_sync(1)[0]["router"]["labels"] == list(VIA_C)
        pcc.wait_for_paths({10: VIA_C})
        lab.call("DELETE", "/v1/policies/c10")
        assert lab.http.delete("/v1/policies/c10").status_code == 404
        pcc.wait_for_paths({})
    assert [first(Srp, order.objects).remove for order in pcc.orders] == [False, True] * 2
    assert len({first(Lsp, order.objects).name for order in pcc.orders[::2]}) == 2


def test_a_creation_that_goes_unanswered_is_repeated_under_its_name(start_lab):
    lab = start_lab({"retry_s": 0.1}, pcep_push=True)
    pcc = lab.connect().open()
    pcc.obedient = False
    create(lab, 10)
    assert first(Lsp, pcc.expect(MessageType.INITIATE)) == first(Lsp, pcc.expect(MessageType.INITIATE))
    assert "has not done as it was asked" in lab.problem()


def test_what_changes_while_the_router_is_slow_is_sent_once_it_answers(lab):
    pcc = lab.connect().open()
    pcc.obedient = False
    create(lab, 10)
    creation = Message(MessageType.INITIATE, pcc.expect(MessageType.INITIATE))
    lab.call("DELETE", "/v1/policies/c10")
    pcc.send(pcc.router.obey(creation))
    removal = Message(MessageType.INITIATE, pcc.expect(MessageType.INITIATE))
    create(lab, 10, segment_lists=[through("C", "D")])
    pcc.obedient = True
    pcc.send(pcc.router.obey(removal))
    pcc.wait_for_paths({10: VIA_C})
    assert len(pcc.orders) == 1


def test_a_pushed_policy_follows_the_network_and_leaves_the_router_while_down(lab):
    pcc = lab.connect().open()
    create(lab, 10, intent={"max_delay_us": 3000})
    pcc.wait_for_paths({10: VIA_C})
    lab.change_link("A-C", up=False)
    pcc.wait_for_paths({})
    lab.change_link("A-C", up=True)
    pcc.wait_for_paths({10: VIA_C})
    lab.change_link("A-B", delay_us=1)
    pcc.wait_for_paths({10: VIA_B})
    assert pcc.orders[-1].kind == MessageType.UPDATE


@pytest.mark.parametrize("offered", [(), (6,)])
def test_colour_and_binding_sid_go_in_the_form_that_the_router_knows(lab, offered):
    pcc = lab.connect().open(replace(USUAL_OPEN, association_types=offered))
    create(lab, 4_000_000_000, binding_sid=15900)
    pcc.wait_for_paths({4_000_000_000: VIA_B})
    sent = pcc.orders[0].objects
    assert (bool(first(Association, sent)), bool(first(VendorInformation, sent))) == (bool(offered), not offered)
    assert (first(Lsp, sent).binding_sid, first(Lsp, sent).vendor_binding) == (15900, not offered)
    assert first(EndPoints, sent) == EndPoints(ROUTER_ID["A"], ROUTER_ID["D"], required=True)


def test_an_applied_plan_reaches_its_head_end_and_a_rollback_takes_it_off(lab):
    pcc = lab.connect().open()
    lab.call("PUT", "/v1/demands", {"demands": [{"source": "A", "target": "D", "rate_bps": 2e9}]})
    plan = lab.call("POST", "/v1/plans", {"algorithm": "mols", "target_mlu": 0.5, "time_limit_s": 60})
    lab.call("POST", f"/v1/plans/{plan['id']}/apply")
    pcc.wait_for_paths({plan["add"][0]["color"]: VIA_C})
    assert lab.in_sync(1)[0]["origin"] == "plan"
    lab.call("POST", f"/v1/plans/{plan['id']}/rollback")
    pcc.wait_for_paths({})


def test_names_have_an_odd_length_whatever_the_colour(lab):
    pcc, colors = lab.connect().open(), [10**digits for digits in range(10)]
    lab.call("PATCH", "/v1/policies", {"policies": [policy(color) for color in colors]})
    pcc.wait_for_paths(dict.fromkeys(colors, VIA_B))
    assert {len(path.name) % 2 for path in pcc.router.paths.values()} == {1}


def test_a_new_binding_sid_replaces_the_path_old_one_first(lab):
    pcc = lab.connect().open()
    create(lab, 10)
    lab.in_sync(1)
    lab.call("PUT", "/v1/policies/c10", policy(10, binding_sid=15900))
    eventually(lambda: len(pcc.orders) == 3)
    assert [first(Srp, order.objects).remove for order in pcc.orders] == [False, True, False]


def test_two_colours_to_one_endpoint_survive_a_reconnect_and_a_restart(start_lab):
    lab = start_lab(pcep_push=True)
    create(lab, 10)
    create(lab, 20, intent={"optimize": "delay"})
    pcc = lab.connect().open()
    lab.in_sync(2)
    lab.disconnect(pcc)
    again = lab.connect(router=pcc.router).open()
    lab.in_sync(2)
    lab.server.stop()
    lab = start_lab(data_dir=lab.server.data_dir, load=False, pcep_push=True)
    lab.call("DELETE", "/v1/policies/c10")
    for path in pcc.router.paths.values():
        path.delegated = False  # as RFC 8281 has it, once the redelegation timer has run out
    restarted = lab.connect(router=pcc.router).open()
    restarted.wait_for_paths({20: VIA_C})
    assert lab.in_sync(1)[0]["router"]["delegated"]
    assert again.orders == []
    assert not [order for order in restarted.orders if first(Lsp, order.objects).plsp_id == 0]


def test_a_path_that_we_did_not_initiate_is_never_removed(lab):
    router, foreign = SimulatedRouter(ROUTER_ID["A"]), "pce-010-00000000-00000000-000000000"
    for name, delegated in [("local", False), ("local-dynamic", True), (foreign, True)]:
        router.add(SimulatedPath(name, ROUTER_ID["D"], VIA_B, delegated=delegated))
    pcc = lab.connect(router=router).open()
    for delegated in lab.in_sync(1):
        lab.http.delete(f"/v1/policies/{delegated['id']}")
    create(lab, 10)
    lab.in_sync(2)
    assert "another store" in lab.problem()
    assert (len(router.paths), len(pcc.orders)) == (4, 1)


def test_nothing_is_created_or_removed_until_pushing_is_on(start_lab):
    lab = start_lab(pcep_push=True)
    create(lab, 10)
    pcc = lab.connect().open()
    lab.in_sync(1)
    lab.server.stop()
    lab = start_lab(data_dir=lab.server.data_dir, load=False)
    lab.call("DELETE", "/v1/policies/c10")
    create(lab, 20)
    pcc = lab.connect(router=pcc.router).open()
    delegated = pcc.add(SimulatedPath("gold", ROUTER_ID["D"]))
    eventually(lambda: delegated.labels)
    assert [order.kind for order in pcc.orders] == [MessageType.UPDATE]


@pytest.mark.parametrize(
    ("offer", "fields", "node", "problem"),
    [
        ({}, {"segment_lists": [through("C", "D"), through("D")]}, {}, "2 segment lists"),
        ({"msd": 1}, {"segment_lists": [through("C", "D")]}, {}, "MSD is 1"),
        ({"stateful": Open.UPDATE}, {}, {}, "does not accept PCE-initiated"),
        ({}, {"segment_lists": [through("D")]}, {"sid_index": None}, 'no label for node "D"'),
        ({}, {}, {"router_id": None, "addresses": []}, "no address"),
        ({}, {}, {"router_id": "2001:db8::d", "addresses": []}, "IPv6"),
    ],
)
def test_a_policy_that_cannot_go_to_its_router_says_why(lab, offer, fields, node, problem):
    lab.call("PATCH", "/v1/topology", {"nodes": [{"id": "D", **node}]})
    pcc = lab.connect().open(replace(USUAL_OPEN, **offer))
    create(lab, 10, **fields)
    assert problem in lab.problem()
    assert problem in lab.call("GET", "/v1/policies/c10")["router"]["problem"]
    assert pcc.orders == []


def test_a_pushed_policy_takes_a_list_that_can_be_sent_while_there_is_one(lab):
    lab.call("PATCH", "/v1/topology", WITHOUT_LABELS_THROUGH_B)
    pcc = lab.connect().open()
    create(lab, 10)
    pcc.wait_for_paths({10: (16003, 15004)})
    assert "with_labels" not in lab.in_sync(1)[0]["intent"]
    lab.change_link("C-D", up=False)
    pcc.wait_for_paths({})
    assert (lab.policies()[0]["status"], "no label" in lab.problem()) == ("up", True)


@pytest.mark.parametrize(("push", "busy"), [(False, {"A-B", "B-D"}), (True, {"A-C", "C-D"})])
def test_labels_count_only_with_push_and_then_in_what_ifs_too(start_lab, push, busy):
    lab = start_lab(pcep_push=push)
    lab.call("PATCH", "/v1/topology", WITHOUT_LABELS_THROUGH_B)
    lab.call("PUT", "/v1/demands", {"demands": [{"source": "A", "target": "D", "rate_bps": 1e6}]})
    create(lab, 10, steering="end_to_end")
    for route in ("/v1/load", "/v1/load?fail_link=D-E"):
        assert {link["id"] for link in lab.call("GET", route)["links"] if link["load_bps"]} == busy
