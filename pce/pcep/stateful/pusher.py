"""Sends a router the updates, creations and removals that bring it in line, and no more than it can take."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from pce.pcep.session import Session
from pce.pcep.stateful.lsp_database import Action, PathTable, ReportedPath
from pce.pcep.wire.attributes import Association, Diversity, ExplicitRoute
from pce.pcep.wire.codec import Message, MessageType
from pce.pcep.wire.errors import RefusedError
from pce.pcep.wire.objects import RSVP_TE, SEGMENT_ROUTING, Lsp, PcepObject, Srp

# FRR's pathd loses its place in the stream if more arrives than one read takes.
MOST_UNANSWERED = 64


class Pusher:
    """One pass over a router's paths. Each message holds one path, because FRR's pathd crashes on two."""

    def __init__(self, session: Session, table: PathTable, retry_s: float) -> None:
        self._session = session
        self._table = table
        self._retry_s = retry_s
        self._now = time.monotonic()
        waiting = [push.action for push in table.pushes.values() if push.is_waiting(self._now)]
        self._room = MOST_UNANSWERED - len(waiting)
        self._removing = Action.REMOVE in waiting
        self._named: set[str] = set()

    def update(self, path: ReportedPath, labels: tuple[int, ...], diversity_met: bool = False) -> None:
        """No labels means that there is no path (RFC 8231, section 6.2)."""
        push = self._table.pushes.get(path.name)
        if path.report.route.labels == labels and (push is None or push.answered):
            return
        if path.report.route.labels == labels and push and push.labels == labels:
            self.hold(path.name)
            return

        def objects() -> Iterable[PcepObject]:
            yield _lsp(path, Lsp.DELEGATE)
            for association in path.associations.values():
                if association.kind == Association.DISJOINT:
                    yield with_diversity_met(association, diversity_met)
                elif association.kind == Association.SR_POLICY:
                    yield association
            # No METRIC follows: FRR would overwrite its own bound of that type with it.
            yield ExplicitRoute.of(labels)

        self._push(path.name, Action.UPDATE, labels, objects)

    def create(self, name: str, labels: tuple[int, ...], objects: Callable[[], Iterable[PcepObject]]) -> None:
        # The path being removed may have this one's colour and endpoint, and FRR keeps one path for those.
        if self._removing:
            self.hold(name)
        else:
            self._push(name, Action.CREATE, labels, objects)

    def remove(self, path: ReportedPath) -> None:
        self._push(path.name, Action.REMOVE, (), lambda: [_lsp(path, Lsp.DELEGATE)])
        self._removing |= path.name not in self._table.pushes or self._table.pushes[path.name].is_waiting(self._now)

    def adopt(self, path: ReportedPath) -> None:
        """Ask for a path of ours that an earlier session or another replica left behind (RFC 8281, section 6)."""
        self._push(path.name, Action.ADOPT, (), lambda: [replace(_lsp(path, Lsp.DELEGATE), name=path.name.encode())])

    def decline(self, path: ReportedPath, refusal: RefusedError | None) -> None:
        """Hand the delegation back (RFC 8231, section 5.7.3), with the router's own route: FRR applies what it gets."""
        if not self._session.can_reach(path.color_and_endpoint[1] or ""):
            self._complain_once(path.name, refusal)
            return
        labels = path.report.route.labels
        route = ExplicitRoute.of(tuple(label for label in labels if label is not None) if None not in labels else ())
        setup_type = path.report.srp.setup_type if path.report.srp else RSVP_TE
        if self._push(path.name, Action.DECLINE, (), lambda: [_lsp(path, 0), route], setup_type) and refusal:
            self._session.send_error(refusal)

    def hold(self, name: str) -> None:
        """Leave the path as it is for now, and remember what was last sent."""
        self._named.add(name)

    def finish(self) -> None:
        """Forget the pushes that nothing in this pass needed, unless an answer is still to come."""
        for name, push in list(self._table.pushes.items()):
            if name not in self._named and not push.is_waiting(self._now):
                self._table.end_push(name)

    def _complain_once(self, name: str, refusal: RefusedError | None) -> None:
        """For a path that no update may name, not even one that hands it back."""
        self.hold(name)
        if refusal and name not in self._table.pushes:
            self._table.start_push(name, Action.DECLINE, (), self._retry_s)
            self._session.send_error(refusal)

    def _push(
        self,
        name: str,
        action: Action,
        labels: tuple[int, ...],
        objects: Callable[[], Iterable[PcepObject]],
        setup_type: int = SEGMENT_ROUTING,
    ) -> bool:
        self._named.add(name)
        if self._room <= 0 or not self._is_due(name, action, labels):
            return False
        srp_id = self._table.start_push(name, action, labels, self._retry_s)
        self._room -= self._table.pushes[name].expects_answer
        kind = MessageType.UPDATE if action in (Action.UPDATE, Action.DECLINE) else MessageType.INITIATE
        self._session.send(Message(kind, (Srp(srp_id, action == Action.REMOVE, setup_type, required=True), *objects())))
        return True

    def _is_due(self, name: str, action: Action, labels: tuple[int, ...]) -> bool:
        last = self._table.pushes.get(name)
        if last is None:
            return True
        if (last.action, last.labels) == (action, labels):
            return last.expects_answer and self._now >= last.retry_at
        return last.action == Action.UPDATE or not last.is_waiting(self._now)


def with_diversity_met(association: Association, met: bool) -> Association:
    """The disjoint association as we send it back (RFC 8800, section 5.2)."""
    return replace(association, diversity_met=(association.diversity or 0) & Diversity.KINDS if met else 0)


def _lsp(path: ReportedPath, flags: int) -> Lsp:
    reported = path.report.lsp
    return Lsp(reported.plsp_id, flags | reported.flags & Lsp.ADMINISTRATIVE, required=True)
