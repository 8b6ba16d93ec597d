"""The link state that advertisements add up to, whatever their order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from pce.linkstate.advertisements import (
    ISIS_READVERTISED,
    Attribute,
    LinkNlri,
    Nlri,
    NodeNlri,
    PrefixNlri,
    ProtocolId,
    is_pseudonode,
    router_key,
)
from pce.linkstate.state import Adjacency, LinkState, Prefix, Router, across_lan, best_adjacency_sid
from pce.model.elements import BACKBONE

Kind = TypeVar("Kind", bound=Nlri)

_OSPF_INTRA_AREA = 1


def link_state_of(routes: Mapping[Nlri, Attribute]) -> LinkState:
    """Join each router's routes from all areas and levels, and turn each pseudonode into a mesh."""
    ordered = sorted(routes.items(), key=lambda route: route[0].encoded)
    nodes = [(nlri, found) for nlri, found in _only(NodeNlri, ordered) if not is_pseudonode(nlri.node)]
    links = _only(LinkNlri, ordered)
    # The lowest topology is that of IPv4, where there is one.
    topology = min((nlri.topology for nlri, _ in links), default=0)
    links = [(nlri, found) for nlri, found in links if nlri.topology == topology]
    state = LinkState()
    for nlri, found in nodes:
        key = router_key(nlri.node)
        state.routers[key] = _router(nlri, found, state.routers.get(key, Router(key=key)))
    for link, found in links:
        # A link's MSD overrides its router's (RFC 8491, section 4), and a path may leave by any link.
        if found.msd is not None and (router := state.routers.get(router_key(link.node))):
            state.routers[router.key] = replace(router, msd=_least(router.msd, found.msd))
    state.adjacencies += _adjacencies(links, _level_1_areas(nodes, links))
    state.prefixes += _prefixes(_only(PrefixNlri, ordered), _least_delay_algorithm(nodes, links, state))
    return state


def _only(kind: type[Kind], routes: Iterable[tuple[Nlri, Attribute]]) -> list[tuple[Kind, Attribute]]:
    return [(nlri, attribute) for nlri, attribute in routes if isinstance(nlri, kind)]


def _router(nlri: NodeNlri, attribute: Attribute, so_far: Router) -> Router:
    addresses = [*so_far.router_ids, *attribute.router_ids]
    if nlri.igp == ProtocolId.OSPF_V2 and len(nlri.node) == 4:
        addresses.append(so_far.key)
    return Router(
        key=so_far.key,
        name=so_far.name or attribute.name,
        router_ids=tuple(sorted(dict.fromkeys(addresses), key=lambda address: ":" in address)),
        srgb=so_far.srgb or attribute.srgb,
        msd=_least(so_far.msd, attribute.msd),
        overloaded=so_far.overloaded or attribute.overloaded,
    )


def _least(*depths: int | None) -> int | None:
    return min((depth for depth in depths if depth is not None), default=None)


def _level_1_areas(
    nodes: list[tuple[NodeNlri, Attribute]], links: list[tuple[LinkNlri, Attribute]]
) -> dict[bytes, str]:
    """An IS-IS area is what level-1 links join. It may have several addresses, and is named by the lowest."""
    addresses = {nlri.node: found.isis_areas for nlri, found in nodes if nlri.igp == ProtocolId.ISIS_LEVEL_1}
    neighbors = defaultdict(list)
    for nlri, _ in links:
        if nlri.igp == ProtocolId.ISIS_LEVEL_1:
            neighbors[nlri.node].append(nlri.remote_node)
            neighbors[nlri.remote_node].append(nlri.node)
    areas: dict[bytes, str] = {}
    for start in sorted(neighbors):
        if start in areas:
            continue
        members, seen = [start], {start}
        for member in members:
            members += (fresh := set(neighbors[member]) - seen)
            seen |= fresh
        lowest = min((address for member in members for address in addresses.get(member, ())), default=None)
        name = f"{lowest[:1].hex()}.{lowest[1:].hex('.', -2)}".rstrip(".") if lowest else f"L1-{router_key(start)}"
        areas |= dict.fromkeys(members, name)
    return areas


