"""Decodes what a link-state route is about: a node, a link or a prefix (RFC 9552, section 5.2)."""

from enum import IntEnum
from ipaddress import IPv4Network, IPv6Network, ip_address
from typing import Any

from pce.bgpls.messages import MalformedError, read_tlvs, unpack
from pce.linkstate.advertisements import LinkNlri, Nlri, NodeNlri, PrefixNlri, ProtocolId

_NODE, _LINK, _IPV4_PREFIX, _IPV6_PREFIX = 1, 2, 3, 4


class _Descriptor(IntEnum):
    LOCAL_NODE = 256
    REMOTE_NODE = 257
    LINK_IDS = 258
    IPV4_INTERFACE = 259
    IPV4_NEIGHBOR = 260
    IPV6_INTERFACE = 261
    IPV6_NEIGHBOR = 262
    MULTI_TOPOLOGY = 263
    OSPF_ROUTE_TYPE = 264
    REACHABILITY = 265
    OSPF_AREA = 514
    IGP_ROUTER_ID = 515


def read_address(value: bytes, size: int) -> str:
    if len(value) != size:
        raise MalformedError(f"an address has {len(value)} bytes, not {size}")
    return str(ip_address(value))


def decode_nlri(kind: int, value: bytes) -> Nlri | None:
    """None for a kind of route that is not about an IGP's nodes, links or prefixes."""
    if kind not in (_NODE, _LINK, _IPV4_PREFIX, _IPV6_PREFIX):
        return None
    (protocol,) = unpack("B8x", value)
    if protocol not in ProtocolId.__members__.values():
        return None
    descriptors = dict(read_tlvs(value[9:]))
    node, area = _node(descriptors, _Descriptor.LOCAL_NODE)
    topology = unpack("H", descriptors.get(_Descriptor.MULTI_TOPOLOGY, bytes(2)))[0] & 0xFFF
    common: dict[str, Any] = {"encoded": bytes([kind]) + value, "igp": ProtocolId(protocol), "node": node}
    common |= {"ospf_area": area, "topology": topology}
    if kind == _NODE:
        return NodeNlri(**common)
    if kind == _LINK:
        ids = descriptors.get(_Descriptor.LINK_IDS)
        return LinkNlri(
            **common,
            remote_node=_node(descriptors, _Descriptor.REMOTE_NODE)[0],
            local_address=_address(descriptors, _Descriptor.IPV4_INTERFACE, _Descriptor.IPV6_INTERFACE),
            remote_address=_address(descriptors, _Descriptor.IPV4_NEIGHBOR, _Descriptor.IPV6_NEIGHBOR),
            link_ids=None if ids is None else unpack("II", ids),
        )
    route_type = descriptors.get(_Descriptor.OSPF_ROUTE_TYPE)
    return PrefixNlri(
        **common,
        network=_network(descriptors.get(_Descriptor.REACHABILITY, b""), ipv6=kind == _IPV6_PREFIX),
        ospf_route_type=None if route_type is None else unpack("B", route_type)[0],
    )


def _node(descriptors: dict[int, bytes], which: int) -> tuple[bytes, int]:
    parts = dict(read_tlvs(descriptors.get(which, b"")))
    node = parts.get(_Descriptor.IGP_ROUTER_ID, b"")
    if len(node) not in (4, 6, 7, 8):
        raise MalformedError(f"an IGP router ID has {len(node)} bytes")
    # Some producers give an IS-IS router the pseudonode number 0.
    if len(node) == 7 and node[6] == 0:
        node = node[:6]
    return node, unpack("I", parts.get(_Descriptor.OSPF_AREA, bytes(4)))[0]


def _address(descriptors: dict[int, bytes], ipv4: int, ipv6: int) -> str | None:
    if ipv4 in descriptors:
        return read_address(descriptors[ipv4], 4)
    return read_address(descriptors[ipv6], 16) if ipv6 in descriptors else None


def _network(value: bytes, ipv6: bool) -> IPv4Network | IPv6Network:
    (length,) = unpack("B", value)
    size = 16 if ipv6 else 4
    if length > size * 8 or not (length + 7) // 8 <= len(value) - 1 <= size:
        raise MalformedError(f"a prefix of length {length} has {len(value) - 1} bytes")
    address = value[1:].ljust(size, b"\0")
    return IPv6Network((address, length), strict=False) if ipv6 else IPv4Network((address, length), strict=False)
