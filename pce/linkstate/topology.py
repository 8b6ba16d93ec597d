"""From a link state to a topology, or to the change that a known topology needs.

The result does not depend on the order of the advertisements. Ids are made of what the routers say, so a link keeps
its id while its parallel links come and go.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pce.linkstate.state import Adjacency, LinkState, Prefix, Router, affinity_names
from pce.model.document import element_from_entry
from pce.model.elements import BACKBONE, TE_METRIC, Link, Node
from pce.model.errors import InvalidInputError, quoted
from pce.model.fields import MAX_IGP_COST, MAX_LABEL, MAX_RATE_BPS
from pce.model.topology import Topology, TopologyChange
from pce.notes import Notes

DEFAULT_DELAY_US = 1000
OVERLOAD_COST = 2**23
_LONGEST_NAME = 64


def topology_from_link_state(
    state: LinkState, known: Topology | None = None, default_delay_us: int = DEFAULT_DELAY_US
) -> Topology:
    """Build the topology. Coordinates, and any delay or MSD that is not advertised, are kept from `known`."""
    known = known or Topology()
    ends = {key for adjacency in state.adjacencies for key in (adjacency.source, adjacency.target)}
    routers = [state.routers.get(key) or Router(key=key) for key in sorted(ends | state.routers.keys())]
    ids = _node_ids(routers)
    loopbacks = _own_loopbacks(state.prefixes)
    sids = _node_sids(routers, loopbacks, ids, state.notes)
    nodes = [
        _node(router, ids[router.key], loopbacks.get(router.key, []), sids[router.key], known, state.notes)
        for router in routers
    ]
    links = list(_links(state, ids, known, default_delay_us))
    return Topology(nodes, links, warnings=state.notes.warnings())


def change_to_link_state(known: Topology, state: LinkState) -> tuple[TopologyChange, tuple[str, ...]]:
    """The change, and the warnings. No IGP advertises border links, so each stays for as long as its router does."""
    learnt = topology_from_link_state(state, known)
    borders = {key: None for key, link in known.border_links.items() if link.source not in learnt.nodes}
    return replace(known.change_to(learnt), border_links=borders), learnt.warnings


def _node_ids(routers: list[Router]) -> dict[str, str]:
    """The host name, else the router ID, else the key: the first that no other router could also be called."""
    choices = {
        router.key: [name for name in (_printable(router.name), *router.router_ids[:1]) if name] for router in routers
    }
    uses = Counter(name for key, names in choices.items() for name in {key, *names})
    return {key: next((name for name in names if uses[name] == 1), key) for key, names in choices.items()}


def _printable(name: str | None) -> str:
    return "".join(filter(str.isprintable, name or "")).strip()[:_LONGEST_NAME]


def _own_loopbacks(prefixes: Iterable[Prefix]) -> dict[str, list[Prefix]]:
    """Each router's host prefixes, without the anycast ones: those lead to whichever owner is nearest."""
    hosts = [prefix for prefix in prefixes if prefix.network.prefixlen == prefix.network.max_prefixlen]
    owners = Counter(network for network, _ in {(prefix.network, prefix.router) for prefix in hosts})
    own = defaultdict(list)
    for prefix in sorted(hosts, key=lambda prefix: (prefix.network.version, prefix.network, prefix.sid_index or 0)):
        if owners[prefix.network] == 1:
            own[prefix.router].append(prefix)
    return own


def _node_sids(
    routers: list[Router], loopbacks: Mapping[str, list[Prefix]], ids: Mapping[str, str], notes: Notes
) -> dict[str, dict[str, int]]:
    chosen: dict[str, dict[str, int]] = {}
    for router in routers:
        own = loopbacks.get(router.key, []) if router.srgb else []
        ranked = sorted(own, key=lambda prefix: str(prefix.network.network_address) not in router.router_ids)
        # Later entries win, so the best prefix goes last.
        chosen[router.key] = {
            kind: index
            for prefix in reversed(ranked)
            for kind, index in (("sid_index", prefix.sid_index), ("flex_algo_sid_index", prefix.flex_algo_sid_index))
            if index is not None and index <= MAX_LABEL
        }
    uses = Counter(index for sids in chosen.values() for index in sids.values())
    for key, sids in chosen.items():
        for kind in [kind for kind, index in sids.items() if uses[index] > 1]:
            notes.count("SID", "dropped, because the index is advertised twice", quoted(ids[key]))
            del sids[kind]
    return chosen


