"""This domain's durable part in committed paths. Each change to a commitment and its policy is one write."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

from pce.interdomain.promises import Promise, Replayed, check_metrics, check_promise, end_of
from pce.model.domains import MAX_COMMITMENTS, Binding, Commitment, KeyedPiece, Metrics, Token
from pce.model.domains import State as CommitmentState
from pce.model.errors import ConflictError, InvalidInputError, NotFoundError, quoted
from pce.model.fields import Document, Label, Name
from pce.model.policies import Policy, SegmentList, Uint32
from pce.model.segments import BindingSegment, Segment
from pce.service.domains.solvers import Solvers
from pce.service.draft import Draft
from pce.service.policies.feature import Policies
from pce.service.records import json_kind
from pce.service.snapshot import Snapshot
from pce.service.state import Revisions, State

# A peer has no say in this domain's colours: its policy takes this plus its binding SID.
TRANSIT_COLORS = 4_000_000_000


class Record(Document):
    """A pending one is given up at `expires_at`. `color` is set only in the domain where the path starts."""

    id: Token
    state: CommitmentState = "pending"
    upstream: Name | None
    color: Uint32 | None
    promise: Promise
    downstream: tuple[KeyedPiece, ...]
    expires_at: float
    metrics: Metrics
    next_binding_sid: Label | None = None
    downstream_problem: str | None = None

    @property
    def policy_id(self) -> str:
        return f"interdomain-{self.id}"


COMMITMENTS = json_kind("commitments", Record)


class PieceInvalidError(ConflictError):
    """The network has changed under a piece. The text names nodes and links, so it is not for peers."""


class RefusedError(ConflictError):
    """A commitment cannot be made, for a reason that names nothing of this domain."""


class Commitments:
    """Its methods block. It is also what keeps the commitments' policies right."""

    def __init__(self, state: State, policies: Policies, solvers: Solvers, binding_labels: range) -> None:
        self._state = state
        self._policies = policies
        self._binding_labels = binding_labels
        self._solvers = solvers
        state.register(COMMITMENTS)
        policies.resolvers["interdomain"] = self._resolve

    def replayed(self, snapshot: Snapshot, promise: Promise) -> Replayed:
        try:
            return check_promise(self._solvers.solver(snapshot), promise)
        except InvalidInputError as error:
            raise PieceInvalidError(f"the piece is no longer valid: {error}") from None

    def end_of(self, entry: str, segments: Sequence[Segment]) -> str:
        """Where the segments lead in the present topology."""
        try:
            return end_of(self._solvers.solver(self._state.snapshot), entry, segments)
        except (InvalidInputError, NotFoundError) as error:
            raise PieceInvalidError(f"the piece is no longer valid: {error}") from None

    def open(self, record: Record, if_match: Revisions = None) -> None:
        """Note the intent before any later domain hears of it, so that whatever follows can be undone."""
        with self._state.write(if_match) as draft:
            records = draft.records(COMMITMENTS)
            if record.id in records:
                raise RefusedError(f"commitment {quoted(record.id)} exists already")
            if sum(other.upstream == record.upstream for other in records.values()) >= MAX_COMMITMENTS:
                raise RefusedError(f"a domain may hold {MAX_COMMITMENTS:,} commitments here; release some")
            if self.replayed(draft.base, record.promise).segments:
                self._free_label(draft.base, record.promise.entry)
            _put(draft, record)

    def complete(self, commitment_id: str, onward: Binding | None) -> Commitment:
        """Make the policy, now that every later domain has its own."""
        with self._state.write() as draft:
            record = draft.records(COMMITMENTS).get(commitment_id)
            if record is None or record.state != "pending":
                raise RefusedError("the commitment was released before it was complete")
            piece = self.replayed(draft.base, record.promise)
            total = {name: own + (onward.metrics[name] if onward else 0) for name, own in piece.metrics.items()}
            if record.upstream is None:
                _check_total(total, record.metrics)
            record = record.model_copy(
                update={
                    "state": "committed",
                    "promise": record.promise.model_copy(update={"metrics": piece.metrics}),
                    "metrics": total,
                    "next_binding_sid": onward.binding_sid if onward else None,
                }
            )
            _put(draft, record)
            if piece.segments:
                self._policies.stage(draft, [self._new_policy(draft.base, record, piece)])
            return describe(draft.snapshot, record).model_copy(update={"revision": draft.revision})

    def retire(self, commitment_id: str, upstream: str | None = None, if_match: Revisions = None) -> Record | None:
        """Remove the policy, and note that later domains must be told. With `upstream`, only if it is that peer's."""
        with self._state.write(if_match) as draft:
            record = draft.records(COMMITMENTS).get(commitment_id)
            if record is None or upstream not in (None, record.upstream):
                return None
            if record.state != "releasing":
                record = record.model_copy(update={"state": "releasing"})
                _put(draft, record)
                self._policies.stage(draft, remove=[record.policy_id])
            return record

    def give_up(self, commitment_id: str) -> None:
        """Retire a commitment that is still pending."""
        with self._state.write() as draft:
            record = draft.records(COMMITMENTS).get(commitment_id)
            if record and record.state == "pending":
                _put(draft, record.model_copy(update={"state": "releasing"}))

    def forget(self, commitment_id: str) -> None:
        with self._state.write() as draft:
            record = draft.records(COMMITMENTS).get(commitment_id)
            if record and record.state == "releasing":
                draft.delete(COMMITMENTS, commitment_id)
                draft.emit("commitment", {"id": commitment_id, "state": "released"})

    def note_downstream(self, problems: Mapping[str, str | None]) -> None:
        """Take policies down, or up again, for what has happened in later domains."""
        with self._state.write() as draft:
            for commitment_id, problem in problems.items():
                record = draft.records(COMMITMENTS).get(commitment_id)
                if record and record.state == "committed":
                    _put(draft, record.model_copy(update={"downstream_problem": problem}))
                    if policy := draft.base.policies.get(record.policy_id):
                        self._policies.stage(draft, [policy], strict=False)

    def _new_policy(self, snapshot: Snapshot, record: Record, piece: Replayed) -> Policy:
        label = self._free_label(snapshot, record.promise.entry)
        return Policy(
            id=record.policy_id,
            headend=record.promise.entry,
            endpoint=record.promise.end,
            color=TRANSIT_COLORS + label if record.color is None else record.color,
            segment_lists=(_stitched(record, piece),),
            binding_sid=label,
            pinned=True,
            origin="interdomain",
            commitment=record.id,
        )

    def _free_label(self, snapshot: Snapshot, entry: str) -> int:
        """One taken at random, so that traffic still on its way to a released label is unlikely to meet a new one."""
        labels, topology = self._binding_labels, snapshot.topology
        if not labels:
            raise RefusedError("the domain has no binding SIDs to commit with; its PCE needs --binding-sids")
        links = chain(topology.links.values(), topology.border_links.values())
        taken: Collection[int | None] = {
            *(policy.binding_sid for policy in snapshot.policies.values()),
            *(link.adj_sid for link in links if link.source == entry),
        }
        start, srgb = secrets.randbelow(len(labels)), topology.nodes[entry].srgb
        for label in chain(labels[start:], labels[:start]):
            if label not in taken and not any(first <= label <= last for first, last in srgb):
                return label
        raise RefusedError("the domain has no free binding SID; release a commitment, or widen --binding-sids")

    def _resolve(self, snapshot: Snapshot, policy: Policy) -> Policy:
        """A committed piece is never moved: its neighbours rely on it. It is down while it breaks its promise."""
        record = snapshot.records(COMMITMENTS).get(policy.commitment or "")
        lists, reason = policy.segment_lists, record.downstream_problem if record else "its commitment is gone"
        try:
            lists = (_stitched(record, self.replayed(snapshot, record.promise)),) if record else lists
        except PieceInvalidError as error:
            reason = str(error)
        status = "down" if reason else "up"
        if (lists, status, reason) == (policy.segment_lists, policy.status, policy.reason):
            return policy
        return policy.model_copy(update={"segment_lists": lists, "status": status, "reason": reason})


