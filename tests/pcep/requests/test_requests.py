from dataclasses import replace

import pytest

from benchmarks.simulated_router import USUAL_OPEN, SimulatedPath
from pce.pcep.wire.attributes import (
    Association,
    Bandwidth,
    ExcludedRoute,
    IncludedRoute,
    LspAttributes,
    Metric,
    ObjectiveFunction,
    SynchronizationVector,
)
from pce.pcep.wire.codec import Message, MessageType, every, first
from pce.pcep.wire.hops import ITS_NODES, PrefixHop, SrlgHop
from pce.pcep.wire.objects import Close, EndPoints, NoPath, Notification, RequestParameters, UnknownObject
from tests.pcep.network import ROUTER_ID, VIA_B, VIA_C, WITHOUT_LABELS_THROUGH_B, interface

QUICK = Metric(12, 3000, bound=True, required=True)


def send_request(pcc, *objects):
    pcc.send(Message(MessageType.REQUEST, objects))


def disjoint(flags):
    return Association(Association.DISJOINT, 1, ROUTER_ID["A"], diversity=flags)


def test_a_request_gets_the_path_that_rest_gives(lab):
    rest = lab.call("GET", "/v1/paths?source=A&destination=E&max_delay_us=3000")["path"]["segments"]
    assert lab.connect().open().ask("E", QUICK) == tuple(segment["label"] for segment in rest) == (16003, 16005)


def test_each_constraint_steers_the_path(lab):
    pcc = lab.connect().open()
    for constraint, labels in [
        (UnknownObject(99, 1, b"skip"), VIA_B),
        (QUICK, VIA_C),
        (Metric(12), VIA_C),
        (Metric(1, 19, bound=True), None),
        (Bandwidth(1e9), VIA_C),
        (LspAttributes(exclude_any=0b101), VIA_C),
        (LspAttributes(include_any=0b110), VIA_C),
        (LspAttributes(include_all=0b110), None),
        (IncludedRoute((PrefixHop(ROUTER_ID["C"], 32, loose=True),)), VIA_C),
        (IncludedRoute((PrefixHop(ROUTER_ID["E"], 32, loose=True),)), (16005, 16004)),
        (IncludedRoute((PrefixHop(ROUTER_ID["E"], 32),)), None),
        (IncludedRoute((PrefixHop("192.0.2.9", 32, loose=True),)), None),
        (ExcludedRoute((PrefixHop(interface("D", "B"), 32),)), VIA_C),
        (ExcludedRoute((SrlgHop(7, loose=True),)), VIA_C),
        (ExcludedRoute((SrlgHop(7), PrefixHop(ROUTER_ID["C"], 32, ITS_NODES))), None),
        (ExcludedRoute((SrlgHop(7), PrefixHop(ROUTER_ID["C"], 32, ITS_NODES, loose=True))), VIA_C),
    ]:
        assert pcc.ask("D", constraint) == labels, constraint


@pytest.mark.parametrize(
    ("offer", "labels"),
    [({"msd": 1}, None), ({"msd": None}, VIA_C), ({"msd": 0}, VIA_C), ({"msd": 1, "unlimited_msd": True}, VIA_C)],
)
def test_the_sessions_msd_binds_unless_it_is_absent_or_unlimited(lab, offer, labels):
    pcc = lab.connect().open(replace(USUAL_OPEN, **offer))
    assert pcc.ask("D", QUICK) == labels
    lab.call("PATCH", "/v1/topology", {"nodes": [{"id": "A", "msd": 1}]})
    assert pcc.ask("D", QUICK) is None


def test_a_required_constraint_that_we_lack_gets_an_error_and_no_path(lab):
    pcc = lab.connect().open()
    for constraint, code in [(Metric(14, 1, True, required=True), (4, 5)), (Metric(11, 11, True), (10, 9))]:
        send_request(pcc, *pcc.request("D", constraint))
        assert pcc.expect_error() == code
        assert pcc.expect(MessageType.REPLY)[1:] == (NoPath(names_constraints=True), constraint)


def test_computed_metrics_come_only_on_request_and_after_their_bound(lab):
    pcc = lab.connect().open()
    send_request(pcc, *pcc.request("D", replace(QUICK, computed=True), Metric(1, 99, bound=True)))
    assert [(one.kind, one.value, one.bound) for one in every(Metric, pcc.expect(MessageType.REPLY))] == [
        (12, 3000, True),
        (12, 2000, False),
    ]


def test_te_metric_and_hops_steer_the_path_and_their_values_come_back(lab):
    lab.change_link("A-B", metrics={"te_metric": 100})
    pcc = lab.connect().open()
    for constraint, labels in [
        (Metric(2, required=True), VIA_C),
        (Metric(2, 109, bound=True, required=True), VIA_C),
        (Metric(2, 110, bound=True, required=True), VIA_B),
        (Metric(3, 2, bound=True, required=True), VIA_B),
        (Metric(3, 1, bound=True, required=True), None),
    ]:
        assert pcc.ask("D", constraint) == labels, constraint
    send_request(pcc, *pcc.request("E", Metric(1), Metric(2, computed=True), Metric(3, computed=True)))
    assert [(one.kind, one.value) for one in every(Metric, pcc.expect(MessageType.REPLY))] == [(2, 120), (3, 3)]


