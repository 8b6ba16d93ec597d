"""`trace` on mixed networks accepts just the lists that the reference routers forward."""

from itertools import permutations

from pce.model.errors import InvalidInputError
from pce.model.segments import AdjacencySegment, FlexAlgoSegment, NodeSegment
from tests.paths.forwarding.cases import cases
from tests.routing.segments import Refusal


def check_trace(case, headend, segments):
    expected = case.reference.switching.send(headend, segments)
    is_refused = isinstance(expected, Refusal)
    with case.showing(headend=headend, segments=segments, reference=expected if is_refused else "forwarded"):
        try:
            traced = case.engine.trace(headend, segments)
        except InvalidInputError as error:
            traced = error
        with case.showing(engine=traced):
            assert isinstance(traced, InvalidInputError) == is_refused
            if not is_refused:
                assert traced.links is not None
                case.reference.outcome(headend, traced)


def random_list(case, at):
    """Mostly of segments that exist, or few long lists would be forwarded."""
    rng, links, segments = case.rng, list(case.topology.links.values()), []
    for _ in range(rng.randint(2, 4)):
        legs = case.reference.switching.segments_from(at)
        if legs and rng.random() < 0.85:
            leg = rng.choice(legs)
            kind, link, at = leg.type, leg.branches[0][0], leg.end
        else:
            kind, link = rng.choice(("node", "flex_algo", "adjacency")), rng.choice(links)
            at = link.target if kind == "adjacency" else rng.choice(case.others(at))
        if kind == "adjacency":
            segments.append(AdjacencySegment(link=link.id))
        else:
            segments.append(NodeSegment(node=at) if kind == "node" else FlexAlgoSegment(node=at))
    return segments


def test_single_segment_is_traced_just_if_routers_forward_it():
    for case in cases(quick=90):
        for start, end in permutations(case.topology.nodes, 2):
            check_trace(case, start, [NodeSegment(node=end)])
            check_trace(case, start, [FlexAlgoSegment(node=end)])
        for link in case.topology.links.values():
            check_trace(case, link.source, [AdjacencySegment(link=link.id)])


def test_longer_list_is_traced_just_if_routers_forward_it():
    for case in cases(quick=90):
        for headend in case.topology.nodes:
            check_trace(case, headend, random_list(case, headend))
