"""The link-state routes in an UPDATE, with the graded error handling of RFC 7606 and RFC 9552, section 8.2.2."""

import struct
from typing import NamedTuple

from pce.bgpls.attribute import decode_attribute
from pce.bgpls.messages import LINK_STATE_FAMILY, BgpError, ErrorCode, MalformedError, read_tlvs
from pce.bgpls.nlri import decode_nlri
from pce.linkstate.advertisements import Attribute, Nlri, UnusedNlri

_MP_REACH, _MP_UNREACH, _LINK_STATE = 14, 15, 29
_TWO_BYTE_LENGTH = 0x10
_FAMILY = struct.pack("!HB", *LINK_STATE_FAMILY)


class Route(NamedTuple):
    """Two producers give one `nlri` as different bytes, and each withdraws only its own."""

    nlri: Nlri
    encoded: bytes


class Update(NamedTuple):
    """`problems` says what was discarded as malformed without ending the session."""

    reached: list[Route]
    withdrawn: list[Route]
    attribute: Attribute
    end_of_rib: bool
    problems: list[str]

    @property
    def is_about_an_igp(self) -> bool:
        return any(not isinstance(nlri, UnusedNlri) for nlri, _ in self.reached + self.withdrawn)


def decode_update(body: bytes) -> Update:
    """Raises `BgpError`, and nothing else, where the routes cannot be told apart."""
    try:
        attributes = _path_attributes(body)
    except MalformedError as error:
        raise BgpError(ErrorCode.MALFORMED_ATTRIBUTE_LIST, f"malformed UPDATE: {error}") from None
    problems: list[str] = []
    reach, unreach = attributes.get(_MP_REACH), attributes.get(_MP_UNREACH)
    try:
        reached = [] if reach is None else _routes(_reached(reach), problems)
        withdrawn = [] if unreach is None else _routes(_withdrawn(unreach), problems)
    except MalformedError as error:
        raise BgpError(ErrorCode.OPTIONAL_ATTRIBUTE_ERROR, f"malformed link-state routes: {error}") from None
    try:
        attribute = decode_attribute(attributes.get(_LINK_STATE, b""))
    except MalformedError as error:
        attribute = Attribute()
        problems.append(f"discarded a malformed link-state attribute: {error}")
    return Update(reached, withdrawn, attribute, reach is None and unreach == _FAMILY, problems)


def _path_attributes(body: bytes) -> dict[int, bytes]:
    """Of an attribute that is repeated, the first counts."""
    offset = 4 + int.from_bytes(body[:2])
    end = offset + int.from_bytes(body[offset - 2 : offset])
    if end > len(body):
        raise MalformedError(f"the attributes run {end - len(body)} bytes past the message")
    attributes: dict[int, bytes] = {}
    while offset < end:
        start = offset + (4 if body[offset] & _TWO_BYTE_LENGTH else 3)
        following = start + int.from_bytes(body[offset + 2 : start])
        if following > end:
            raise MalformedError(f"an attribute runs {following - end} bytes past the others")
        kind = body[offset + 1]
        if kind not in attributes:
            attributes[kind] = body[start:following]
        elif kind in (_MP_REACH, _MP_UNREACH):
            raise MalformedError(f"attribute {kind} is repeated")
        offset = following
    return attributes


def _is_link_state(value: bytes) -> bool:
    if len(value) < len(_FAMILY):
        raise MalformedError("the address family is cut short")
    return value.startswith(_FAMILY)


def _reached(value: bytes) -> bytes:
    if not _is_link_state(value):
        return b""
    start = 5 + int.from_bytes(value[3:4])
    if start > len(value):
        raise MalformedError("the next hop is cut short")
    return value[start:]


def _withdrawn(value: bytes) -> bytes:
    return value[3:] if _is_link_state(value) else b""


def _routes(data: bytes, problems: list[str]) -> list[Route]:
    routes = []
    for kind, value in read_tlvs(data):
        try:
            routes.append(Route(decode_nlri(kind, value), value))
        except MalformedError as error:
            problems.append(f"discarded a malformed route: {error}")
    return routes