def test_a_dearer_list_that_can_be_sent_beats_the_best(lab):
    lab.call("PATCH", "/v1/topology", WITHOUT_LABELS_THROUGH_B)
    assert lab.connect().open().ask("D") == (16003, 15004)


def test_several_requests_in_a_message_get_a_message_each(lab):
    pcc = lab.connect().open()
    send_request(pcc, *pcc.request("D"), *pcc.request("192.0.2.9"), RequestParameters(9))
    assert pcc.expect_labels() == VIA_B
    assert pcc.expect(MessageType.REPLY)[1] == NoPath(NoPath.UNKNOWN_DESTINATION)
    assert pcc.expect_error() == (6, 3)


def test_a_path_without_labels_is_not_sent(lab):
    lab.call("PATCH", "/v1/topology", {"nodes": [{"id": "E", "sid_index": None}]})
    lab.change_link("D-E", adj_sid=None)
    assert lab.connect().open().ask("E") is None
    assert "no label" in lab.session()["last_error"]


def test_an_ipv6_endpoint_is_served_only_to_a_router_with_the_policy_association(lab):
    nodes = [{"id": name, "addresses": [f"2001:db8::{name}"]} for name in "AD"]
    lab.call("PATCH", "/v1/topology", {"nodes": nodes})
    old, new = lab.connect("A").open(), lab.connect("B").open(replace(USUAL_OPEN, association_types=(6,)))
    for pcc in (old, new):
        send_request(pcc, RequestParameters(1), EndPoints("2001:db8::a", "2001:db8::d"))
    assert (old.expect_error(), old.expect_labels(), new.expect_labels()) == ((4, 4), None, VIA_B)


def test_a_request_for_rsvp_ends_the_session(lab):
    pcc = lab.connect().open()
    send_request(pcc, RequestParameters(1, setup_type=0), EndPoints(ROUTER_ID["A"], ROUTER_ID["D"]))
    assert pcc.expect_error() == (21, 1)


def test_a_request_before_any_topology_gets_no_path_and_a_later_one_its_path(start_lab):
    lab = start_lab(load=False)
    pcc = lab.connect().open()
    send_request(pcc, *pcc.request("D"))
    assert pcc.expect(MessageType.REPLY)[1] == NoPath(NoPath.PCE_UNAVAILABLE)
    lab.load()
    assert pcc.ask("D") == VIA_B


def test_a_router_that_does_not_ask_again_by_itself_is_prompted_by_a_new_session(start_lab):
    lab = start_lab({"ask_again_s": 0.1}, load=False)
    pcc = lab.connect().open()
    assert pcc.ask("D") is None
    lab.load()
    assert pcc.expect(MessageType.CLOSE) == (Close(1),)


@pytest.mark.parametrize("flags", [0x1, 0x2, 0x4])
def test_an_svec_gives_a_disjoint_pair_even_across_messages(lab, flags):
    pcc = lab.connect().open()
    send_request(pcc, SynchronizationVector((1, 2), flags, required=True), ObjectiveFunction(6), *pcc.request("D"))
    send_request(pcc, *pcc.request("D", QUICK))
    assert (pcc.expect_labels(), pcc.expect_labels()) == (VIA_B, VIA_C)
    send_request(pcc, SynchronizationVector((3, 4), flags), *pcc.request("E"), *pcc.request("E"))
    assert (pcc.expect_labels(), pcc.expect_labels()) == (None, None)


@pytest.mark.parametrize(("sets", "code"), [([(1, 2, 3)], (4, 4)), ([(1, 2), (2, 3)], (4, 4)), ([(1, 9)], (7, 0))])
def test_a_set_that_is_no_pair_is_refused(start_lab, sets, code):
    pcc = start_lab({"request_set_s": 0.1}).connect().open()
    requests = [one for _ in range(len({*sets[0], *sets[-1]} - {9})) for one in pcc.request("D")]
    send_request(pcc, *(SynchronizationVector(ids, 1, required=True) for ids in sets), *requests)
    assert (pcc.expect_error(), pcc.expect_labels()) == (code, None)


def test_a_cancelled_request_gets_no_reply(lab):
    pcc = lab.connect().open()
    send_request(pcc, SynchronizationVector((1, 2), 1), *pcc.request("D"))
    pcc.send(Message(MessageType.NOTIFICATION, (Notification((1, 1)), RequestParameters(1))))
    send_request(pcc, *pcc.request("D"))
    assert pcc.expect(MessageType.REPLY)[0].request_id == 2


def test_a_disjoint_association_is_relaxed_only_if_it_is_not_strict(lab):
    pcc = lab.connect().open()
    for destination, flags, met in [("D", 0x12, 0x2), ("E", 0x02, 0), ("E", 0x12, None)]:
        send_request(pcc, *pcc.request(destination, disjoint(flags)), *pcc.request(destination, disjoint(flags)))
        statuses = [first(Association, pcc.expect(MessageType.REPLY)) for _ in range(2)]
        assert [status and status.diversity_met for status in statuses] == [met, met]


@pytest.mark.parametrize("flags", [0x11, 0x12, 0x14])
def test_a_lone_request_keeps_clear_of_the_delegated_path_in_its_group(lab, flags):
    pcc = lab.connect().open()
    pcc.add(SimulatedPath("first", ROUTER_ID["D"], attributes=(disjoint(flags),)))
    lab.in_sync(1)
    assert pcc.ask("D", disjoint(flags)) == VIA_C
