"""Layouts of areas over which OSPF cannot route everywhere."""

from collections.abc import Iterator

import numpy as np

from pce.igp.areas import is_plain_ospf
from pce.igp.network import BACKBONE_INDEX, Network
from pce.igp.spf import INFINITE, distances_from
from pce.igp.sr_graph.algorithm import AlgorithmTopology
from pce.model.errors import quoted

_MOST_NAMED = 20


def area_warnings(network: Network, algorithm: AlgorithmTopology) -> tuple[str, ...]:
    """One line for each fault, with its consequence."""
    if sum(area.size > 0 for area in algorithm.areas) < 2 or not is_plain_ospf(network):
        return ()
    faults = list(_faults(network, algorithm))
    if len(faults) > _MOST_NAMED:
        faults[_MOST_NAMED:] = [f"and {len(faults) - _MOST_NAMED} more faults in the layout of areas"]
    return tuple(faults)


def _faults(network: Network, algorithm: AlgorithmTopology) -> Iterator[str]:
    backbone = algorithm.areas[BACKBONE_INDEX]
    if backbone.size:
        apart = np.maximum(distances_from(backbone.out, 0), distances_from(backbone.into, 0)) == INFINITE
        if apart.any():
            one, other = (quoted(network.node_ids[backbone.node[local]]) for local in (0, apart.argmax()))
            yield f'the backbone, area "0", is split between {one} and {other}; no node segment crosses the gap'
    summarises = algorithm.summarises.view(np.bool_)
    for area in algorithm.areas[BACKBONE_INDEX + 1 :]:
        if area.size and not summarises[area.node].any():
            yield (
                f'area {quoted(network.area_ids[area.index])} has no border router to the backbone, area "0"; '
                "no node segment enters or leaves it"
            )
    for node in np.flatnonzero((np.diff(algorithm.first_attachment) > 1) & ~summarises):
        yield (
            f"border router {quoted(network.node_ids[node])} has no link in the backbone; "
            "no route passes from one of its areas to another"
        )
