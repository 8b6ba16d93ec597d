"""Brings one router and the stored policies into line with each other."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from pce.model.policies import Policy
from pce.model.topology import Topology
from pce.pcep.directory import Directory
from pce.pcep.session import Session
from pce.pcep.stateful.delegation import Delegation, delegation_of, policy_id, with_present_path
from pce.pcep.stateful.initiation import (
    Initiation,
    UnsendableError,
    family_of,
    fresh_name,
    initiation_of,
    is_initiated,
    is_ours,
    labels_of,
)
from pce.pcep.stateful.lsp_database import Action, PathTable, ReportedPath
from pce.pcep.stateful.pusher import Pusher
from pce.pcep.wire.errors import RefusedError
from pce.pcep.wire.objects import Open


class View(NamedTuple):
    """One head-end's part of a settled snapshot."""

    node: str
    policies: Mapping[str, Policy]
    topology: Topology
    directory: Directory
    installation: str


@dataclass
class Writes:
    put: list[Policy] = field(default_factory=list)
    remove: list[str] = field(default_factory=list)


class Standing(NamedTuple):
    """Where a name stood after the last pass."""

    policy: Policy | None
    problem: str | None


class _Translation(NamedTuple):
    basis: tuple[object, ...]
    policy_id: str
    delegation: Delegation


