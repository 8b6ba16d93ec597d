"""Where paths enter a domain, and where its pieces end: at the destination, or over a border link."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pce.igp.network import Network
from pce.igp.replay import has_adjacency_segment
from pce.interdomain.search.backward import Seeds
from pce.interdomain.search.graph import link_weights
from pce.interdomain.search.labels import Ints
from pce.model.domains import Criteria
from pce.model.elements import BorderLink
from pce.model.topology import Topology


class Exits(NamedTuple):
    """Where pieces end. By seed: its border link if any, the node reached, and how much of its weights lies beyond.

    `labels` is how much of the MSD is needed after the last inner segment.
    """

    seeds: Seeds
    links: Sequence[str | None]
    ends: Sequence[str]
    beyond: Ints
    labels: int


class Onward(NamedTuple):
    """A way to go on: a neighbour's entry, the weights assumed beyond it, and the received paths that may follow."""

    entry: str
    weights: Ints
    tails: range


class Borders:
    """The border links that a piece can take. `reserved_labels` stay free after each, for the next binding SID."""

    def __init__(self, network: Network, reserved_labels: int) -> None:
        self._network = network
        self._labels = 1 + reserved_labels
        self.links: dict[str, dict[str, list[BorderLink]]] = defaultdict(dict)  # by neighbour, and by its entry
        for link in network.topology.border_links.values():
            router = network.topology.nodes[link.source]
            if link.up and not link.drained and router.sr and has_adjacency_segment(router, link):
                self.links[link.domain].setdefault(link.target, []).append(link)

    def exits(self, neighbour: str, ways: Sequence[Onward], criteria: Criteria) -> tuple[Exits, Ints]:
        """A seed for each border link of each way; and by seed, where its way's tails start and end."""
        pairs = [(number, link) for number, way in enumerate(ways) for link in self.links[neighbour][way.entry]]
        way_of, links = np.array([number for number, _ in pairs]), [link for _, link in pairs]
        beyond = np.array([way.weights for way in ways])[way_of]
        seeds = Seeds(
            node=np.array([self._network.node_index[link.source] for link in links]),
            weights=beyond + link_weights(links, criteria.metrics),
            # pID-MCP compares paths only if they reach the same entry.
            group=way_of * (criteria.algorithm == "pid-mcp"),
            in_transit=True,
        )
        exits = Exits(seeds, [link.id for link in links], [link.target for link in links], beyond, self._labels)
        return exits, np.array([(way.tails.start, way.tails.stop) for way in ways])[way_of]


def exit_at(network: Network, destination: str, criteria: Criteria) -> tuple[Exits, Ints]:
    """Like `Borders.exits`, for the last domain. Its one tail is the path that has arrived."""
    nothing = np.zeros((1, len(criteria.max)), np.int64)
    seeds = Seeds(np.array([network.node(destination)]), nothing, np.zeros(1, np.int64))
    return Exits(seeds, [None], [destination], nothing, labels=0), np.array([[0, 1]])


def entries_from(topology: Topology, neighbour: str, destination: str | None = None) -> tuple[str, ...]:
    """The sources of the domain's border links to the neighbour. A link that is down may still be up the other way.

    A router without Segment Routing cannot read a binding SID, and one that is drained or overloaded is not passed. So
    they are entries only for paths that end there.
    """
    sources = {link.source for link in topology.border_links.values() if link.domain == neighbour}
    routers = (topology.nodes[node] for node in sorted(sources))
    return tuple(
        each.id for each in routers if (each.sr and not (each.drained or each.overload)) or each.id == destination
    )