def describe(snapshot: Snapshot, record: Record) -> Commitment:
    policy = snapshot.policies.get(record.policy_id)
    reason = f"it is {record.state}" if record.state != "committed" else policy.reason if policy else None
    return Commitment(
        id=record.id,
        state=record.state,
        status="down" if reason else "up",
        reason=reason,
        upstream=record.upstream,
        entry=record.promise.entry,
        binding_sid=policy.binding_sid if policy else None,
        policy=policy.id if policy else None,
        metrics=record.metrics,
        downstream=record.downstream,
    )


def _put(draft: Draft, record: Record) -> None:
    draft.put(COMMITMENTS, record.id, record)
    draft.emit("commitment", {"id": record.id, "state": record.state})


def _check_total(total: Mapping[str, int], quoted_metrics: Mapping[str, int]) -> None:
    try:
        check_metrics(total, quoted_metrics)
    except InvalidInputError as error:
        raise ConflictError(f"the path is no longer as it was: {error}") from None


def _stitched(record: Record, piece: Replayed) -> SegmentList:
    label = record.next_binding_sid
    binding = () if label is None else (BindingSegment(node=record.promise.end, label=label),)
    return SegmentList(
        segments=(*piece.segments, *binding),
        delay_us=piece.metrics.get("delay_us"),
        igp_cost=piece.metrics.get("igp_cost"),
    )
