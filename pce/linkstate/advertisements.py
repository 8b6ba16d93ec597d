"""What IS-IS and OSPF advertise, in the terms that RFC 9552 gives both.

An advertisement is an `Nlri`, which says what it is about, with an `Attribute`, which holds what is known of that.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from ipaddress import IPv4Network, IPv6Network, ip_address
from typing import NamedTuple

# The R flag of a prefix SID (RFC 8667, section 2.1).
ISIS_READVERTISED = 0x80


class ProtocolId(IntEnum):
    ISIS_LEVEL_1 = 1
    ISIS_LEVEL_2 = 2
    OSPF_V2 = 3
    OSPF_V3 = 6


@dataclass(frozen=True, slots=True, kw_only=True)
class Nlri:
    """Two are the same route if their bytes are, descriptors that we do not know included.

    `node` is an IGP router ID: 4 bytes in OSPF and 6 in IS-IS, or 8 and 7 for a LAN's pseudonode.
    """

    encoded: bytes
    igp: ProtocolId = field(compare=False)
    node: bytes = field(compare=False)
    ospf_area: int = field(compare=False)
    topology: int = field(compare=False)

    @property
    def ospf(self) -> bool:
        return self.igp >= ProtocolId.OSPF_V2


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class NodeNlri(Nlri):
    pass


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class LinkNlri(Nlri):
    remote_node: bytes
    local_address: str | None
    remote_address: str | None
    link_ids: tuple[int, int] | None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PrefixNlri(Nlri):
    network: IPv4Network | IPv6Network
    ospf_route_type: int | None


def is_pseudonode(node: bytes) -> bool:
    return len(node) > 6


def router_key(node: bytes) -> str:
    """An IGP router ID as its IGP prints it."""
    return str(ip_address(node)) if len(node) == 4 else node.hex(".", -2)


class AdjacencySid(NamedTuple):
    """On a LAN, `neighbor` is the IGP router ID of the router that the label leads to."""

    flags: int
    label: int
    neighbor: bytes = b""


class PrefixSid(NamedTuple):
    flags: int
    algorithm: int
    sid_index: int


class FlexAlgoDefinition(NamedTuple):
    """`least_delay` means plain SPF on the minimum delay, with no further constraint."""

    algorithm: int
    priority: int
    least_delay: bool


@dataclass(slots=True)
class Attribute:
    """The TLVs that a PCE uses. Bandwidths are converted from bytes to bits a second."""

    name: str | None = None
    overloaded: bool = False
    isis_areas: list[bytes] = field(default_factory=list)
    router_ids: list[str] = field(default_factory=list)
    srgb: tuple[tuple[int, int], ...] = ()
    msd: int | None = None
    flex_algos: list[FlexAlgoDefinition] = field(default_factory=list)
    link_ids: tuple[int, int] | None = None
    igp_metric: int | None = None
    te_metric: int | None = None
    admin_groups: int = 0
    capacity_bps: float | None = None
    available_bps: float | None = None
    residual_bps: float | None = None
    srlgs: tuple[int, ...] = ()
    delay_us: int | None = None
    min_delay_us: int | None = None
    adjacency_sids: list[AdjacencySid] = field(default_factory=list)
    prefix_sids: list[PrefixSid] = field(default_factory=list)
