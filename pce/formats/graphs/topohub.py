"""The networks of the `topohub` package. Its data has lengths and some demands; the rest is set by rule."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from pce.formats.drafts.demands import DemandList
from pce.formats.drafts.topology import Draft, on_the_globe
from pce.formats.options import ReadOptions
from pce.model.errors import InvalidInputError, UnknownNameError
from pce.model.geography import FIBRE_US_PER_KM
from pce.model.units import format_rate_bps, parse_rate_bps
from pce.notes import Notes

PREFIX = "topohub:"

_IGP_COST = 10
_DEMAND_UNIT_BPS = 1e6
_BUSIEST_LINK_AT_REST = 0.8
_CAPACITY_WITHOUT_DEMANDS_BPS = 100e9
_FIRST_ADJ_SID = 24000


def read_topohub(name: str, draft: Draft) -> None:
    network = _load(name)
    ids = _add_nodes(network, draft, name)
    stated = draft.options.default_capacity
    capacity_bps, reason = (parse_rate_bps(stated), "") if stated else _capacity(network)
    adjacencies: Counter[str] = Counter()
    for row, edge in enumerate(network["edges"]):
        ends = (ids[str(edge["source"])], ids[str(edge["target"])])
        for source, target in (ends, ends[::-1]):
            entry = {
                "source": source,
                "target": target,
                "igp_cost": _IGP_COST,
                "delay_us": round(edge["dist"] * FIBRE_US_PER_KM),
                "capacity_bps": capacity_bps,
                "adj_sid": _FIRST_ADJ_SID + adjacencies[source],
            }
            adjacencies[source] += 1
            draft.add_link(f"edges[{row}]", entry, both_ways=False)
    draft.notes.say(f"TopoHub has no delays: each is {FIBRE_US_PER_KM} us for each km of the link's length")
    draft.notes.say(f"TopoHub has no IGP costs: each is {_IGP_COST}, so the cheapest path has the fewest hops")
    draft.notes.say(f"TopoHub has no capacities: each is {format_rate_bps(capacity_bps)}{reason}")
    draft.notes.say(
        f"TopoHub has no SIDs: node indexes count from 1 and each node's adjacency labels from {_FIRST_ADJ_SID}, "
        "for demonstration only"
    )


def read_topohub_demands(name: str, demands: DemandList) -> None:
    network = _load(name)
    if not network["graph"].get("demands"):
        raise InvalidInputError("TopoHub has no demands for this network; those under sndlib/ have them")
    ids = _add_nodes(network, Draft(ReadOptions(), Notes()), name)
    for source, rates in network["graph"]["demands"].items():
        for target, rate in rates.items():
            ends = (demands.row_of(ids[end], "the demands are for another topology") for end in (source, target))
            demands.add(next(ends), next(ends), rate * _DEMAND_UNIT_BPS)
    demands.notes.say("TopoHub's demands have no unit: they are read as Mbit/s, each in the direction listed")


def _load(name: str) -> Any:
    # The name is looked up among the package's files, and never made into a path.
    catalogue = dict(_catalogue(files("topohub") / "data", ""))
    if name not in catalogue:
        raise InvalidInputError(str(UnknownNameError("TopoHub network", name, catalogue)))
    return json.loads(catalogue[name].read_bytes())


def _catalogue(folder: Traversable, prefix: str) -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir():
        if entry.name.endswith(".json"):
            yield prefix + entry.name.removesuffix(".json"), entry
        elif entry.is_dir():
            yield from _catalogue(entry, f"{prefix}{entry.name}/")


def _add_nodes(network: Any, draft: Draft, name: str) -> dict[str, str]:
    """Our id for each of TopoHub's."""
    geographic = not name.startswith("gabriel/") and all(on_the_globe(*node["pos"]) for node in network["nodes"])
    ids = {}
    for row, node in enumerate(network["nodes"]):
        label = str(node.get("name") or "").strip() or f"n{node['id']}"
        position = dict(zip(("lon", "lat"), node["pos"], strict=True)) if geographic else {}
        ids[str(node["id"])] = draft.add_node(f"nodes[{row}]", label, sid_index=row + 1, **position)
    return ids


def _capacity(network: Any) -> tuple[float, str]:
    """One capacity for all links, and the reason for it."""
    needed = _largest_load(network) * _DEMAND_UNIT_BPS / _BUSIEST_LINK_AT_REST
    if not needed:
        return _CAPACITY_WITHOUT_DEMANDS_BPS, ""
    step = 10.0 ** (math.floor(math.log10(needed)) - 1)
    reason = f", so that the network's own demands fill the busiest link to at most {_BUSIEST_LINK_AT_REST:.0%}"
    return math.ceil(needed / step) * step, reason


def _largest_load(network: Any) -> float:
    """The load of the busiest link, under ECMP with equal costs."""
    neighbours = defaultdict(list)
    for edge in network["edges"]:
        neighbours[str(edge["source"])].append(str(edge["target"]))
        neighbours[str(edge["target"])].append(str(edge["source"]))
    offered: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for source, rates in network["graph"].get("demands", {}).items():
        for target, rate in rates.items():
            offered[target][source] += rate
    load: dict[tuple[str, str], float] = defaultdict(float)
    for target, flow in offered.items():
        hops, nearest_first = {target: 0}, [target]
        for node in nearest_first:
            for other in neighbours[node]:
                if other not in hops:
                    hops[other] = hops[node] + 1
                    nearest_first.append(other)
        for node in reversed(nearest_first):
            next_hops = [other for other in neighbours[node] if hops[other] < hops[node]]
            for other in next_hops:
                load[node, other] += flow[node] / len(next_hops)
                flow[other] += flow[node] / len(next_hops)
    return max(load.values(), default=0)
