"""The whole way: the PCE pushes a policy to pathd over PCEP, and a coloured static route steers probes into it."""

import pytest

from tests.lab.checks import assert_follows, hops
from tests.lab.design import loopback, probe_prefix
from tests.lab.lab import labels_of
from tests.lab.networks import FLAT, R3_R4
from tests.servers import eventually

COLOR = 100
POLICY = "/v1/policies/probes"
VIA_R3, VIA_R5 = {"r1-r3", "r3-r4", "r4-r6"}, {"r1-r5", "r5-r6"}


@pytest.fixture(scope="module")
def lab(running_lab):
    running_lab.use(FLAT)
    with running_lab.pcep_session(1):
        running_lab.machine.vtysh(1, "configure", f"ip route {probe_prefix(6)} {loopback(6)} color {COLOR}")
        yield running_lab
        assert running_lab.call("DELETE", POLICY).is_success


def put_policy(lab, max_delay_us):
    policy = {"headend": "r1", "endpoint": "r6", "color": COLOR, "intent": {"max_delay_us": max_delay_us}}
    response = lab.call("PATCH", "/v1/policies", json={"policies": [policy | {"id": "probes"}]})
    assert response.is_success, response.text


def carried_links(lab, max_delay_us):
    """The links that probes take through the policy, which must be those of the PCE's path for its intent."""
    path = lab.path(1, 6, max_delay_us=max_delay_us)
    policy = lab.call("GET", POLICY).json()
    assert (policy["status"], [labels_of(each) for each in policy["segment_lists"]]) == ("up", [labels_of(path)])
    reported = {"labels": labels_of(path), "in_sync": True}
    eventually(lambda: (lab.call("GET", POLICY).json().get("router") or {}).items() >= reported.items())
    # pathd reports before zebra has told the kernel.
    eventually(lambda: lab.machine.probe_route(1, 6) == lab.next_hops(1, labels_of(path)))
    delivery = lab.send(1, 6)
    assert_follows(delivery, path)
    assert slowest_delay_us(delivery.links, 1) == path["delay_us"] <= max_delay_us
    return delivery.links


def slowest_delay_us(links, n):
    """From a router to the end of the links that carried probes, by the delays that the wires were given."""
    onward = [port for port in FLAT.ports(n) if port.link in links]
    return max((port.wire.delay_us + slowest_delay_us(links, port.peer) for port in onward), default=0)


@pytest.mark.parametrize(
    ("max_delay_us", "link_count"),
    [
        pytest.param(8500, 6, id="all equal-cost branches"),
        pytest.param(8499, 4, id="a microsecond less"),
        pytest.param(5000, 3, id="one of two parallel links"),
        pytest.param(4999, 2, id="off the shortest paths"),
    ],
)
def test_probes_keep_the_delay_bound_of_a_policy(lab, max_delay_us, link_count):
    put_policy(lab, max_delay_us)
    assert len(carried_links(lab, max_delay_us)) == link_count


def test_probes_go_round_a_failed_link_and_return_after_its_repair(lab):
    put_policy(lab, 6500)
    assert hops(carried_links(lab, 6500)) == VIA_R3
    try:
        lab.set_wire(R3_R4, up=False)
        assert hops(carried_links(lab, 6500)) == VIA_R5
    finally:
        lab.set_wire(R3_R4, up=True)
    assert hops(carried_links(lab, 6500)) == VIA_R3
