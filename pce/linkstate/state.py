"""Routers, adjacencies and prefixes as the routers describe them, with all levels and areas together."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from ipaddress import IPv4Network, IPv6Network

from pce.model.elements import BACKBONE, Ranges
from pce.model.fields import MAX_LABEL
from pce.notes import Notes


@dataclass(frozen=True, kw_only=True)
class Router:
    """`key` is the IGP's name for the router: its system ID or OSPF router ID."""

    key: str
    name: str | None = None
    router_ids: tuple[str, ...] = ()
    srgb: Ranges = ()
    msd: int | None = None
    overloaded: bool = False


@dataclass(frozen=True, kw_only=True)
class Adjacency:
    """One direction of a link between two router keys."""

    source: str
    target: str
    area: str = BACKBONE
    igp_cost: int | None = None
    te_metric: int | None = None
    delay_us: int | None = None
    capacity_bps: float | None = None
    available_bps: float | None = None
    srlgs: tuple[int, ...] = ()
    admin_groups: int = 0
    adj_sid: int | None = None
    local_address: str | None = None
    remote_address: str | None = None
    local_id: int | None = None


@dataclass(frozen=True, kw_only=True)
class Prefix:
    """A prefix that a router originates, with the SID indexes that it advertises for it."""

    router: str
    network: IPv4Network | IPv6Network
    sid_index: int | None = None
    flex_algo_sid_index: int | None = None


@dataclass
class LinkState:
    """Everything that the routers advertise."""

    routers: dict[str, Router] = field(default_factory=dict)
    adjacencies: list[Adjacency] = field(default_factory=list)
    prefixes: list[Prefix] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)


def affinity_names(admin_groups: int) -> tuple[str, ...]:
    """The affinity of each bit of an administrative group mask: `bit0` for the least significant."""
    return tuple(f"bit{bit}" for bit in range(admin_groups.bit_length()) if admin_groups >> bit & 1)


def best_adjacency_sid(flags_and_labels: Iterable[tuple[int, int]], ospf: bool) -> int | None:
    """The label that pins traffic to this link alone: IPv4 before IPv6, and unprotected before protected."""
    # RFC 8665, section 6.1, and RFC 8667, section 2.2.1.
    ipv6, backup, is_label, several_links = (0, 0x80, 0x40, 0x10) if ospf else (0x80, 0x40, 0x20, 0x08)
    usable = [
        (flags & ipv6, flags & backup, label)
        for flags, label in flags_and_labels
        if flags & is_label and not flags & several_links and 16 <= label <= MAX_LABEL
    ]
    return min(usable)[2] if usable else None


def across_lan(members: Iterable[Adjacency]) -> Iterator[Adjacency]:
    """Each router's link onto a LAN, as a link to each other router on it."""
    listed = list(members)
    for ours in listed:
        for theirs in listed:
            if ours.source != theirs.source:
                yield replace(ours, target=theirs.source, remote_address=theirs.local_address)
