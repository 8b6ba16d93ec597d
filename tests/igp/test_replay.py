import pytest

from pce.igp.network import Network
from pce.igp.replay import replay
from pce.igp.routes import Igp
from pce.igp.sr_graph.graph import make_sr_graph
from pce.igp.sr_graph.quotes import Quotes
from pce.model.errors import InvalidInputError
from pce.model.segments import AdjacencySegment, BindingSegment, FlexAlgoSegment, NodeSegment
from tests.paths.networks import network

NETWORK = Network(
    network(("A", "B", 1, 5), ("B", "C", 1, 7), ("C", "D", 1, 1, {"up": False}), nodes=[{"id": "B", "sr": False}])
)


@pytest.fixture(params=["account", "SR graph"])
def routing(request):
    return Igp(NETWORK) if request.param == "account" else Quotes(NETWORK, make_sr_graph(NETWORK))


def test_each_segment_starts_where_the_last_one_ended(routing):
    legs, end = replay(routing, "A", [NodeSegment(node="C"), AdjacencySegment(link="C-B")])
    assert ([leg.delay_us for leg in legs], end.id) == ([12, 7], "B")


@pytest.mark.parametrize(
    ("segments", "words"),
    [
        ([AdjacencySegment(link="B-C")], 'segment 1: link "B-C" starts at "B", but the packet is at "A"'),
        ([NodeSegment(node="C"), AdjacencySegment(link="C-D")], 'segment 2: link "C-D" is down'),
        ([NodeSegment(node="D")], 'the IGP has no route from "A" to "D"'),
        ([BindingSegment(node="A", label=99)], "a binding SID of another domain"),
    ],
)
@pytest.mark.parametrize("strict", [False, True])
def test_a_way_that_is_not_open_is_refused(routing, segments, words, strict):
    with pytest.raises(InvalidInputError, match=words):
        replay(routing, "A", segments, strict=strict)


@pytest.mark.parametrize(
    ("segments", "words", "end"),
    [
        ([NodeSegment(node="B"), NodeSegment(node="C")], 'segment 2: it starts at "B", which is marked "sr"', "C"),
        ([AdjacencySegment(link="A-B", node="C")], 'leads to "B", not "C"', "B"),
        ([FlexAlgoSegment(node="A")], '"A" takes no part in Flex-Algo', "A"),
    ],
)
def test_only_a_strict_replay_asks_whether_routers_know_the_sids(segments, words, end):
    with pytest.raises(InvalidInputError, match=words):
        replay(Igp(NETWORK), "A", segments)
    assert replay(Igp(NETWORK), "A", segments, strict=False).end.id == end
