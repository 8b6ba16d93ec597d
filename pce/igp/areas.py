"""The area rules of OSPF (RFC 2328, sections 12.4.3, 16.1 and 16.2).

A router prefers a route inside an area that it shares with the destination. Without one, a backbone router takes the
summaries that area border routers (ABRs) send into the backbone, and any other router those sent into its own areas.
Only a router with a link in the backbone acts as an ABR (RFC 3509).
"""

from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.ecmp import Flags, Integers
from pce.igp.network import BACKBONE_INDEX, Network


class Attachments(NamedTuple):
    """A router is attached to each area in which it has a link."""

    node: NDArray[Any]
    area: NDArray[Any]


class RouteType(NamedTuple):
    """By attachment: whether the router advertises its route into the area, and whether it takes one from there."""

    advertises: Flags
    examines: Flags


def attachments_of(network: Network, links: NDArray[Any]) -> tuple[Attachments, Integers, Integers]:
    """The attachments that these links make, by router and then by area; and those at each link's two ends."""
    area_count = len(network.area_ids)
    ends = np.concatenate((network.source[links], network.target[links])).astype(np.int64)
    pairs, of_end = np.unique(ends * area_count + np.tile(network.area[links], 2), return_inverse=True)
    return Attachments(*np.divmod(pairs, area_count)), of_end[: len(links)], of_end[len(links) :]


def summarising_routers(attachments: Attachments, node_count: int) -> Flags:
    """By node: whether it passes routes from one of its areas into another."""
    summarises = np.zeros(node_count, np.bool_)
    summarises[attachments.node[attachments.area == BACKBONE_INDEX]] = True
    return summarises


def route_types(attachments: Attachments, node_count: int) -> list[RouteType]:
    """The ways in which a router comes by its route, the preferred one first. Each builds on those before it."""
    in_backbone = attachments.area == BACKBONE_INDEX
    summarises = summarising_routers(attachments, node_count)[attachments.node]
    everywhere = np.ones_like(in_backbone)
    intra_area = RouteType(everywhere, everywhere)
    backbone_summary = RouteType(in_backbone & summarises, in_backbone)
    area_summary = RouteType(~in_backbone & summarises, ~summarises)
    return [intra_area, backbone_summary, area_summary]


def area_sequences(here: Set[int], there: Set[int]) -> list[tuple[int, ...]]:
    """The areas that a route passes in turn by those `route_types`, given the areas of its two ends.

    This is the route as its first router computes it. A later one may know a route of a better type.
    """
    if shared := here & there:
        return [(area,) for area in shared]
    homes, fars = ([()] if BACKBONE_INDEX in areas else [(area,) for area in areas] for areas in (here, there))
    return [(*home, BACKBONE_INDEX, *far) for home in homes for far in fars]


def only_area(here: Set[int], there: Set[int]) -> int | None:
    """The area in which traffic stays because every router on its way shares just that one with the destination."""
    return next(iter(there)) if len(there) == 1 and there <= here else None


def areas_on_the_way(here: Set[int], there: Set[int]) -> set[int]:
    """The areas that traffic can reach, unless one has a border router that does not summarise."""
    return {BACKBONE_INDEX, *here, *there}
