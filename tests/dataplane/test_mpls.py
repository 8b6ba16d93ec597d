import random

import pytest

from pce.dataplane.label_table import LabelTable
from pce.dataplane.mpls import MissingLabelError, label_stack, with_labels
from pce.model.elements import Link, Node
from pce.model.segments import AdjacencySegment, FlexAlgoSegment, NodeSegment
from pce.model.topology import Topology

NODES = [
    Node(id="A", sid_index=1, flex_algo_sid_index=11, srgb=((100, 101), (50, 79))),
    Node(id="B", sid_index=2, flex_algo_sid_index=12, srgb=((200, 299),)),
    Node(id="C", sid_index=3, flex_algo_sid_index=13),
    Node(id="D"),
]
# Adjacency SIDs are local, so routers may use the same ones.
LINKS = [
    Link(id=ends, source=ends[0], target=ends[1], igp_cost=1, delay_us=1, adj_sid=label)
    for ends, label in (("AB", 900), ("BC", 900), ("CA", 901), ("AD", None))
]
TOPOLOGY = Topology(NODES, LINKS)
TABLE = LabelTable(TOPOLOGY.nodes, LINKS)


def test_each_label_is_from_the_srgb_of_the_router_that_reads_it():
    segments = [NodeSegment(node="B"), FlexAlgoSegment(node="A"), AdjacencySegment(link="AB"), NodeSegment(node="C")]
    assert label_stack(with_labels(TOPOLOGY, "A", segments)) == (50, 211, 900, 203)


def test_a_stack_reads_back_as_its_segments():
    rng = random.Random(0)
    for _ in range(200):
        here, segments = "A", []
        for _ in range(rng.randint(1, 5)):
            link, node = next(link for link in LINKS if link.source == here), rng.choice("ABC")
            choices = [
                NodeSegment(node=node),
                FlexAlgoSegment(node=node),
                AdjacencySegment(link=link.id, node=link.target),
            ]
            segments.append(rng.choice(choices))
            here = segments[-1].node
        assert TABLE.segments_of("A", label_stack(with_labels(TOPOLOGY, "A", segments))) == segments


@pytest.mark.parametrize("labels", [[901], [50, 50], [None], [102]])
def test_a_stack_with_an_unknown_label_has_no_segments(labels):
    assert TABLE.segments_of("A", labels) is None


@pytest.mark.parametrize(
    ("segment", "words"), [(NodeSegment(node="D"), 'node "D"'), (AdjacencySegment(link="AD"), 'link "AD"')]
)
def test_a_missing_label_is_named(segment, words):
    with pytest.raises(MissingLabelError, match=f"no label for {words}"):
        label_stack(with_labels(TOPOLOGY, "A", [segment]))
