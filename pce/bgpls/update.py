"""The link-state routes in an UPDATE, with the graded error handling of RFC 7606 and RFC 9552, section 8.2.2."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pce.bgpls.attribute import decode_attribute
from pce.bgpls.messages import LINK_STATE_FAMILY, BgpError, ErrorCode, MalformedError, read_tlvs, unpack
from pce.bgpls.nlri import decode_nlri
from pce.linkstate.advertisements import Attribute, Nlri

_MP_REACH, _MP_UNREACH, _LINK_STATE = 14, 15, 29
_TWO_BYTE_LENGTH = 0x10


@dataclass
class Update:
    """`problems` says what was discarded as malformed without ending the session."""

    reached: list[Nlri] = field(default_factory=list)
    withdrawn: list[Nlri] = field(default_factory=list)
    attribute: Attribute = field(default_factory=Attribute)
    end_of_rib: bool = False
    problems: list[str] = field(default_factory=list)


def decode_update(body: bytes) -> Update:
    """Raises `BgpError`, and nothing else, where the routes cannot be told apart."""
    attributes: dict[int, bytes] = {}
    try:
        for kind, value in _path_attributes(body):
            if kind in attributes and kind in (_MP_REACH, _MP_UNREACH):
                raise MalformedError(f"attribute {kind} is repeated")
            attributes.setdefault(kind, value)
    except MalformedError as error:
        raise BgpError(ErrorCode.MALFORMED_ATTRIBUTE_LIST, f"malformed UPDATE: {error}") from None
    update = Update()
    try:
        _read_routes(attributes, update)
    except MalformedError as error:
        raise BgpError(ErrorCode.OPTIONAL_ATTRIBUTE_ERROR, f"malformed link-state routes: {error}") from None
    try:
        update.attribute = decode_attribute(attributes.get(_LINK_STATE, b""))
    except MalformedError as error:
        update.problems.append(f"discarded a malformed link-state attribute: {error}")
    return update


def _path_attributes(body: bytes) -> Iterator[tuple[int, bytes]]:
    (withdrawn_size,) = unpack("H", body)
    (size,) = unpack("H", body, 2 + withdrawn_size)
    (data,) = unpack(f"{size}s", body, 4 + withdrawn_size)
    offset = 0
    while offset < size:
        flags, kind = unpack("BB", data, offset)
        layout, header_size = ("H", 4) if flags & _TWO_BYTE_LENGTH else ("B", 3)
        (length,) = unpack(layout, data, offset + 2)
        yield kind, unpack(f"{length}s", data, offset + header_size)[0]
        offset += header_size + length


def _read_routes(attributes: dict[int, bytes], update: Update) -> None:
    reach, unreach = attributes.get(_MP_REACH), attributes.get(_MP_UNREACH)
    if reach is not None and unpack("HB", reach) == LINK_STATE_FAMILY:
        (next_hop_size,) = unpack("B", reach, 3)
        unpack(f"{next_hop_size + 1}x", reach, 4)
        update.reached += _routes(reach[5 + next_hop_size :], update.problems)
    if unreach is not None and unpack("HB", unreach) == LINK_STATE_FAMILY:
        update.withdrawn += _routes(unreach[3:], update.problems)
        update.end_of_rib = len(unreach) == 3 and reach is None


def _routes(data: bytes, problems: list[str]) -> Iterator[Nlri]:
    for kind, value in read_tlvs(data):
        try:
            if route := decode_nlri(kind, value):
                yield route
        except MalformedError as error:
            problems.append(f"discarded a malformed route: {error}")