def _node(
    router: Router, node_id: str, loopbacks: list[Prefix], sids: Mapping[str, int], known: Topology, notes: Notes
) -> Node:
    addresses = list(dict.fromkeys([*router.router_ids, *(str(own.network.network_address) for own in loopbacks)]))
    entry: dict[str, Any] = {"id": node_id, "sr": False, "addresses": addresses[1:]}
    if addresses:
        entry["router_id"] = addresses[0]
    if old := known.nodes.get(node_id):
        entry |= {"msd": old.msd, "lon": old.lon, "lat": old.lat}
    if router.msd is not None:
        entry["msd"] = max(router.msd, 1)
    if router.msd == 0:
        notes.count("router", "advertised an MSD of 0, which is taken as 1", quoted(node_id))
    if router.srgb:
        try:
            return element_from_entry(Node, {**entry, **sids, "sr": True, "srgb": router.srgb}, 0)
        except InvalidInputError:
            notes.count("router", "taken as without Segment Routing, because the SRGB is invalid", quoted(node_id))
    return element_from_entry(Node, entry, 0)


def _links(state: LinkState, ids: Mapping[str, str], known: Topology, default_delay_us: int) -> Iterator[Link]:
    usable = []
    for adjacency in sorted(set(state.adjacencies), key=lambda one: (one.area != BACKBONE, repr(one))):
        if adjacency.source != adjacency.target and adjacency.igp_cost:
            usable.append(adjacency)
        else:
            place = quoted(_link_id(adjacency, ids))
            state.notes.count("link", "left out, for want of an IGP metric or a far end", place)
    directions = {(adjacency.source, adjacency.target, adjacency.area) for adjacency in usable}
    taken: Counter[str] = Counter()
    for row, adjacency in enumerate(usable):
        link_id = _link_id(adjacency, ids)
        taken[link_id] += 1
        if taken[link_id] > 1:
            link_id += f"#{taken[link_id]}"
        entry = _link_entry(adjacency)
        entry |= {"id": link_id, "source": ids[adjacency.source], "target": ids[adjacency.target]}
        # SPF uses a link only while its far end lists the near one too (RFC 2328, section 16.1).
        if (adjacency.target, adjacency.source, adjacency.area) not in directions:
            entry["up"] = False
            state.notes.count("link", "down, because only one end advertises it", quoted(link_id))
        if adjacency.delay_us is None:
            old = known.links.get(link_id)
            entry["delay_us"] = old.delay_us if old else default_delay_us
            if entry["delay_us"] == default_delay_us:
                state.notes.count("link", f"no delay is advertised; {default_delay_us} us assumed", quoted(link_id))
        if (router := state.routers.get(adjacency.source)) and router.overloaded:
            entry["igp_cost"] = min(entry["igp_cost"] + OVERLOAD_COST, MAX_IGP_COST)
            state.notes.count("link", f"cost raised by {OVERLOAD_COST}: the router is overloaded", quoted(link_id))
        yield element_from_entry(Link, entry, row)


def _link_id(adjacency: Adjacency, ids: Mapping[str, str]) -> str:
    interface = adjacency.local_address or adjacency.local_id
    return f"{ids[adjacency.source]}-{ids[adjacency.target]}" + (f"@{interface}" if interface else "")


def _link_entry(adjacency: Adjacency) -> dict[str, Any]:
    return {
        "area": adjacency.area,
        "igp_cost": adjacency.igp_cost,
        "delay_us": adjacency.delay_us,
        "capacity_bps": _rate(adjacency.capacity_bps) or None,
        "available_bps": _rate(adjacency.available_bps),
        "srlgs": [str(srlg) for srlg in sorted(set(adjacency.srlgs))],
        "affinities": affinity_names(adjacency.admin_groups),
        "adj_sid": adjacency.adj_sid,
        "local_address": adjacency.local_address,
        "remote_address": adjacency.remote_address,
        "metrics": None if adjacency.te_metric is None else {TE_METRIC: adjacency.te_metric},
    }


def _rate(bps: float | None) -> float | None:
    """A float on the wire may be negative, infinite or not a number."""
    return bps if bps is not None and 0 <= bps <= MAX_RATE_BPS else None
