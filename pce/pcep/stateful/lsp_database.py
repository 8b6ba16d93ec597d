"""The paths that one router reports, and what we have asked it to do with them (RFC 8231 and 8281)."""

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import Enum, auto

from pce.pcep.names import short_name
from pce.pcep.wire.attributes import Association, VendorInformation
from pce.pcep.wire.codec import every, first
from pce.pcep.wire.errors import ErrorCode, RefusedError, describe_code
from pce.pcep.wire.grammar import Report
from pce.pcep.wire.objects import EndPoints, Lsp, PcepObject

MAX_PATHS = 100_000

_MOST_ASSOCIATIONS = 64
_LAST_SRP_ID = 0xFFFFFFFE


@dataclass
class ReportedPath:
    """`name` is the symbolic name, made unique on this router. Reports need not repeat names, ends or associations."""

    name: str
    report: Report
    reported_at: datetime
    ends: tuple[str, str] | None = None
    associations: dict[tuple[int, str], Association] = field(default_factory=dict)

    @property
    def delegated(self) -> bool:
        return bool(self.report.lsp.flags & Lsp.DELEGATE)

    @property
    def constraints(self) -> tuple[PcepObject, ...]:
        own = (one for one in self.report.attributes if not isinstance(one, Association))
        return (*own, *self.associations.values())

    @property
    def color_and_endpoint(self) -> tuple[int, str | None]:
        """The colour is 0 where the router does not tell it, as FRR does not."""
        for association in self.associations.values():
            if found := association.color_and_endpoint:
                return found
        colors = (vendor.color for vendor in every(VendorInformation, self.report.attributes))
        return next(filter(None, colors), 0), self.ends[1] if self.ends else None


class Action(Enum):
    CREATE = auto()
    UPDATE = auto()
    REMOVE = auto()
    ADOPT = auto()
    DECLINE = auto()


@dataclass
class Push:
    """The last thing that we asked about one name. It is forgotten once the router has done it."""

    action: Action
    labels: tuple[int, ...]
    srp_id: int
    retry_at: float
    attempts: int
    answered: bool = False
    error: str | None = None

    @property
    def expects_answer(self) -> bool:
        # FRR clears a path without a word.
        return self.action != Action.DECLINE and (self.action != Action.UPDATE or bool(self.labels))

    def is_waiting(self, now: float) -> bool:
        return self.expects_answer and not self.answered and now < self.retry_at


class PathTable:
    """Lasts for one session, because PLSP-IDs do."""

    def __init__(self) -> None:
        self.synchronized = False
        self.by_name: dict[str, ReportedPath] = {}
        self.pushes: dict[str, Push] = {}
        self._by_id: dict[int, ReportedPath] = {}
        self._asked: dict[int, str] = {}
        self._last_srp_id = 0

    def with_id(self, plsp_id: int) -> ReportedPath | None:
        return self._by_id.get(plsp_id)

    def take_report(self, report: Report) -> ReportedPath | None:
        """The path as it now is, if the report leaves one. Raises `RefusedError`."""
        lsp = report.lsp
        if lsp.plsp_id == 0:
            self.synchronized |= not lsp.flags & Lsp.SYNC
            return None
        path = None if lsp.flags & Lsp.REMOVE else self._updated(report)
        if path is None:
            self._forget(lsp.plsp_id)
        name = self._asked.get(report.srp.srp_id) if report.srp else None
        if name is not None:
            push = self.pushes[name]
            push.answered = True
            if path and path.name != name:
                push.error = f'the router keeps "{path.name}" for this colour and endpoint'
            elif lsp.error_code:
                push.error = f"the router reports LSP error {lsp.error_code}"
        return path

    def take_error(self, code: tuple[int, int], srp_id: int) -> None:
        name = self._asked.get(srp_id)
        if name is None:
            return
        push = self.pushes[name]
        push.answered, push.error = True, f"the router answered {describe_code(code)}"
        if code == ErrorCode.UNKNOWN_PLSP_ID.value and name in self.by_name:
            self._forget(self.by_name[name].report.lsp.plsp_id)

    def start_push(self, name: str, action: Action, labels: tuple[int, ...], retry_s: float) -> int:
        """Note a push, and return its SRP-ID. Each repeat of the same one waits twice as long, up to 128 times."""
        last = self.pushes.get(name)
        attempts = last.attempts + 1 if last and (last.action, last.labels) == (action, labels) else 1
        self.end_push(name)
        self._last_srp_id = srp_id = self._last_srp_id % _LAST_SRP_ID + 1
        retry_at = time.monotonic() + retry_s * 2 ** min(attempts - 1, 7)
        error = (last.error or "the router has not done as it was asked") if last and attempts > 1 else None
        self.pushes[name] = Push(action, labels, srp_id, retry_at, attempts, error=error)
        self._asked[srp_id] = name
        return srp_id

    def end_push(self, name: str) -> None:
        if push := self.pushes.pop(name, None):
            del self._asked[push.srp_id]

    def _updated(self, report: Report) -> ReportedPath:
        path = self._by_id.get(report.lsp.plsp_id) or self._added(report)
        path.report, path.reported_at = report, datetime.now(UTC)
        stated = first(EndPoints, report.attributes)
        path.ends = report.lsp.ends or ((stated.source, stated.destination) if stated else path.ends)
        for association in every(Association, report.attributes):
            if association.remove:
                path.associations.pop((association.kind, association.group), None)
            elif len(path.associations) < _MOST_ASSOCIATIONS:
                path.associations[association.kind, association.group] = association
        return path

    def _added(self, report: Report) -> ReportedPath:
        lsp = report.lsp
        if not lsp.name:
            raise RefusedError(ErrorCode.SYMBOLIC_NAME_MISSING, f"the first report of path {lsp.plsp_id} has no name")
        if len(self._by_id) >= MAX_PATHS:
            raise RefusedError(ErrorCode.STATE_LIMIT_EXCEEDED, f"a router may report {MAX_PATHS:,} paths")
        name = short_name(lsp.name.decode("utf-8", "backslashreplace"))
        # Names should be unique, but FRR makes them of a policy's and a candidate's, neither of which need be.
        while name in self.by_name:
            name = short_name(f"{name}#{lsp.plsp_id}")
        path = ReportedPath(name, report, datetime.now(UTC))
        self._by_id[lsp.plsp_id] = self.by_name[name] = path
        if name in self.pushes and self.pushes[name].action == Action.CREATE:
            self.pushes[name].answered = True
        return path

    def _forget(self, plsp_id: int) -> None:
        if path := self._by_id.pop(plsp_id, None):
            del self.by_name[path.name]
            push = self.pushes.get(path.name)
            # A creation that the router undoes at once must wait for its retry.
            if push and push.action != Action.CREATE:
                self.end_push(path.name)
