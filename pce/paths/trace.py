"""Following a given segment list through the network."""

from collections.abc import Sequence

from pce.igp.network import Network
from pce.igp.sr_graph.graph import SrGraph
from pce.igp.sr_graph.quotes import branches
from pce.model.elements import Node
from pce.model.errors import InvalidInputError, quoted
from pce.model.segments import AdjacencySegment, BindingSegment, FlexAlgoSegment, Path, Segment
from pce.paths.fronts import adjacency_segment, node_segment
from pce.paths.query import Problem


def trace(network: Network, graph: SrGraph, headend: str, segments: Sequence[Segment]) -> Path:
    """The list with its ends, labels, links and worst case filled in, or an error that names the segment at fault."""
    here = network.topology.node(headend)
    filled, links, delay, cost = [], set[int](), 0, 0
    for number, given in enumerate(segments, 1):
        try:
            if number > 1 and not here.sr:
                raise InvalidInputError(f'it starts at {quoted(here.id)}, which is marked "sr": false')
            segment, here, more_delay, more_cost, more_links = _follow(network, graph, here, given)
        except InvalidInputError as error:
            raise InvalidInputError(f"segment {number}: {error}") from None
        filled.append(segment)
        delay, cost = delay + more_delay, cost + more_cost
        links |= more_links
    return Path(segments=filled, delay_us=delay, igp_cost=cost, links=[network.link_ids[at] for at in sorted(links)])


def satisfies(network: Network, problem: Problem, path: Path) -> bool:
    """Whether a traced path is a solution of the problem."""
    ends = [problem.source, *(network.node_index[segment.node or ""] for segment in path.segments)]
    position = 0
    for waypoint in problem.waypoints:
        if waypoint not in ends[position:]:
            return False
        position = ends.index(waypoint, position)
    links = [network.link_index[link] for link in path.links or ()]
    return (
        ends[-1] == problem.destination
        and problem.admits(len(path.segments), path.delay_us, path.igp_cost)
        and not (len(problem.excluded) and problem.excluded[links].any())
        and (problem.flex_algo or not any(isinstance(segment, FlexAlgoSegment) for segment in path.segments))
    )


def _follow(
    network: Network, graph: SrGraph, here: Node, segment: Segment
) -> tuple[Segment, Node, int, int, frozenset[int]]:
    """The segment filled in, where it ends, its delay, its cost and its links."""
    topology = network.topology
    if isinstance(segment, BindingSegment):
        raise InvalidInputError("a binding SID of another domain is only set by committing an inter-domain path")
    if isinstance(segment, AdjacencySegment):
        link = topology.link(segment.link)
        if link.source != here.id:
            raise InvalidInputError(
                f"link {quoted(link.id)} starts at {quoted(link.source)}, but the packet is at {quoted(here.id)}"
            )
        if segment.node not in (None, link.target):
            raise InvalidInputError(
                f"link {quoted(link.id)} leads to {quoted(link.target)}, not {quoted(segment.node)}"
            )
        if not link.up:
            raise InvalidInputError(f"link {quoted(link.id)} is down")
        links = frozenset([network.link_index[link.id]])
        return adjacency_segment(link), topology.nodes[link.target], link.delay_us, link.igp_cost, links

    end, flex_algo = topology.node(segment.node), isinstance(segment, FlexAlgoSegment)
    for node in (here, end) if flex_algo else ():
        if not network.flex_algo[network.node_index[node.id]]:
            raise InvalidInputError(f"{quoted(node.id)} takes no part in Flex-Algo")
    route = branches(network, graph.planes[flex_algo], network.node_index[here.id], network.node_index[end.id])
    if route is None:
        algorithm = "Flex-Algo" if flex_algo else "the IGP"
        raise InvalidInputError(f"{algorithm} has no route from {quoted(here.id)} to {quoted(end.id)}")
    delay, cost = (route.metric, route.worst) if flex_algo else (route.worst, route.metric)
    return node_segment(here, end, flex_algo), end, delay, cost, route.links
