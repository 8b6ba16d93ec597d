"""A delegated path is a dynamic policy: what that policy is, and how it is written."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pce.model.fields import MAX_MSD
from pce.model.policies import Policy, SegmentList
from pce.model.topology import Topology
from pce.pcep.constraints import Wish, wish_of
from pce.pcep.directory import Directory, te_is_igp
from pce.pcep.names import digest
from pce.pcep.session import Session
from pce.pcep.stateful.lsp_database import ReportedPath
from pce.pcep.wire.errors import ErrorCode, RefusedError
from pce.pcep.wire.hops import SrHop
from pce.pcep.wire.objects import RSVP_TE, SEGMENT_ROUTING
from pce.service.policies.feature import Policies
from pce.service.state import State


def policy_id(node: str, name: str) -> str:
    """The same after a reconnect or a restart, and on every replica."""
    return f"pcep-{digest(node, name, size=8)}"


@dataclass
class Delegation:
    """The policy that a path asks for, or else why there is none. With a `refusal`, the delegation is handed back."""

    policy: Policy | None = None
    problem: str | None = None
    refusal: RefusedError | None = None
    wish: Wish | None = None
    _agreed: Policy | None = field(default=None, init=False)

    def is_stored_as(self, stored: Policy | None) -> bool:
        if stored is None or self.policy is None:
            return False
        if stored is not self._agreed and _definition(stored) == _definition(self.policy):
            self._agreed = stored
        return stored is self._agreed

    def set_relaxed(self, relaxed: bool) -> bool:
        """Drop, or take up again, what the router would merely like to avoid. Says whether that changes anything."""
        if self.policy is None or self.wish is None:
            return False
        intent = self.wish.relaxed if relaxed else self.wish.intent
        if intent is self.policy.intent:
            return False
        self.policy, self._agreed = self.policy.model_copy(update={"intent": intent}), None
        return True


def _definition(policy: Policy) -> tuple[object, ...]:
    return policy.identity, policy.intent, policy.disjoint_group


def delegation_of(
    path: ReportedPath, node: str, session: Session, directory: Directory, stored: Policy | None
) -> Delegation:
    color, address = path.color_and_endpoint
    try:
        _check_is_ours_to_compute(path, session, address)
        wish = wish_of(path.constraints, node, session.msd, directory)
    except RefusedError as refusal:
        return Delegation(problem=str(refusal), refusal=refusal)
    endpoint = directory.node_at(address or "")
    # A policy whose endpoint has left the topology stays, and is down.
    if endpoint is None and stored and stored.endpoint not in directory.nodes:
        endpoint = stored.endpoint
    if endpoint is None or endpoint == node:
        return Delegation(problem=f"no other node of the topology has the endpoint's address, {address}")
    policy = Policy(
        id=policy_id(node, path.name),
        headend=node,
        endpoint=endpoint,
        color=color,
        intent=wish.intent,
        disjoint_group=wish.group,
        origin="router",
        delegated=path.name,
    )
    return Delegation(policy, wish=wish)


def _check_is_ours_to_compute(path: ReportedPath, session: Session, endpoint: str | None) -> None:
    srp, hops = path.report.srp, path.report.route.hops
    says_sr = srp is not None and srp.setup_type == SEGMENT_ROUTING
    if not all(isinstance(hop, SrHop) for hop in hops) or (not says_sr and RSVP_TE in session.peer.setup_types):
        raise RefusedError(ErrorCode.UNSUPPORTED_PARAMETER, "it is not an SR-MPLS path")
    if endpoint is None:
        raise RefusedError(ErrorCode.LSP_IDENTIFIERS_MISSING, "the report names no endpoint")
    if not session.can_reach(endpoint):
        raise RefusedError(ErrorCode.UNSUPPORTED_PARAMETER, "an IPv6 endpoint needs the SR policy association")


def with_present_path(policy: Policy, path: ReportedPath, directory: Directory) -> Policy:
    """The policy with the router's own list, so that traffic does not move to a path that is no better."""
    segments = directory.labels.segments_of(policy.headend, path.report.route.labels[: MAX_MSD + 1])
    if not segments or len(segments) > MAX_MSD:
        return policy
    return policy.model_copy(update={"segment_lists": (SegmentList(segments=tuple(segments)),)})


def write_delegations(
    state: State, policies: Policies, put: list[Policy], remove: list[str]
) -> dict[str, RefusedError]:
    """Write in one revision. Returns, by id, the policies that their disjoint group has no room for."""
    with state.write() as draft:
        others = draft.base.policies
        # An id that a client has taken is not ours to touch.
        put = [policy for policy in put if others.get(str(policy.id), policy).origin == "router"]
        put += _partners_that_follow(put, others, remove, draft.base.topology) if put else []
        refused = _refused_by_groups(put, others, {*remove, *(str(policy.id) for policy in put)})
        accepted = [policy for policy in put if policy.id not in refused]
        policies.stage(draft, accepted, [*remove, *refused], strict=False)
    return refused


def _objective(policy: Policy) -> str | None:
    return policy.intent.optimize if policy.intent else None


def _partners_that_follow(
    put: list[Policy], stored: Mapping[str, Policy], remove: list[str], topology: Topology
) -> list[Policy]:
    """The stored partners of paths whose objective now reads otherwise, each with that objective too.

    A pair has one objective, and two routers are not passed over at the same moment. So when TE metrics begin or cease
    to differ from IGP costs, the first member to be written would be refused for the sake of the second.
    """
    objectives = {}
    for policy in put:
        old = stored.get(str(policy.id))
        if old and policy.disjoint_group and old.disjoint_group == policy.disjoint_group:
            match _objective(old), _objective(policy):
                case "igp_cost", "te_metric" | "hops":
                    objectives[policy.disjoint_group] = _objective(policy)
                case "te_metric", "igp_cost" if te_is_igp(topology):
                    objectives[policy.disjoint_group] = "igp_cost"
    written = {*remove, *(policy.id for policy in put)}
    return [
        policy.model_copy(update={"intent": policy.intent.model_copy(update={"optimize": objectives[group]})})
        for key, policy in (stored.items() if objectives else ())
        if (group := policy.disjoint_group) in objectives and key not in written
        if policy.origin == "router" and policy.intent and group
    ]


def _refused_by_groups(
    put: Iterable[Policy], stored: Mapping[str, Policy], leaving: set[str]
) -> dict[str, RefusedError]:
    joining = [(str(policy.id), policy.disjoint_group, _objective(policy)) for policy in put if policy.disjoint_group]
    members: dict[str, list[tuple[object, ...]]] = defaultdict(list)
    for key, policy in stored.items() if joining else ():
        if policy.disjoint_group and key not in leaving:
            members[policy.disjoint_group.name].append((policy.disjoint_group, _objective(policy)))
    refused = {}
    for key, group, objective in joining:
        if len(members[group.name]) >= 2:
            refused[key] = RefusedError(ErrorCode.TOO_MANY_IN_ASSOCIATION, "its disjoint group has two paths already")
        elif members[group.name] not in ([], [(group, objective)]):
            text = "its disjoint group is of another kind, or minimises another metric"
            refused[key] = RefusedError(ErrorCode.ASSOCIATION_MISMATCH, text)
        else:
            members[group.name].append((group, objective))
    return refused
