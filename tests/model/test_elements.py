from dataclasses import FrozenInstanceError

import pytest

from pce.model.elements import Link, Node, checked_elements, unchecked_elements
from pce.model.errors import InvalidInputError
from pce.model.fields import validating

LINK = {"id": "L", "source": "A", "target": "B", "igp_cost": 1, "delay_us": 0}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("level", 3),
        ("level", True),
        ("port", ""),
        ("flex_algo_delay_us", -1),
        ("igp_cost", 0),
        ("igp_cost", 2**24),
        ("igp_cost", 1.5),
        ("igp_cost", True),
        ("delay_us", -1),
        ("delay_us", float("nan")),
        ("delay_us", 10**400),
        ("capacity_bps", 0),
        ("capacity_bps", float("inf")),
        ("adj_sid", 15),
        ("source", ""),
        ("source", "\ud800"),
        ("id", "x" * 257),
        ("srlgs", "duct"),
        ("local_address", "10.0.0.256"),
        ("metrics", {"loss": -1}),
        ("dealy_us", 1),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_bad_link_field_is_named_in_one_printable_line(field, value):
    with pytest.raises(InvalidInputError, match=f"^here: .*{field}") as caught, validating("here"):
        Link(**LINK | {field: value})
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 250
    assert checked_elements(Link, iter([LINK, LINK | {field: value}])) is None


@pytest.mark.parametrize("srgb", [[200, 100], [[100, 200], [200, 300]], [], [0, 100], [100, 2**20]])
def test_an_impossible_srgb_is_refused(srgb):
    with pytest.raises(InvalidInputError, match="srgb"), validating():
        Node(id="A", srgb=srgb)


def test_an_index_counts_through_the_srgb_ranges_in_the_order_given():
    node = Node(id="A", srgb=[[500, 501], [100, 100]])
    assert [node.label_for(index) for index in (0, 1, 2, 3, None)] == [500, 501, 100, None, None]
    assert Node(id="A").label_for(0) == 16000
    assert Node(id="A", sr=False).label_for(0) is None


def test_values_take_one_form():
    node = Node(id=7, srgb=["100", "200"], router_id="2001:DB8:0::1")
    assert (node.id, node.srgb, node.router_id) == ("7", ((100, 200),), "2001:db8::1")


def test_elements_made_from_columns_equal_checked_ones():
    ids = [str(number) for number in range(2500)]
    made = unchecked_elements(
        Link, 2500, id=ids, source=ids, target=reversed(ids), igp_cost=range(1, 2501), delay_us=range(2500)
    )
    assert made == [Link(id=i, source=i, target=2499 - i, igp_cost=i + 1, delay_us=i) for i in range(2500)]
    with pytest.raises(FrozenInstanceError):
        made[0].up = False


def test_checking_by_field_gives_what_checking_one_by_one_gives():
    extras = [{}, {"area": 1, "up": "no"}, {"srlgs": [7], "igp_cost": "12"}, {"capacity_bps": 5, "metrics": {"a": 1}}]
    entries = [LINK | extra for extra in extras] * 300
    assert checked_elements(Link, iter(entries)) == [Link(**entry) for entry in entries]
    for missing in LINK:
        assert checked_elements(Link, iter([{name: LINK[name] for name in LINK if name != missing}])) is None


def test_an_instance_overrides_only_what_it_gives():
    instances = {"same": {}, "other": {"sid_index": 0, "srgb": [100, 199]}}
    node = Node(id="A", sid_index=1, flex_algo_sid_index=2, instances=instances)
    assert [node.sid_index_in(name) for name in ("same", "other", None)] == [1, 0, 1]
    assert node.sid_index_in("other", flex_algo=True) == 2
    assert [node.label_for(5, name) for name in ("same", "other", None)] == [16005, 105, 16005]
    assert Node(id="A", sr=False, instances=instances).srgb_in("other") == ()


@pytest.mark.parametrize(
    ("advertisement", "message"),
    [
        ({"type": "default", "nodes": {"B": 1}}, "has a metric, and no nodes"),
        ({"type": "own", "sid": False}, "has a metric, and no nodes"),
        ({"type": "leaked", "metric": 5}, "has its metrics in nodes"),
        ({"type": "external", "nodes": {"B": -1}}, "nodes.B"),
    ],
)
def test_an_advertisement_refuses_what_it_would_ignore(advertisement, message):
    with pytest.raises(InvalidInputError, match=message), validating():
        Node(id="A", advertises=[advertisement])


def test_the_igp_cost_stands_in_for_a_te_metric():
    assert [Link(**LINK, metrics=each).te_metric for each in (None, {"loss": 3}, {"te_metric": 0})] == [1, 1, 0]
