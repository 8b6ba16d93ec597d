"""Decodes the BGP-LS attribute of a node, link or prefix (RFC 9552, 8571, 8814, 9085, 9104, 9294 and 9351)."""

from enum import IntEnum

from pce.bgpls.messages import MalformedError, read_tlvs, unpack
from pce.bgpls.nlri import read_address
from pce.linkstate.advertisements import AdjacencySid, Attribute, FlexAlgoDefinition, PrefixSid

_LOW_20_BITS, _LOW_24_BITS = 0xFFFFF, 0xFFFFFF
_BASE_MPLS_MSD = 1
_OVERLOAD = 0x80
_SR_POLICY_AND_FLEX_ALGO = 0x40 | 0x10
_MIN_DELAY_METRIC = 1
# Past this, a mask would make thousands of affinities for each link.
_MOST_ADMIN_GROUP_WORDS = 64


class _Tlv(IntEnum):
    LINK_IDS = 258
    NODE_MSD = 266
    LINK_MSD = 267
    NODE_FLAGS = 1024
    NODE_NAME = 1026
    ISIS_AREA = 1027
    IPV4_ROUTER_ID = 1028
    IPV6_ROUTER_ID = 1029
    SR_CAPABILITIES = 1034
    FLEX_ALGO_DEFINITION = 1039
    ADMIN_GROUP = 1088
    MAX_BANDWIDTH = 1089
    TE_METRIC = 1092
    IGP_METRIC = 1095
    SRLGS = 1096
    ADJACENCY_SID = 1099
    LAN_ADJACENCY_SID = 1100
    DELAY = 1114
    MIN_MAX_DELAY = 1115
    RESIDUAL_BANDWIDTH = 1118
    AVAILABLE_BANDWIDTH = 1119
    APPLICATION_SPECIFIC = 1122
    PREFIX_SID = 1158
    SID_OR_LABEL = 1161
    EXTENDED_ADMIN_GROUP = 1173


def decode_attribute(data: bytes) -> Attribute:
    """Raises `MalformedError` if the TLVs do not fill the attribute, or one that we use has an impossible length."""
    attribute = Attribute()
    tlvs = list(read_tlvs(data))
    plain = {kind for kind, _ in tlvs}
    for kind, value in list(tlvs):
        if kind == _Tlv.APPLICATION_SPECIFIC:
            tlvs += [inner for inner in _for_our_applications(value) if inner[0] not in plain]
    for kind, value in tlvs:
        try:
            _read_node_tlv(attribute, kind, value)
            _read_link_tlv(attribute, kind, value)
            _read_sid_tlv(attribute, kind, value)
        except MalformedError as error:
            raise MalformedError(f"TLV {kind}: {error}") from None
    return attribute


def _for_our_applications(value: bytes) -> list[tuple[int, bytes]]:
    """Link attributes for SR policies, Flex-Algo or every application (RFC 9294, section 2)."""
    standard_size, private_size = unpack("BB2x", value)
    (standard,) = unpack("B", value, 4) if standard_size else (0,)
    if standard & _SR_POLICY_AND_FLEX_ALGO or not standard_size + private_size:
        return list(read_tlvs(value[4 + standard_size + private_size :]))
    return []


def _read_node_tlv(attribute: Attribute, kind: int, value: bytes) -> None:
    match kind:
        case _Tlv.NODE_NAME:
            attribute.name = value.decode("utf-8", "replace")
        case _Tlv.NODE_FLAGS:
            attribute.overloaded = bool(unpack("B", value)[0] & _OVERLOAD)
        case _Tlv.ISIS_AREA:
            attribute.isis_areas.append(_sized(value, *range(1, 21)))
        case _Tlv.IPV4_ROUTER_ID | _Tlv.IPV6_ROUTER_ID:
            attribute.router_ids.append(read_address(value, 4 if kind == _Tlv.IPV4_ROUTER_ID else 16))
        case _Tlv.NODE_MSD | _Tlv.LINK_MSD:
            attribute.msd = dict(zip(value[::2], value[1::2], strict=False)).get(_BASE_MPLS_MSD)
        case _Tlv.SR_CAPABILITIES:
            attribute.srgb = _label_ranges(value)
        case _Tlv.FLEX_ALGO_DEFINITION:
            algorithm, metric, calculation, priority = unpack("BBBB", value)
            least_delay = metric == _MIN_DELAY_METRIC and calculation == 0 and len(value) == 4
            attribute.flex_algos.append(FlexAlgoDefinition(algorithm, priority, least_delay))


def _read_link_tlv(attribute: Attribute, kind: int, value: bytes) -> None:
    match kind:
        case _Tlv.LINK_IDS:
            attribute.link_ids = unpack("II", value)
        case _Tlv.IGP_METRIC:
            # One byte is a narrow IS-IS metric, of six bits (RFC 9552, section 5.3.2.4).
            attribute.igp_metric = value[0] & 0x3F if len(value) == 1 else int.from_bytes(_sized(value, 2, 3))
        case _Tlv.TE_METRIC:
            attribute.te_metric = int.from_bytes(_sized(value, 3, 4))
        case _Tlv.ADMIN_GROUP | _Tlv.EXTENDED_ADMIN_GROUP:
            for position, word in enumerate(_words(value)[:_MOST_ADMIN_GROUP_WORDS]):
                attribute.admin_groups |= word << 32 * position
        case _Tlv.MAX_BANDWIDTH:
            attribute.capacity_bps = unpack("f", value)[0] * 8
        case _Tlv.AVAILABLE_BANDWIDTH:
            attribute.available_bps = unpack("f", value)[0] * 8
        case _Tlv.RESIDUAL_BANDWIDTH:
            attribute.residual_bps = unpack("f", value)[0] * 8
        case _Tlv.SRLGS:
            attribute.srlgs += _words(value)
        case _Tlv.DELAY:
            attribute.delay_us = unpack("I", value)[0] & _LOW_24_BITS
        case _Tlv.MIN_MAX_DELAY:
            attribute.min_delay_us = unpack("II", value)[0] & _LOW_24_BITS


def _read_sid_tlv(attribute: Attribute, kind: int, value: bytes) -> None:
    # A SID of three bytes is a label, and one of four an index (RFC 9085, sections 2.2 and 2.3.1).
    match kind, len(value):
        case (_Tlv.ADJACENCY_SID, 7) | (_Tlv.LAN_ADJACENCY_SID, 11 | 13):
            label = int.from_bytes(value[-3:]) & _LOW_20_BITS
            attribute.adjacency_sids.append(AdjacencySid(value[0], label, value[4:-3]))
        case _Tlv.PREFIX_SID, 8:
            attribute.prefix_sids.append(PrefixSid(*unpack("BB2xI", value)))


def _label_ranges(value: bytes) -> tuple[tuple[int, int], ...]:
    ranges = []
    for offset in range(2, len(value), 10):
        size, kind, length, label = unpack("3sHH3s", value, offset)
        if (kind, length) != (_Tlv.SID_OR_LABEL, 3):
            raise MalformedError("an SRGB range does not start at a label")
        first = int.from_bytes(label) & _LOW_20_BITS
        ranges.append((first, first + int.from_bytes(size) - 1))
    return tuple(ranges)


def _words(value: bytes) -> tuple[int, ...]:
    if len(value) % 4:
        raise MalformedError(f"its {len(value)} bytes are not whole words")
    return unpack(f"{len(value) // 4}I", value)


def _sized(value: bytes, *sizes: int) -> bytes:
    if len(value) not in sizes:
        raise MalformedError(f"it cannot be {len(value)} bytes long")
    return value
