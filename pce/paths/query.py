"""A query in numbers."""

from typing import NamedTuple

from pce.igp.network import Network
from pce.jit.structs import Bytes
from pce.model.errors import InvalidInputError, quoted
from pce.model.queries import Constraints
from pce.paths.best2cop.labels import NO_BOUND

EVERYWHERE = -1


class NumberedQuery(NamedTuple):
    """`max_segments` takes in the head-end's MSD. A `grain` of 1 is exact."""

    source: int
    destination: int
    waypoints: tuple[int, ...]
    max_segments: int
    max_delay: int
    max_cost: int
    flex_algo: bool
    grain: int
    excluded: Bytes

    def admits(self, segments: int, delay: int, cost: int) -> bool:
        """Whether these totals keep the bounds."""
        return segments <= self.max_segments and delay <= self.max_delay and cost <= self.max_cost


def number_query(
    network: Network, source: str, destination: str | None, constraints: Constraints, excluded: Bytes
) -> NumberedQuery:
    """Look up the query's names, or say which is unknown."""
    room = network.topology.node(source).msd - constraints.reserved_labels
    return NumberedQuery(
        network.node_index[source],
        EVERYWHERE if destination is None else network.node(destination),
        tuple([_waypoint(network, name) for name in constraints.waypoints]),
        max(0, min(room, constraints.max_segments or room)),
        NO_BOUND if constraints.max_delay_us is None else constraints.max_delay_us,
        NO_BOUND if constraints.max_cost is None else constraints.max_cost,
        constraints.flex_algo,
        constraints.delay_grain_us or 1,
        excluded,
    )


def _waypoint(network: Network, name: str) -> int:
    node = network.node(name)
    if not network.sr[node]:
        raise InvalidInputError(f'{quoted(name)} cannot be a waypoint, since it is marked "sr": false')
    return node
