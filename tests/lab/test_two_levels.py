"""Two IS-IS levels. FRR 8.4 passes no prefix between them, in either direction: it only sets the attached bit."""

from itertools import permutations

import pytest

from tests.lab.checks import forwarded_path, hops
from tests.lab.networks import TWO_LEVELS

PAIRS = list(permutations(TWO_LEVELS.routers, 2))


@pytest.fixture(scope="module")
def lab(running_lab):
    running_lab.use(TWO_LEVELS)
    return running_lab


def test_a_node_segment_stays_in_level_1_though_level_2_is_cheaper(lab):
    assert hops(forwarded_path(lab, 2, 3, max_segments=1)["links"]) == {"r2-r1", "r1-r3"}


def test_a_second_segment_reaches_the_cheaper_level_2(lab):
    assert hops(forwarded_path(lab, 2, 3)["links"]) == {"r2-r4", "r4-r3"}


def test_a_level_1_router_has_no_label_for_another_area_and_is_offered_none(lab):
    assert 16006 not in lab.machine.label_table(1)
    assert lab.path(1, 6, max_segments=1) is None


def test_a_path_to_another_area_has_a_segment_for_each_area(lab):
    assert [segment["node"] for segment in forwarded_path(lab, 1, 6)["segments"]] == ["r2", "r5", "r6"]


def test_one_segment_is_offered_just_where_the_head_end_has_a_label(lab):
    tables = {router.n: lab.machine.label_table(router.n) for router in TWO_LEVELS.routers}
    with_label = {(head.n, tail.n) for head, tail in PAIRS if head.srgb + tail.n in tables[head.n]}
    assert {(head.n, tail.n) for head, tail in PAIRS if lab.path(head.n, tail.n, max_segments=1)} == with_label


def test_probes_follow_the_path_between_every_two_routers(lab):
    for head, tail in PAIRS:
        forwarded_path(lab, head.n, tail.n, count=100)
