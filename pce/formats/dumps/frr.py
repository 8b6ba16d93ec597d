"""FRR's traffic-engineering database: `show isis mpls-te database json`, and its twins in ospfd and pathd."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from ipaddress import IPv4Network, IPv6Network
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, IPvAnyInterface

from pce.linkstate.advertisements import ISIS_READVERTISED
from pce.linkstate.state import Adjacency, LinkState, Prefix, Router, across_lan, best_adjacency_sid
from pce.linkstate.topology import DEFAULT_DELAY_US, topology_from_link_state
from pce.model.errors import InvalidInputError
from pce.model.fields import Address, validating
from pce.model.topology import Topology

# What FRR 8.4 prints as the bandwidth of a link that has none configured.
_UNSET_BANDWIDTH = 176258176
_SID_IS_LABEL = 0x08
_LARGEST_LAN = 256

_Flags = Annotated[int, BeforeValidator(lambda text: int(text, 16) if isinstance(text, str) else text)]
_Unsigned = Annotated[int, Field(ge=0, lt=2**64)]


class _Record(BaseModel):
    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", "-"))


class _Element(_Record):
    status: str = ""
    origin: str = ""

    @property
    def ospf(self) -> bool:
        return self.origin.startswith("OSPF")


class _NodeSr(_Record):
    srgb_lower: int = 0
    srgb_size: int = 0
    msd: int | None = None


class _Vertex(_Element):
    vertex_id: _Unsigned
    name: str | None = None
    router_id: Address | None = None
    router_id_v6: Address | None = None
    vertex_type: str = ""
    segment_routing: _NodeSr = _NodeSr()


class _Srlg(_Record):
    srlg: int


class _EdgeAttributes(_Record):
    te_metric: int | None = None
    admin_group: _Unsigned = 0
    local_address: Address | None = None
    remote_address: Address | None = None
    local_address_v6: Address | None = None
    remote_address_v6: Address | None = None
    local_identifier: _Unsigned | None = None
    max_link_bandwidth: float | None = None
    available_bandwidth: float | None = None
    residual_bandwidth: float | None = None
    delay: int | None = None
    srlgs: tuple[_Srlg, ...] = ()


class _AdjacencySid(_Record):
    adj_sid: int
    flags: _Flags


class _Edge(_Element):
    local_vertex_id: _Unsigned | None = None
    remote_vertex_id: _Unsigned | None = None
    metric: int | None = None
    edge_attributes: _EdgeAttributes = _EdgeAttributes()
    segment_routing: tuple[_AdjacencySid, ...] = ()


class _PrefixSid(_Record):
    pref_sid: _Unsigned
    algo: int = 0
    flags: _Flags = 0


class _Subnet(_Element):
    subnet_id: IPvAnyInterface
    vertex_id: _Unsigned | None = None
    segment_routing: _PrefixSid | None = None


class _Database(_Record):
    vertices: tuple[_Vertex, ...] = ()
    edges: tuple[_Edge, ...] = ()
    subnets: tuple[_Subnet, ...] = ()


def is_frr(document: Any) -> bool:
    """Whether parsed JSON is a database of FRR."""
    return isinstance(document, Mapping) and "ted" in document


def read_frr(document: Any, default_delay_us: int = DEFAULT_DELAY_US) -> Topology:
    """The topology in a parsed database. Its warnings name what FRR is known to leave out or get wrong."""
    if not is_frr(document):
        raise InvalidInputError('FRR\'s database has a "ted" object; use "show isis mpls-te database json"')
    with validating("ted"):
        database = _Database.model_validate(document["ted"])
    vertices = [vertex for vertex in database.vertices if vertex.status != "Delete"]
    if not vertices:
        raise InvalidInputError('FRR\'s database has no routers; configure "mpls-te on" and let the IGP converge')
    keys = {vertex.vertex_id: _key(vertex) for vertex in vertices}
    subnets = [subnet for subnet in database.subnets if subnet.status != "Delete" and subnet.vertex_id in keys]
    state = LinkState({_key(vertex): _router(vertex) for vertex in vertices})
    state.prefixes += _prefixes(subnets, keys)
    ends = [
        _adjacency(edge, keys[edge.local_vertex_id], keys)
        for edge in database.edges
        if edge.status != "Delete" and edge.local_vertex_id is not None and edge.local_vertex_id in keys
    ]
    _join(ends, subnets, state)
    if any(vertex.vertex_type == "ABR" for vertex in vertices):
        state.notes.say(
            "FRR gives no area IDs, so this is read as one area; export it from a router inside that area, "
            "because an area border router's database lacks links and metrics"
        )
    return topology_from_link_state(state, default_delay_us=default_delay_us)


def _key(vertex: _Vertex) -> str:
    if vertex.ospf and vertex.router_id:
        return vertex.router_id
    digits = f"{vertex.vertex_id:012x}"
    return f"{digits[:-8]}.{digits[-8:-4]}.{digits[-4:]}"


def _router(vertex: _Vertex) -> Router:
    sr = vertex.segment_routing
    return Router(
        key=_key(vertex),
        name=vertex.name,
        router_ids=tuple(filter(None, (vertex.router_id, vertex.router_id_v6))),
        srgb=((sr.srgb_lower, sr.srgb_lower + sr.srgb_size - 1),) if sr.srgb_size else (),
        msd=sr.msd or None,
    )


def _prefixes(subnets: list[_Subnet], keys: Mapping[int, str]) -> Iterator[Prefix]:
    for subnet in subnets:
        sid = subnet.segment_routing
        # ospfd lists interface addresses as host prefixes too, so only a SID marks one as the router's own.
        if subnet.vertex_id is None or (subnet.ospf and not sid):
            continue
        if sid and not subnet.ospf and sid.flags & ISIS_READVERTISED:
            continue
        index = sid.pref_sid if sid and sid.algo == 0 and not sid.flags & _SID_IS_LABEL else None
        yield Prefix(router=keys[subnet.vertex_id], network=subnet.subnet_id.network, sid_index=index)


def _adjacency(edge: _Edge, source: str, keys: Mapping[int, str]) -> Adjacency:
    """The edge as FRR has it. `target` is empty where FRR names none."""
    te = edge.edge_attributes
    return Adjacency(
        source=source,
        target="" if edge.remote_vertex_id is None else keys.get(edge.remote_vertex_id, ""),
        igp_cost=edge.metric,
        te_metric=te.te_metric,
        delay_us=te.delay,
        capacity_bps=_bps(te.max_link_bandwidth),
        available_bps=_bps(te.residual_bandwidth if te.available_bandwidth is None else te.available_bandwidth),
        srlgs=tuple(entry.srlg for entry in te.srlgs),
        admin_groups=te.admin_group,
        adj_sid=best_adjacency_sid(((sid.flags, sid.adj_sid) for sid in edge.segment_routing), edge.ospf),
        local_address=te.local_address or te.local_address_v6,
        remote_address=te.remote_address or te.remote_address_v6,
        local_id=te.local_identifier,
    )


def _bps(bytes_per_second: float | None) -> float | None:
    return None if bytes_per_second is None or bytes_per_second == _UNSET_BANDWIDTH else bytes_per_second * 8


def _join(ends: list[Adjacency], subnets: list[_Subnet], state: LinkState) -> None:
    """Give each edge its far end. FRR's own is missing at times, and wrong on a LAN."""
    owners = {end.local_address: end.source for end in ends if end.local_address}
    networks = {str(subnet.subnet_id.ip): subnet.subnet_id.network for subnet in subnets}
    by_network: dict[IPv4Network | IPv6Network | None, list[Adjacency]] = defaultdict(list)
    for end in ends:
        by_network[networks.get(end.local_address or "")].append(end)
    for network, members in by_network.items():
        routers = len({member.source for member in members})
        if network and routers > 2:
            if len(members) > _LARGEST_LAN:
                raise InvalidInputError(f"the LAN {network} has {len(members)} routers; the limit is {_LARGEST_LAN}")
            state.notes.count("LAN", "read as a mesh without adjacency SIDs, which FRR mixes up", str(network))
            state.adjacencies += across_lan(replace(member, adj_sid=None) for member in members)
            continue
        for end in members:
            if target := owners.get(end.remote_address or "") or end.target:
                state.adjacencies.append(replace(end, target=target))
            else:
                place = end.local_address or end.source
                state.notes.count("link", "left out, because FRR names no far end; make it point-to-point", place)
