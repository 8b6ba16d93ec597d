"""A given segment list as a path, and whether that satisfies a query."""

from collections.abc import Sequence

from pce.dataplane.mpls import with_labels
from pce.igp.network import Network
from pce.igp.replay import replay
from pce.igp.sr_graph.quotes import Quotes
from pce.model.segments import FlexAlgoSegment, Path, Segment
from pce.paths.query import NumberedQuery


def trace(quotes: Quotes, headend: str, segments: Sequence[Segment]) -> Path:
    """The list with its ends, labels, links and worst case filled in, or an error that names the segment at fault."""
    network, legs = quotes.network, replay(quotes, headend, segments).legs
    return Path(
        segments=with_labels(network.topology, headend, segments),
        delay_us=sum(leg.delay_us for leg in legs),
        igp_cost=sum(leg.igp_cost for leg in legs),
        links=[network.link_ids[link] for link in sorted({link for leg in legs for link in leg.links})],
    )


def satisfies(network: Network, numbered: NumberedQuery, path: Path) -> bool:
    """Whether a traced path is a solution of the query."""
    ends = [numbered.source, *(network.node_index[segment.node or ""] for segment in path.segments)]
    position = 0
    for waypoint in numbered.waypoints:
        if waypoint not in ends[position:]:
            return False
        position = ends.index(waypoint, position)
    links = [network.link_index[link] for link in path.links or ()]
    return (
        ends[-1] == numbered.destination
        and numbered.admits(len(path.segments), path.delay_us, path.igp_cost)
        and not (len(numbered.excluded) and numbered.excluded[links].any())
        and (numbered.flex_algo or not any(isinstance(segment, FlexAlgoSegment) for segment in path.segments))
    )
