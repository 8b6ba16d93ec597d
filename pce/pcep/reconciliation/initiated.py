"""The paths that we create on a head-end (RFC 8281): one for each of its policies that it did not delegate."""

from collections.abc import Iterator, Mapping
from functools import partial

from pce.pcep.reconciliation.headend import HeadendView, PathStatus
from pce.pcep.session import Session
from pce.pcep.stateful.initiation import (
    Initiation,
    UnsendableError,
    family_of,
    fresh_name,
    initiation_of,
    is_initiated,
    labels_of,
)
from pce.pcep.stateful.lsp_database import Action, PathTable, ReportedPath
from pce.pcep.stateful.pusher import Pusher
from pce.pcep.wire.objects import Open


class InitiatedPaths:
    """Those of one session."""

    def __init__(self, session: Session, table: PathTable) -> None:
        self._session = session
        self._table = table

    def reconcile(self, ours: Mapping[str, ReportedPath], view: HeadendView, pusher: Pusher) -> dict[str, PathStatus]:
        """`ours` are the paths that the router reports, and that we created."""
        # What the router should have. A policy that is down, or that PCEP cannot express, should have no path.
        statuses: dict[str, PathStatus] = {}
        sendable: dict[str, tuple[Initiation, tuple[int, ...]]] = {}
        for name, wanted in self.wanted(view):
            try:
                if labels := self._labels(wanted):
                    sendable[name] = wanted, labels
                statuses[name] = PathStatus(wanted.policy)
            except UnsendableError as why:
                statuses[name] = PathStatus(wanted.policy, str(why))

        # What it has. This goes first, since a creation must wait for a removal.
        for name, path in ours.items():
            if not path.delegated:
                pusher.adopt(path)
                if name in statuses:
                    statuses[name] = statuses[name]._replace(problem="the router does not delegate it to this PCE")
            elif name in sendable:
                pusher.update(path, sendable[name][1])
            elif self._session.offers(Open.INITIATE):
                pusher.remove(path)

        # What it lacks.
        for name, (wanted, labels) in sendable.items():
            if name not in ours:
                pusher.create(name, labels, partial(wanted.objects, name, labels, self._session, view.directory))
        return statuses

    def wanted(self, view: HeadendView) -> Iterator[tuple[str, Initiation]]:
        """Each policy that is ours to create, with the name that its path has, is being given, or will be."""
        creating = [name for name, push in self._table.pushes.items() if push.action == Action.CREATE]
        names = {family_of(name): name for name in (*creating, *self._table.by_name) if is_initiated(name)}
        for policy in view.policies.values():
            if policy.origin != "router":
                wanted = initiation_of(policy, view.installation, view.topology, view.directory)
                yield names.get(wanted.family) or fresh_name(wanted.family), wanted

    def _labels(self, wanted: Initiation) -> tuple[int, ...]:
        """Empty for a policy that is down. Raises `UnsendableError`."""
        if not (self._session.offers(Open.INITIATE) and self._session.offers(Open.UPDATE)):
            raise UnsendableError("the router does not accept PCE-initiated paths")
        labels = labels_of(wanted.policy, self._session.msd)
        if labels:
            wanted.check(self._session)
        return labels
