"""A topology in columns, from which maps are cut without a walk over all its elements."""

import threading
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pce.igp.areas import attachments_of
from pce.igp.network import BACKBONE_INDEX, Network
from pce.model.elements import BACKBONE
from pce.model.errors import UnknownNameError
from pce.model.topology import Topology
from pce.paths.engine import PathEngine
from pce.service.snapshot import Snapshot

Rows = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Outline:
    """A row is an element's number in the topology's `Network`.

    A router collapses into its `home`: the first of its areas that is no backbone, or else its first backbone.
    Each IGP instance has a backbone of its own.
    """

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.nodes, self.links = list(topology.nodes.values()), list(topology.links.values())
        # An engine's own network may hold the slots of removed elements.
        network = Network(topology)
        self.node_row, self.areas, self.up = network.node_index, network.area_ids, network.up
        self.source, self.target, self.area = network.source, network.target, network.area
        self.lon = np.array([node.lon for node in self.nodes], np.float64)
        self.lat = np.array([node.lat for node in self.nodes], np.float64)

        width = len(self.areas)
        self._member, self._member_area = attachments_of(network, np.arange(network.link_count))[0]
        self.is_backbone: Flags = np.array([name == BACKBONE for _, name in network.area_keys])
        rank = np.full(len(self.nodes), 2 * width + BACKBONE_INDEX)
        np.minimum.at(rank, self._member, self._member_area + width * self.is_backbone[self._member_area])
        self.home: Rows = rank % width
        self.used_areas = [self.areas[row] for row in np.union1d(self.area, self.home)]

    def members(self, area: str) -> Rows:
        """The routers that have a link in the area. Those with no link at all count to the backbone."""
        if area not in self.used_areas:
            raise UnknownNameError("area", area, self.used_areas)
        row = self.areas.index(area)
        return np.union1d(self._member[self._member_area == row], np.flatnonzero(self.home == row))

    def area_of(self, link: int) -> str:
        area: str = self.areas[self.area[link]]
        return area

    def areas_of(self, node: int) -> list[str]:
        first, end = np.searchsorted(self._member, (node, node + 1))
        return [self.areas[row] for row in self._member_area[first:end]]

    @cached_property
    def area_names(self) -> dict[int, str]:
        """The name that all of an area's named routers share, as when they are called after their city."""
        names: dict[int, set[str]] = {}
        for node, home in zip(self.nodes, self.home.tolist(), strict=True):
            if node.name:
                names.setdefault(home, set()).add(node.name)
        return {home: shared.pop() for home, shared in names.items() if len(shared) == 1}

    @cached_property
    def area_centres(self) -> list[tuple[float, float] | None]:
        """Longitudes are averaged as directions, since an area may straddle the date line."""
        placed = ~np.isnan(self.lon + self.lat)
        home, lon = self.home[placed], np.radians(self.lon[placed])
        count, east, north, lat = (
            np.bincount(home, weights, len(self.areas))
            for weights in (None, np.cos(lon), np.sin(lon), self.lat[placed])
        )
        centres = zip(np.degrees(np.arctan2(north, east)).tolist(), (lat / np.maximum(count, 1)).tolist(), strict=True)
        return [centre if known else None for centre, known in zip(centres, count, strict=True)]


_outlines: WeakKeyDictionary[PathEngine, Outline] = WeakKeyDictionary()
_making = threading.Lock()


def outline_of(snapshot: Snapshot) -> Outline:
    """Made once for each topology, and freed with its engine."""
    with _making:
        if snapshot.engine not in _outlines:
            _outlines[snapshot.engine] = Outline(snapshot.topology)
        return _outlines[snapshot.engine]
