"""A router with a session to each of two replicas, on a real PostgreSQL."""

import pytest

from benchmarks.simulated_router import SimulatedPath, SimulatedRouter
from pce.pcep.wire.codec import MessageType, first
from pce.pcep.wire.objects import Lsp
from tests.pcep.network import ROUTER_ID, VIA_B, VIA_C
from tests.servers import eventually

POLICY = {"id": "gold", "headend": "A", "endpoint": "D", "color": 10, "intent": {"max_delay_us": 3000}}


@pytest.fixture
def start_replicas(postgres, start_lab):
    def start(**timers):
        url = postgres.new_database()
        return [start_lab(timers, load=load, database=url, pcep_push=True) for load in (True, False)]

    return start


def undelegated_copy(path):
    """The path as a router reports it to its other PCEs."""
    return SimulatedPath(path.name, path.endpoint, path.labels, delegated=False, color=path.color)


def test_only_one_replica_creates_a_policy_and_the_other_takes_it_over(start_replicas):
    labs = start_replicas()
    pccs = [lab.connect().open() for lab in labs]
    eventually(lambda: all(lab.session()["node"] and lab.session()["state"] == "up" for lab in labs))
    labs[1].call("POST", "/v1/policies", POLICY)
    active = eventually(lambda: [side for side in (0, 1) if pccs[side].router.paths])[0]
    (path,), standby = pccs[active].router.paths.values(), 1 - active

    copy = pccs[standby].add(undelegated_copy(path))
    assert labs[standby].in_sync(1)[0]["router"]["name"] == path.name
    labs[standby].change_link("A-B", delay_us=1)
    pccs[active].wait_for_paths({10: VIA_B})
    assert [lab.session()["standby"] for lab in (labs[active], labs[standby])] == [False, True]
    assert (len(pccs[active].orders), pccs[standby].orders) == (2, [])

    labs[active].server.stop()
    pccs[standby].wait_for_paths({10: VIA_B})
    assert copy.delegated
    assert [(order.kind, first(Lsp, order.objects).plsp_id) for order in pccs[standby].orders] == [
        (MessageType.INITIATE, 1),
        (MessageType.UPDATE, 1),
    ]


def test_the_pushing_follows_the_delegation_and_the_policy_keeps_its_id(start_replicas):
    labs = start_replicas()
    pccs = [lab.connect().open() for lab in labs]
    path = pccs[0].add(SimulatedPath("gold", ROUTER_ID["D"]))
    (policy,) = labs[0].in_sync(1)
    copy = pccs[1].add(undelegated_copy(path))
    eventually(lambda: labs[1].session()["standby"])

    pccs[0].report(path, delegated=False)
    pccs[1].report(copy, delegated=True)
    eventually(lambda: not labs[1].session()["standby"])
    labs[0].call("PATCH", "/v1/topology", {"nodes": [{"id": "D", "sid_index": 44}]})
    eventually(lambda: copy.labels == (16044,))
    assert (labs[1].in_sync(1)[0]["id"], len(pccs[0].orders)) == (policy["id"], 1)


def test_a_replica_on_standby_hands_back_what_it_cannot_serve(start_replicas):
    labs = start_replicas(retry_s=0.2)
    served = labs[0].connect().open().add(SimulatedPath("served", ROUTER_ID["D"]))
    eventually(lambda: served.labels)
    router = SimulatedRouter(ROUTER_ID["A"])
    router.add(stranded := SimulatedPath("stranded", ROUTER_ID["D"], VIA_C))
    labs[1].connect(router=router).open()
    eventually(lambda: not stranded.delegated)
    assert (stranded.labels, served.delegated) == (VIA_C, True)
    assert [policy["delegated"] for policy in labs[0].policies()] == ["served"]
