import random
from dataclasses import replace

import pytest

from pce.model import topology as module
from pce.model.elements import BorderLink, Link, Node
from pce.model.errors import InvalidInputError, TooLargeError, UnknownNameError
from pce.model.topology import Topology, TopologyChange

NODES = [Node(id="A", sid_index=0), Node(id="B"), Node(id="C")]


def link(link_id, ends="AB", **fields):
    return Link(**{"id": link_id, "source": ends[0], "target": ends[1], "igp_cost": 1, "delay_us": 1} | fields)


def border(link_id, source):
    return BorderLink(id=link_id, source=source, target="X1", domain="X", igp_cost=1, delay_us=1)


@pytest.mark.parametrize(
    ("nodes", "links", "borders", "message"),
    [
        ([Node(id="A")], [], [], 'node id "A" is repeated'),
        ([], [link("L"), link("L", "BA")], [], 'link id "L" is repeated'),
        ([], [link("L", "Ab")], [], 'link "L": its target is an unknown node "b"; did you mean "B"'),
        ([], [link("L", "AA")], [], "to itself"),
        ([], [], [border("L", "Z")], "its source is an unknown node"),
        ([], [link("L")], [border("L", "A")], "of a link and of a border link"),
        ([Node(id="D", flex_algo_sid_index=0)], [], [], 'SID index 0 is used twice, by nodes "A" and "D"'),
    ],
)
def test_parts_that_do_not_fit_together_are_named(nodes, links, borders, message):
    with pytest.raises(InvalidInputError, match=message):
        Topology(NODES + nodes, links, borders)


def test_a_topology_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(module, "MAX_NODES", 3)
    with pytest.raises(TooLargeError, match="4 nodes"):
        Topology(NODES).changed(TopologyChange(nodes={"D": Node(id="D")}))


def test_lookups_find_an_element_or_suggest_one():
    topology = Topology(NODES, [link("west", srlgs=["duct-7"]), link("east")])
    assert topology.links_in_srlg("duct-7") == [topology.link("west")]
    for find, name, near in (
        (topology.node, "a", "A"),
        (topology.link, "wset", "west"),
        (topology.links_in_srlg, "duct7", "duct-7"),
    ):
        with pytest.raises(UnknownNameError) as caught:
            find(name)
        assert caught.value.near_matches[0] == near


def reverses(topology):
    return {key: other.id for key, each in topology.links.items() if (other := topology.reverse_of(each))}


def test_parallel_links_pair_in_order_within_their_area():
    links = [link("1"), link("2"), link("3"), link("x", "BA", area="1"), link("a", "BA"), link("b", "BA")]
    assert reverses(Topology(NODES, links)) == {"1": "a", "a": "1", "2": "b", "b": "2"}


def test_a_link_paired_by_address_is_not_also_paired_by_order():
    links = [
        link("1", local_address="10.0.0.1"),
        link("2"),
        link("a", "BA"),
        link("b", "BA", remote_address="10.0.0.1"),
    ]
    assert reverses(Topology(NODES, links)) == {"1": "b", "b": "1", "2": "a", "a": "2"}


@pytest.mark.parametrize("seed", range(5))
def test_a_change_gives_what_building_afresh_gives(seed):
    draw = random.Random(seed)
    topology, outcomes = Topology(NODES), set()
    for _ in range(300):
        nodes = {
            name: draw.choice([None, *[Node(id=name, sid_index=draw.randrange(6))] * 4])
            for name in draw.sample("ABCD", draw.randrange(2))
        }
        links = {
            name: draw.choice(
                [
                    None,
                    link(name, draw.sample("ABCD", 2)),
                    name in topology.links and replace(topology.links[name], delay_us=draw.randrange(9)),
                ]
            )
            or None
            for name in draw.sample("pqrstuvw", draw.randrange(3))
        }
        try:
            expected = Topology(
                filter(None, ({**topology.nodes} | nodes).values()), filter(None, ({**topology.links} | links).values())
            )
        except InvalidInputError:
            outcomes.add("refused")
            with pytest.raises(InvalidInputError):
                topology.changed(TopologyChange(nodes, links))
            continue
        outcomes.add("made")
        after = topology.changed(TopologyChange(nodes, links))
        assert after == expected == topology.changed(topology.change_to(expected))
        assert [after.reverse_of(each) for each in after.links.values()] == [
            expected.reverse_of(each) for each in expected.links.values()
        ]
        assert not after.change_to(expected)
        topology = after
    assert outcomes == {"made", "refused"}


@pytest.mark.parametrize(("level", "area"), [(1, "0"), (2, "49.0001")])
def test_level_2_and_no_other_is_the_backbone(level, area):
    with pytest.raises(InvalidInputError, match='level 2 is area "0"'):
        Topology(NODES, [link("L", level=level, area=area)])


def test_an_index_repeats_only_between_nodes_that_list_instances_and_share_none():
    apart = Topology([Node(id=name, sid_index=1, instances={name: {}}) for name in "AB"])
    assert apart.changed(TopologyChange({"B": Node(id="B", sid_index=1, instances={"A": {"sid_index": 2}})}))
    for clashing in ({"instances": {"A": {}, "B": {}}}, {}, {"instances": {"B": {"flex_algo_sid_index": 1}}}):
        with pytest.raises(InvalidInputError, match="SID index 1 is used twice"):
            apart.changed(TopologyChange({"B": Node(id="B", sid_index=1, **clashing)}))


def test_a_port_joins_the_links_of_one_node():
    links = [link("1", port="e0"), link("2", "AC", port="e0"), link("3", "BA", port="e0"), link("4"), link("5")]
    topology = Topology(NODES, links)
    sharing = [[other.id for other in topology.on_same_port(each)] for each in links]
    assert sharing == [["1", "2"], ["1", "2"], ["3"], ["4"], ["5"]]


def test_the_reverse_of_a_link_is_in_its_instance():
    links = [link("x", instance="X"), link("y", instance="Y"), link("Y", "BA", instance="Y")]
    topology = Topology(NODES, links)
    assert [topology.reverse_of(each) for each in links] == [None, links[2], links[1]]
