"""The paths that a router delegates (RFC 8231, section 5.7).

Each takes two passes. The first has its policy stored, which computes a path; the second sends that path.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pce.pcep.reconciliation.headend import HeadendView, PathStatus, PolicyWrites
from pce.pcep.session import Session
from pce.pcep.stateful.delegation import Delegation, delegation_of, policy_id, with_present_path
from pce.pcep.stateful.initiation import UnsendableError, labels_of
from pce.pcep.stateful.lsp_database import ReportedPath
from pce.pcep.stateful.pusher import Pusher
from pce.pcep.wire.errors import RefusedError


class _Translation(NamedTuple):
    """The policy that a path asks for, kept while the parts of the report that it is `made_from` stay the same."""

    made_from: tuple[object, ...]
    policy_id: str
    delegation: Delegation


class DelegatedPaths:
    """Those of one session."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._translations: dict[str, _Translation] = {}
        self._last_view: HeadendView | None = None

    def reconcile(
        self, paths: Iterable[ReportedPath], view: HeadendView, pusher: Pusher, writes: PolicyWrites
    ) -> dict[str, PathStatus]:
        """`paths` are all that are delegated now, so the policies of any others are removed."""
        self._move_to(view)
        translations, statuses = {}, {}
        for path in paths:
            translations[path.name] = translation = self._translate(path, view)
            statuses[path.name] = self._reconcile_one(path, translation, view, pusher, writes)
        self._translations = translations
        kept = {each.policy_id for each in translations.values() if each.delegation.policy}
        writes.remove += [key for key, policy in view.policies.items() if policy.origin == "router" and key not in kept]
        return statuses

    def refuse(self, refusals: Mapping[str, RefusedError]) -> None:
        """The store had no room for these policies, so their paths are handed back on the next pass."""
        for name, known in self._translations.items():
            if refusal := refusals.get(known.policy_id):
                self._translations[name] = known._replace(delegation=Delegation(problem=str(refusal), refusal=refusal))

    def _move_to(self, view: HeadendView) -> None:
        last, self._last_view = self._last_view, view
        if last is None or last.directory is not view.directory or last.node != view.node:
            self._translations = {}
        elif last.topology is not view.topology:
            # What a router would merely like to avoid may be avoidable again.
            for known in self._translations.values():
                known.delegation.set_relaxed(False)

    def _translate(self, path: ReportedPath, view: HeadendView) -> _Translation:
        made_from = path.report.lsp.plsp_id, path.ends, path.constraints
        known = self._translations.get(path.name)
        if known and known.made_from == made_from:
            return known
        key = policy_id(view.node, path.name)
        delegation = delegation_of(path, view.node, self._session, view.directory, view.policies.get(key))
        return _Translation(made_from, key, delegation)

    def _reconcile_one(
        self, path: ReportedPath, translation: _Translation, view: HeadendView, pusher: Pusher, writes: PolicyWrites
    ) -> PathStatus:
        delegation, stored = translation.delegation, view.policies.get(translation.policy_id)
        if delegation.refusal:
            pusher.decline(path, delegation.refusal)
            return PathStatus(problem=delegation.problem)
        if delegation.policy is None:
            pusher.hold(path.name)
            return PathStatus(problem=delegation.problem)
        if stored and stored.origin != "router":
            return PathStatus(problem=f"a client's policy has taken the id {translation.policy_id}")

        # A policy without a path gets one more try, without what the router would merely like to avoid.
        is_stored = delegation.is_stored_as(stored)
        if stored is None or not is_stored or (stored.status == "down" and delegation.set_relaxed(True)):
            writes.put.append(with_present_path(delegation.policy, path, view.directory))
            pusher.hold(path.name)
            return PathStatus(stored)

        try:
            pusher.update(path, labels_of(stored, self._session.msd), diversity_met=stored.reason is None)
        except UnsendableError as why:
            pusher.hold(path.name)
            return PathStatus(stored, str(why))
        return PathStatus(stored)
