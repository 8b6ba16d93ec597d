"""Answers path requests from one snapshot (RFC 5440, section 6.5). It computes, so it is not for the event loop."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pce.model.errors import InvalidInputError, NotFoundError
from pce.model.policies import DisjointGroup, Policy
from pce.model.queries import Disjointness, DisjointQuery, Intent, PathQuery
from pce.model.segments import Path
from pce.pcep.constraints import ConstraintError, Wish, disjointness_of, wish_of
from pce.pcep.directory import Directory
from pce.pcep.session import Session
from pce.pcep.stateful.pusher import with_diversity_met
from pce.pcep.wire.attributes import (
    Association,
    ExplicitRoute,
    Metric,
    MetricType,
    ObjectiveFunction,
    SynchronizationVector,
)
from pce.pcep.wire.codec import Message, MessageType, every, first
from pce.pcep.wire.errors import ErrorCode, RefusedError
from pce.pcep.wire.grammar import Request
from pce.pcep.wire.objects import EndPoints, Lsp, NoPath, PcepObject, RequestParameters, UnknownObject
from pce.service.snapshot import Snapshot


class Job(NamedTuple):
    """One request, or those of an SVEC or a disjoint association."""

    requests: tuple[Request, ...]
    vector: SynchronizationVector | None = None


@dataclass
class Outcome:
    """`unknown_ends` are those of requests that a fuller topology could have answered."""

    replies: list[Message] = field(default_factory=list)
    refusal: RefusedError | None = None
    reason: str | None = None
    unknown_ends: list[tuple[str, str]] = field(default_factory=list)


class _Question(NamedTuple):
    source: str
    destination: str
    wish: Wish

    def query(self, intent: Intent) -> PathQuery:
        return PathQuery(source=self.source, destination=self.destination, **dict(intent) | {"with_labels": True})


def no_path(request: Request, reasons: int = 0, cause: PcepObject | None = None) -> Message:
    # An object that we could not read is not one that we can vouch for on the wire.
    causes = [] if cause is None or isinstance(cause, UnknownObject | Association) else [cause]
    return _reply(request, NoPath(reasons, names_constraints=bool(causes)), *causes)


def _reply(request: Request, *objects: PcepObject) -> Message:
    asked, lsp = request.parameters, first(Lsp, request.objects)
    flags = asked.flags & (RequestParameters.PRIORITY | RequestParameters.SUPPLY_OBJECTIVE)
    echoed = [Lsp(lsp.plsp_id, lsp.flags)] if lsp else []
    return Message(MessageType.REPLY, (replace(asked, flags=flags, required=True), *echoed, *objects))


class Responder:
    """Each reply is a message of its own, because FRR's pathd crashes on two in one."""

    def __init__(
        self, snapshot: Snapshot, directory: Directory, session: Session, node: str | None, own_policies: Container[str]
    ) -> None:
        """`own_policies` are those of the paths that the requests are for: a path is not its own partner."""
        self._own_policies = own_policies
        self._snapshot = snapshot
        self._directory = directory
        self._session = session
        self._node = node

    def answer(self, job: Job) -> Outcome:
        """Every request gets a reply. A refused one gets NO-PATH beside its error, so that no router waits for more."""
        try:
            ends = [_ends_of(request, self._session) for request in job.requests]
            if any(reasons := [self._unknown(*pair) for pair in ends]):
                replies = [no_path(request, reason) for request, reason in zip(job.requests, reasons, strict=True)]
                unknown = [pair for pair, reason in zip(ends, reasons, strict=True) if reason]
                return Outcome(replies, reason="the topology lacks {} or {}".format(*unknown[0]), unknown_ends=unknown)
            questions = [self._question(request, *pair) for request, pair in zip(job.requests, ends, strict=True)]
            paths, diverse, reason = self._paths(questions, job)
        except RefusedError as refusal:
            cause = refusal.cause if isinstance(refusal, ConstraintError) else None
            replies = [no_path(one, cause=cause if cause in one.objects else None) for one in job.requests]
            return Outcome(replies, refusal)
        except (InvalidInputError, NotFoundError) as error:
            paths, diverse, reason = [], False, str(error)
        if not paths or not all(path.segments for path in paths):
            return Outcome([no_path(request) for request in job.requests], reason=reason)
        answered = zip(job.requests, questions, paths, strict=True)
        return Outcome([self._with_path(request, asked.source, path, diverse) for request, asked, path in answered])

    def _unknown(self, source: str, destination: str) -> int:
        reasons = 0 if self._directory.node_at(destination) else NoPath.UNKNOWN_DESTINATION
        reasons |= 0 if self._directory.node_at(source) else NoPath.UNKNOWN_SOURCE
        return reasons if self._snapshot.has_topology else NoPath.PCE_UNAVAILABLE

    def _question(self, request: Request, source_address: str, destination_address: str) -> _Question:
        source, destination = (str(self._directory.node_at(end)) for end in (source_address, destination_address))
        # The session's MSD is the asking router's own, and it may ask on behalf of another.
        msd = self._session.msd if self._node in (None, source) else None
        for metric in every(Metric, request.objects):
            if msd and metric.kind == MetricType.SID_DEPTH and metric.bound and metric.value > msd:
                text = f"a SID depth of {metric.value:g} is more than the session's MSD of {msd}"
                raise ConstraintError(ErrorCode.MSD_EXCEEDS_SESSION, text, metric)  # RFC 8664, section 4.5
        return _Question(source, destination, wish_of(request.objects, source, msd, self._directory))

    def _paths(self, questions: Sequence[_Question], job: Job) -> tuple[list[Path], bool, str | None]:
        """A path for each question, or none at all; whether they are disjoint as asked; and why there are none."""
        group = questions[0].wish.group
        if job.vector:
            kind = disjointness_of(job.vector.flags, self._directory)
            group = DisjointGroup(name="SVEC", disjoint=kind or "link")
        if len(questions) > 2:
            code = ErrorCode.UNSUPPORTED_PARAMETER if job.vector else ErrorCode.TOO_MANY_IN_ASSOCIATION
            raise RefusedError(code, "only pairs of paths can be made disjoint")
        if any(question.wish.group not in (group, None) for question in questions):
            raise RefusedError(ErrorCode.ASSOCIATION_MISMATCH, "the requests do not agree on their disjoint group")
        partner = self._partner(group, len(questions)) if group and not job.vector else None
        attempts = [(True, False), (True, True)] if group and (partner or len(questions) == 2) else []
        if not attempts or (group and not group.strict):
            attempts += [(False, False), (False, True)]
        reason = None
        for diverse, relaxed in attempts:
            if relaxed and all(question.wish.relaxed is question.wish.intent for question in questions):
                continue
            queries = [one.query(one.wish.relaxed if relaxed else one.wish.intent) for one in questions]
            paths, reason = self._search(queries, group.disjoint if group and diverse else None, partner)
            if paths:
                return paths, diverse, None
        return [], False, reason

    def _search(
        self, queries: list[PathQuery], disjoint: Disjointness | None, partner: Policy | None
    ) -> tuple[list[Path], str | None]:
        engine = self._snapshot.engine
        if disjoint and partner:
            queries = [self._avoiding(queries[0], partner, disjoint)]
        elif disjoint:
            pair = engine.disjoint(DisjointQuery(queries=(queries[0], queries[1]), disjoint=disjoint))
            return list(pair.paths or ()), pair.reason
        answers = [engine.answer(query) for query in queries]
        paths = [answer.path for answer in answers if answer.path]
        return paths if len(paths) == len(queries) else [], answers[0].reason or answers[-1].reason

    def _partner(self, group: DisjointGroup, asking: int) -> Policy | None:
        """The delegated path that is in the group already, if it is up."""
        members = [
            policy
            for key, policy in self._snapshot.policies.items()
            if policy.disjoint_group and policy.disjoint_group.name == group.name and key not in self._own_policies
        ]
        if len(members) + asking > 2:
            raise RefusedError(ErrorCode.TOO_MANY_IN_ASSOCIATION, "the disjoint group would have more than two paths")
        if members and members[0].disjoint_group != group:
            raise RefusedError(ErrorCode.ASSOCIATION_MISMATCH, "the disjoint group is of another kind")
        return members[0] if members and members[0].active_lists else None

    def _avoiding(self, query: PathQuery, partner: Policy, disjoint: Disjointness) -> PathQuery:
        """The query, kept clear of the partner's path: a mere request must not move that."""
        topology = self._snapshot.topology
        segments = [segment for segment in partner.active_lists[0].segments if segment.type != "binding"]
        links = [topology.links[key] for key in self._snapshot.engine.trace(partner.headend, segments).links or ()]
        # An exclusion holds for a whole port, so this keeps off the ports at both ends.
        links += filter(None, [topology.reverse_of(link) for link in links])
        shared_ends = {query.source, query.destination} & {partner.headend, partner.endpoint}
        nodes = {end for link in links for end in (link.source, link.target)} - shared_ends
        more = {"exclude_link": (*query.exclude_link, *(link.id for link in links))}
        if disjoint == "node":
            more["exclude_node"] = (*query.exclude_node, *sorted(nodes))
        if disjoint == "srlg":
            more["exclude_srlg"] = (*query.exclude_srlg, *(srlg for link in links for srlg in link.srlgs))
        return query.model_copy(update=more)

    def _with_path(self, request: Request, source: str, path: Path, diverse: bool) -> Message:
        objects: list[PcepObject] = [
            with_diversity_met(association, diverse)
            for association in every(Association, request.objects)
            if association.kind == Association.DISJOINT
        ]
        objects.append(ExplicitRoute.of(tuple(segment.label for segment in path.segments if segment.label)))
        if request.parameters.flags & RequestParameters.SUPPLY_OBJECTIVE:
            objects.append(ObjectiveFunction(ObjectiveFunction.LEAST_COST))
        wanted = {one.kind: one for one in every(Metric, request.objects) if one.computed}
        if wanted.keys() & {MetricType.TE, MetricType.HOPS}:
            path = self._snapshot.engine.trace(source, path.segments, all_metrics=True)
        values = _metrics_of(path)
        for kind, metric in wanted.items():
            if (value := values.get(kind)) is not None:
                # FRR makes the first METRIC of each type its constraint, so a bound is repeated before the value.
                objects += [metric] * metric.bound
                objects.append(replace(metric, value=value, bound=False))
        return _reply(request, *objects)


def _metrics_of(path: Path) -> dict[int, int | None]:
    return {
        MetricType.IGP: path.igp_cost,
        MetricType.TE: path.te_metric,
        MetricType.HOPS: path.hops,
        MetricType.SID_DEPTH: len(path.segments),
        MetricType.DELAY: path.delay_us,
    }


def _ends_of(request: Request, session: Session) -> tuple[str, str]:
    ends = first(EndPoints, request.objects)
    if ends is None:
        if any(one.object_class == EndPoints.CLASS for one in every(UnknownObject, request.objects)):
            raise RefusedError(ErrorCode.UNKNOWN_OBJECT_TYPE, "only point-to-point END-POINTS are supported")
        raise RefusedError(ErrorCode.END_POINTS_MISSING, "a request has no END-POINTS")
    if request.parameters.flags & RequestParameters.BIDIRECTIONAL:
        raise RefusedError(ErrorCode.UNSUPPORTED_PARAMETER, "bidirectional paths are not supported")
    if not session.can_reach(ends.destination):
        raise RefusedError(ErrorCode.UNSUPPORTED_PARAMETER, "an IPv6 endpoint needs the SR policy association")
    return ends.source, ends.destination