def _adjacencies(links: list[tuple[LinkNlri, Attribute]], level_1: Mapping[bytes, str]) -> Iterator[Adjacency]:
    lans: dict[tuple[bytes, str], list[tuple[Adjacency, LinkNlri, Attribute]]] = defaultdict(list)
    listed_by_lan = set()
    for nlri, attribute in links:
        area = (
            level_1[nlri.node]
            if nlri.igp == ProtocolId.ISIS_LEVEL_1
            else str(nlri.ospf_area)
            if nlri.ospf
            else BACKBONE
        )
        if is_pseudonode(nlri.node):
            listed_by_lan.add((nlri.node, area, nlri.remote_node))
        elif is_pseudonode(nlri.remote_node):
            lans[nlri.remote_node, area].append((_adjacency(nlri, attribute, area), nlri, attribute))
        else:
            yield _adjacency(nlri, attribute, area)
    for (pseudonode, area), members in lans.items():
        # A router is on the LAN only while the pseudonode lists it too.
        joined = [member for member in members if (pseudonode, area, member[1].node) in listed_by_lan]
        origins = {(ours.source, ours.local_address, ours.local_id): (nlri, found) for ours, nlri, found in joined}
        for adjacency in across_lan(ours for ours, _, _ in joined):
            nlri, attribute = origins[adjacency.source, adjacency.local_address, adjacency.local_id]
            yield replace(adjacency, adj_sid=_lan_sid(nlri, attribute, adjacency.target))


def _lan_sid(nlri: LinkNlri, attribute: Attribute, neighbor: str) -> int | None:
    # In OSPF, the plain adjacency SID leads to the designated router (RFC 8665, section 7.4.2).
    designated = nlri.remote_node[:4] if nlri.ospf else b""
    sids = [sid for sid in attribute.adjacency_sids if router_key(sid.neighbor or designated) == neighbor]
    return best_adjacency_sid(((sid.flags, sid.label) for sid in sids), nlri.ospf)


def _adjacency(nlri: LinkNlri, attribute: Attribute, area: str) -> Adjacency:
    local_id, _ = nlri.link_ids or attribute.link_ids or (None, None)
    sids = ((sid.flags, sid.label) for sid in attribute.adjacency_sids if not sid.neighbor)
    return Adjacency(
        source=router_key(nlri.node),
        target=router_key(nlri.remote_node),
        area=area,
        igp_cost=attribute.igp_metric,
        te_metric=attribute.te_metric,
        delay_us=attribute.min_delay_us if attribute.delay_us is None else attribute.delay_us,
        capacity_bps=attribute.capacity_bps,
        available_bps=attribute.residual_bps if attribute.available_bps is None else attribute.available_bps,
        srlgs=attribute.srlgs,
        admin_groups=attribute.admin_groups,
        adj_sid=best_adjacency_sid(sids, nlri.ospf),
        local_address=nlri.local_address,
        remote_address=nlri.remote_address,
        local_id=local_id,
    )


def _least_delay_algorithm(
    nodes: list[tuple[NodeNlri, Attribute]], links: list[tuple[LinkNlri, Attribute]], state: LinkState
) -> int | None:
    """The lowest Flexible Algorithm that forwards on exactly the delays that the topology will have."""
    # The highest priority wins, and then the highest router ID (RFC 9350, section 5.3).
    offers = sorted((offer.priority, nlri.node, offer) for nlri, found in nodes for offer in found.flex_algos)
    winners = {offer.algorithm: offer for _, _, offer in offers}
    algorithm = min((number for number, offer in winners.items() if offer.least_delay and number >= 128), default=None)
    attributes = [found for nlri, found in links if not is_pseudonode(nlri.node)]
    if algorithm and any(
        one.min_delay_us is None or one.delay_us not in (None, one.min_delay_us) for one in attributes
    ):
        state.notes.say(f"Flex-Algo {algorithm} is not used: some link's minimum delay is missing or is not its delay")
        return None
    return algorithm


def _prefixes(routes: list[tuple[PrefixNlri, Attribute]], flex_algo: int | None) -> Iterator[Prefix]:
    for nlri, attribute in routes:
        sids = attribute.prefix_sids
        if nlri.ospf:
            passed_on = nlri.ospf_route_type not in (None, _OSPF_INTRA_AREA)
        else:
            passed_on = any(sid.flags & ISIS_READVERTISED for sid in sids)
        if not passed_on and not is_pseudonode(nlri.node):
            indexes: dict[int | None, int] = {sid.algorithm: sid.sid_index for sid in sids}
            yield Prefix(
                router=router_key(nlri.node),
                network=nlri.network,
                sid_index=indexes.get(0),
                flex_algo_sid_index=indexes.get(flex_algo),
            )
