"""r3, on the shortest path from r1 to r5, runs no Segment Routing."""

import pytest

from tests.lab.checks import assert_follows, forwarded_path, hops
from tests.lab.networks import WITHOUT_SR

R5_AT_R1 = 16005


@pytest.fixture(scope="module")
def lab(running_lab):
    running_lab.use(WITHOUT_SR)
    return running_lab


def test_a_path_goes_round_a_router_without_sr(lab):
    assert hops(forwarded_path(lab, 1, 5)["links"]) == {"r1-r2", "r2-r4", "r4-r5"}


def test_control_the_one_label_through_it_fails_the_check_by_losing_every_probe(lab):
    delivery = lab.send_with([R5_AT_R1], 1, 5)
    assert (delivery.arrived, hops(delivery.links)) == (0, {"r1-r2"})
    with pytest.raises(AssertionError, match="probes were lost"):
        assert_follows(delivery, {"links": list(delivery.links)})


def test_that_one_label_is_not_offered(lab):
    assert lab.path(1, 5, max_segments=1) is None


def test_a_policy_with_that_one_label_is_refused(lab):
    segment_lists = [{"segments": [{"type": "node", "node": "r5"}]}]
    policy = {"headend": "r1", "endpoint": "r5", "color": 200, "segment_lists": segment_lists}
    response = lab.call("POST", "/v1/policies", json=policy)
    assert response.status_code == 422, response.text
    assert '"r3"' in response.json()["detail"]