class Aligner:
    """Each pass compares all that the router reports with all that it should have, so no event can be missed."""

    def __init__(self, session: Session, table: PathTable, push: bool, retry_s: float) -> None:
        self.standings: dict[str, Standing] = {}
        self.names_by_policy: dict[str, str] = {}
        self._session = session
        self._table = table
        self._push = push
        self._retry_s = retry_s
        self._translations: dict[str, _Translation] = {}
        self._view: View | None = None
        self._watched: list[object] = []
        self._stranded_since: float | None = None

    def align(self, view: View) -> Writes:
        """Send what the router needs, and return what the store needs."""
        if self._view is None or self._view.directory is not view.directory or self._view.node != view.node:
            self._translations = {}
        elif self._view.topology is not view.topology:
            for known in self._translations.values():
                known.delegation.set_relaxed(False)
        self._view, self._watched, self._stranded_since = view, [], None
        pusher = Pusher(self._session, self._table, self._retry_s)
        writes, standings, translations, ours = Writes(), {}, {}, {}
        for name, path in self._table.by_name.items():
            if is_ours(name, view.installation):
                ours[name] = path
            elif is_initiated(name):
                standings[name] = Standing(None, "a PCE with another store created it, so it is left alone")
            elif path.delegated and self._session.offers(Open.UPDATE):
                translations[name] = known = self._translate(path, view)
                standings[name] = self._align_delegated(path, known, view, pusher, writes)
        self._translations = translations
        kept = {known.policy_id for known in translations.values() if known.delegation.policy}
        writes.remove += [key for key, policy in view.policies.items() if policy.origin == "router" and key not in kept]
        if self._push:
            standings |= self._align_initiated(ours, view, pusher)
        pusher.finish()
        self._publish(standings)
        return writes

    def stand_by(self, view: View, store_works: bool) -> None:
        """Another replica has the router. What stays delegated to this one is handed back, for that one to serve."""
        now = time.monotonic()
        delegated = [path for path in self._table.by_name.values() if path.delegated]
        self._stranded_since = (self._stranded_since or now) if delegated and store_works else None
        if self._stranded_since and now - self._stranded_since >= self._retry_s:
            pusher = Pusher(self._session, self._table, self._retry_s)
            for path in delegated:
                pusher.decline(path, None)
            pusher.finish()
        watched: list[object] = [view.policies, view.directory, list(self._table.by_name)]
        if watched != self._watched:
            self._watched = watched
            policies = {policy.delegated: policy for policy in view.policies.values() if policy.delegated}
            policies |= {name: wanted.policy for name, wanted in self._initiations(view)}
            self._publish({name: Standing(one, None) for name, one in policies.items() if name in self._table.by_name})

    def _publish(self, standings: dict[str, Standing]) -> None:
        self.standings = standings
        self.names_by_policy = {str(policy.id): name for name, (policy, _) in standings.items() if policy}

    def refuse(self, refusals: Mapping[str, RefusedError]) -> None:
        """The store had no room for these policies, so their paths are handed back on the next pass."""
        for name, known in self._translations.items():
            if refusal := refusals.get(known.policy_id):
                self._translations[name] = known._replace(delegation=Delegation(problem=str(refusal), refusal=refusal))

    def _translate(self, path: ReportedPath, view: View) -> _Translation:
        basis = path.report.lsp.plsp_id, path.ends, path.constraints
        known = self._translations.get(path.name)
        if known and known.basis == basis:
            return known
        key = policy_id(view.node, path.name)
        return _Translation(
            basis, key, delegation_of(path, view.node, self._session, view.directory, view.policies.get(key))
        )

    def _align_delegated(
        self, path: ReportedPath, known: _Translation, view: View, pusher: Pusher, writes: Writes
    ) -> Standing:
        delegation, stored = known.delegation, view.policies.get(known.policy_id)
        if delegation.refusal:
            pusher.decline(path, delegation.refusal)
        if delegation.policy is None:
            if not delegation.refusal:
                pusher.hold(path.name)
            return Standing(None, delegation.problem)
        if stored and stored.origin != "router":
            return Standing(None, f"a client's policy has taken the id {known.policy_id}")
        if (
            not stored
            or not delegation.is_stored_as(stored)
            or (stored.status == "down" and delegation.set_relaxed(True))
        ):
            writes.put.append(with_present_path(delegation.policy, path, view.directory))
            pusher.hold(path.name)
            return Standing(stored, None)
        try:
            pusher.update(path, labels_of(stored, self._session.msd), diversity_met=stored.reason is None)
        except UnsendableError as why:
            pusher.hold(path.name)
            return Standing(stored, str(why))
        return Standing(stored, None)

    def _align_initiated(self, ours: Mapping[str, ReportedPath], view: View, pusher: Pusher) -> dict[str, Standing]:
        standings: dict[str, Standing] = {}
        sendable: dict[str, tuple[Initiation, tuple[int, ...]]] = {}
        for name, wanted in self._initiations(view):
            try:
                if labels := self._labels(wanted):
                    sendable[name] = wanted, labels
                standings[name] = Standing(wanted.policy, None)
            except UnsendableError as why:
                standings[name] = Standing(wanted.policy, str(why))
        for name, path in ours.items():
            if not path.delegated:
                pusher.adopt(path)
                if name in standings:
                    standings[name] = standings[name]._replace(problem="the router does not delegate it to this PCE")
            elif name in sendable:
                pusher.update(path, sendable[name][1])
            elif self._session.offers(Open.INITIATE):
                pusher.remove(path)
        for name, (wanted, labels) in sendable.items():
            if name not in ours:
                pusher.create(name, labels, partial(wanted.objects, name, labels, self._session, view.directory))
        return standings

    def _initiations(self, view: View) -> Iterator[tuple[str, Initiation]]:
        """Each policy that is ours to create, with the name that its path has, is being given, or will be."""
        creating = [name for name, push in self._table.pushes.items() if push.action == Action.CREATE]
        names = {family_of(name): name for name in (*creating, *self._table.by_name) if is_initiated(name)}
        for policy in view.policies.values():
            if policy.origin != "router":
                wanted = initiation_of(policy, view.installation, view.topology, view.directory)
                yield names.get(wanted.family) or fresh_name(wanted.family), wanted

    def _labels(self, wanted: Initiation) -> tuple[int, ...]:
        if not (self._session.offers(Open.INITIATE) and self._session.offers(Open.UPDATE)):
            raise UnsendableError("the router does not accept PCE-initiated paths")
        labels = labels_of(wanted.policy, self._session.msd)
        if labels:
            wanted.check(self._session)
        return labels
