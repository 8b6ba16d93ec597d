import pytest

from pce.dataplane.label_table import LabelTable
from pce.model.elements import Link, Node
from pce.model.topology import Topology

# Index 1 repeats between the instances. The border router has an index and an SRGB for each; its twin has one SRGB.
NODES = [
    Node(id="west", sid_index=1, instances={"W": {}}),
    Node(id="east", sid_index=1, flex_algo_sid_index=11, instances={"E": {}}),
    Node(id="far-east", sid_index=7, instances={"E": {}}),
    Node(id="border", sid_index=2, instances={"W": {}, "E": {"sid_index": 3, "srgb": [[20000, 20999]]}}),
    Node(id="twin", sid_index=4, instances={"W": {}, "E": {}}),
    Node(id="unlisted", sid_index=5),
    Node(id="plain", sr=False),
]
LINKS = [Link(id="L", source="unlisted", target="east", igp_cost=1, delay_us=1, instance="E")]
TABLE = LabelTable(Topology(NODES, LINKS).nodes, LINKS)


def ends(reader, *labels):
    segments = TABLE.segments_of(reader, labels)
    return segments and [segment.node for segment in segments]


def test_an_index_is_that_of_the_instance_whose_srgb_holds_the_label():
    assert ends("west", 16002, 20001, 16003, 16001) == ["border", "east", "border", "west"]
    assert TABLE.segments_of("border", [20011])[0].type == "flex_algo"


def test_a_router_that_lists_no_instance_is_in_those_of_its_links():
    assert ends("unlisted", 16001) == ["east"]
    assert ends("west", 16005) == ["unlisted"]


def test_an_index_that_only_another_instance_has_is_taken_to_be_advertised():
    assert ends("west", 16007) == ["far-east"]


@pytest.mark.parametrize("reader", ["twin", "plain"])
def test_a_label_that_stands_for_two_nodes_or_is_read_without_sr_has_no_segment(reader):
    assert ends(reader, 16001) is None
