"""r4, on every shortest path from r1 to r6, sets the overload bit."""

import pytest

from tests.lab.checks import assert_follows, forwarded_path, hops
from tests.lab.lab import labels_of
from tests.lab.networks import FLAT


@pytest.fixture(scope="module")
def earlier_path(running_lab):
    running_lab.use(FLAT)
    return forwarded_path(running_lab, 1, 6)


@pytest.fixture(scope="module")
def lab(running_lab, earlier_path):
    running_lab.set_overload(4, True)
    yield running_lab
    running_lab.set_overload(4, False)


def test_a_node_segment_goes_round_an_overloaded_router(lab):
    assert hops(forwarded_path(lab, 1, 6, max_segments=1)["links"]) == {"r1-r5", "r5-r6"}


def test_an_overloaded_router_is_no_waypoint_even_for_a_cheaper_path(lab):
    assert hops(forwarded_path(lab, 2, 6)["links"]) == {"r2-r1", "r1-r5", "r5-r6"}


def test_an_overloaded_router_is_reached(lab):
    assert hops(forwarded_path(lab, 1, 4)["links"]) == {"r1-r2", "r2-r4", "r1-r3", "r3-r4"}


def test_an_overloaded_router_sends(lab):
    assert hops(forwarded_path(lab, 4, 1)["links"]) == {"r4-r2", "r2-r1", "r4-r3", "r3-r1"}


def test_control_a_path_from_before_the_overload_fails_the_check_on_its_links(lab, earlier_path):
    delivery = lab.send_with(labels_of(earlier_path), 1, 6)
    with pytest.raises(AssertionError, match="probes took other links"):
        assert_follows(delivery, earlier_path)
