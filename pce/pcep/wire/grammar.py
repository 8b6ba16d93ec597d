"""The requests and reports inside a message (RFC 5440, section 6.4, and RFC 8231, section 6.1)."""

from collections.abc import Iterator
from typing import NamedTuple

from pce.pcep.wire.attributes import Bandwidth, ExplicitRoute, Metric, RecordedRoute
from pce.pcep.wire.codec import Message, first
from pce.pcep.wire.errors import ErrorCode, RefusedError
from pce.pcep.wire.objects import Lsp, PcepObject, RequestParameters, Srp


class Request(NamedTuple):
    parameters: RequestParameters
    objects: tuple[PcepObject, ...]


class Report(NamedTuple):
    """`attributes` are those that the router intends, without those that the path happens to have."""

    srp: Srp | None
    lsp: Lsp
    route: ExplicitRoute
    attributes: tuple[PcepObject, ...]


def split_requests(message: Message) -> tuple[tuple[PcepObject, ...], list[Request]]:
    """The objects before the first RP, which concern sets of requests, and then each request."""
    shared: list[PcepObject] = []
    requests: list[tuple[RequestParameters, list[PcepObject]]] = []
    for one in message.objects:
        if isinstance(one, RequestParameters):
            requests.append((one, []))
        else:
            (requests[-1][1] if requests else shared).append(one)
    if not requests:
        raise RefusedError(ErrorCode.RP_MISSING, "a request has no RP object")
    return tuple(shared), [Request(parameters, tuple(rest)) for parameters, rest in requests]


def split_reports(message: Message) -> Iterator[Report | RefusedError]:
    """Each report, or in its place what is wrong with it."""
    groups: list[list[PcepObject]] = [[]]
    for one in message.objects:
        last = groups[-1]
        if last and (isinstance(one, Srp) or (isinstance(one, Lsp) and first(Lsp, last))):
            groups.append([])
        groups[-1].append(one)
    return map(_report, groups)


def _report(group: list[PcepObject]) -> Report | RefusedError:
    lsp, route = first(Lsp, group), first(ExplicitRoute, group)
    if lsp is None:
        return RefusedError(ErrorCode.LSP_MISSING, "a report has no LSP object")
    if route is None and lsp.plsp_id and not lsp.flags & Lsp.REMOVE:
        return RefusedError(ErrorCode.ERO_MISSING, f"the report of path {lsp.plsp_id} has no ERO")
    attributes: list[PcepObject] = []
    for one in group:
        if isinstance(one, RecordedRoute):
            attributes = [earlier for earlier in attributes if not isinstance(earlier, Bandwidth | Metric)]
        elif not isinstance(one, Srp | Lsp | ExplicitRoute):
            attributes.append(one)
    return Report(first(Srp, group), lsp, route or ExplicitRoute(), tuple(attributes))
