"""Committing a path in all its domains or none, and releasing it.

A PCE notes its intent durably, has the next domain bind its piece, and only then makes its own policy: so the first
domain's policy, which takes the traffic, comes last. After any failure or crash the note remains, and the PCE asks the
next domain to release until that confirms. A release leaves a tombstone, in case it overtook the request it undoes.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from pce.interdomain.promises import Promise
from pce.model.domains import (
    Binding,
    Bindings,
    BindRequest,
    Commitment,
    CommitRequest,
    KeyedPiece,
    OwnPiece,
    PeerCall,
)
from pce.model.errors import InvalidInputError, NotFoundError, PceError, PeerError, quoted
from pce.service.domains.commitments import COMMITMENTS, Commitments, Record, RefusedError, describe
from pce.service.domains.exchange import NoSuchPeerError
from pce.service.domains.keys import LIFETIME_S, PathKeys, UnknownKeyError
from pce.service.domains.peers import Deadline, Peer
from pce.service.state import Revisions, State
from pce.service.threads.workers import Workers

logger = logging.getLogger(__name__)

RETRY_S = 0.5
POLL_S = 5.0


class CommitProtocol:
    """What it must not forget is in `commitments`. `timeout_s` is for the calls that it makes of its own accord."""

    def __init__(
        self,
        state: State,
        commitments: Commitments,
        keys: PathKeys,
        own: str,
        peers: Mapping[str, Peer],
        timeout_s: float,
        *,
        queries: Workers,
        writes: Workers,
    ) -> None:
        self._state = state
        self._commitments = commitments
        self._keys = keys
        self._own = own
        self._peers = peers
        self._timeout_s = timeout_s
        self._queries = queries
        self._write = writes.run

    async def commit(self, request: CommitRequest, deadline: Deadline, if_match: Revisions) -> Commitment:
        """Set a path up from this domain on."""
        record = await self._queries.run(self._first_record, request, deadline)
        await self._write(self._commitments.open, record, if_match)
        return await self._establish(record, deadline)

    async def bind(self, commitment_id: str, request: BindRequest, deadline: Deadline) -> Binding:
        """Set the rest of a peer's path up."""
        (own, *rest), upstream = request.pieces, request.upstream
        promise, given_to, _ = await self._write(self._keys.expand, own.path_key)
        if (given_to, self._own, promise.entry) != (upstream, own.domain, own.entry):
            raise UnknownKeyError
        if (promise.next_domain, promise.end) != ((rest[0].domain, rest[0].entry) if rest else (None, promise.end)):
            raise RefusedError("the pieces do not follow one another")
        record = self._record(commitment_id, upstream, None, promise, rest, deadline)
        await self._write(self._commitments.open, record)
        commitment = await self._establish(record, deadline)
        return Binding(binding_sid=commitment.binding_sid, metrics=commitment.metrics)

    async def release(self, commitment_id: str, deadline: Deadline, force: bool, if_match: Revisions) -> Commitment:
        """Remove the policy here at once. The commitment stays `releasing` until later domains confirm, or by force."""
        record = await self._write(self._commitments.retire, commitment_id, None, if_match)
        if record is None:
            raise NotFoundError(f"unknown commitment {quoted(commitment_id)}")
        outcome: dict[str, object] = {"state": "released", "reason": None}
        try:
            await self._release_downstream(record, deadline)
        except (PeerError, NoSuchPeerError) as error:
            outcome = {"state": "released" if force else "releasing", "reason": str(error)}
            if force:
                await self._write(self._commitments.forget, record.id)
        snapshot = self._state.snapshot
        return describe(snapshot, record).model_copy(update=outcome | {"revision": snapshot.revision})

    async def unbind(self, commitment_id: str, upstream: str, deadline: Deadline) -> None:
        """Returns once neither this domain nor a later one holds anything for the peer's commitment."""
        tombstone = _tombstone(upstream, commitment_id)
        await self._write(self._state.put_expiring, tombstone, b"released", time.time() + LIFETIME_S)
        if record := await self._write(self._commitments.retire, commitment_id, upstream):
            await self._release_downstream(record, deadline)

    async def ask_bindings(self, peer: Peer, deadline: Deadline) -> Bindings:
        """What the peer holds for this domain."""

        def read(body: bytes) -> Bindings:
            answer = Bindings.model_validate_json(body, strict=True, extra="ignore")
            if answer.domain != peer.domain:
                raise ValueError(f"it is the PCE of {quoted(answer.domain)}")
            return answer

        return await peer.call("GET", "bindings", PeerCall(upstream=self._own), read, deadline)

    async def maintain(self, domain: str | None) -> None:
        """For ever: finish what failed, and follow what is committed, among paths whose next domain is this one."""
        next_poll = 0.0
        while True:
            await asyncio.sleep(RETRY_S)
            everything = self._state.snapshot.records(COMMITMENTS).values()
            records = [record for record in everything if self._next_peer(record) == domain]
            try:
                await self._finish_releases(records)
                if domain and time.monotonic() >= next_poll:
                    next_poll = time.monotonic() + POLL_S
                    await self._follow(self._peers[domain], [each for each in records if each.state == "committed"])
            except PceError as error:
                logger.debug("commitments will be tried again: %s", error)
            except Exception:  # this task must outlive any one failure, or policies would be left behind
                logger.exception("commitments were not maintained")

    def _next_peer(self, record: Record) -> str | None:
        return record.promise.next_domain if record.promise.next_domain in self._peers else None

    def _first_record(self, request: CommitRequest, deadline: Deadline) -> Record:
        own, *rest = request.path.pieces
        keyed = [piece for piece in rest if isinstance(piece, KeyedPiece)]
        if not isinstance(own, OwnPiece) or own.domain != self._own or len(keyed) < len(rest) or not own.segments:
            raise InvalidInputError(
                f"path.pieces: the first needs segments in {quoted(self._own)}, and each other one a path key"
            )
        promise = Promise(
            entry=own.entry,
            segments=own.segments,
            end=keyed[0].entry if keyed else self._commitments.end_of(own.entry, own.segments),
            next_domain=keyed[0].domain if keyed else None,
            metrics=request.path.metrics,
        )
        return self._record(secrets.token_hex(12), None, request.color, promise, keyed, deadline)

    def _record(
        self,
        commitment_id: str,
        upstream: str | None,
        color: int | None,
        promise: Promise,
        downstream: Sequence[KeyedPiece],
        deadline: Deadline,
    ) -> Record:
        domains = [upstream, self._own, *(piece.domain for piece in downstream)]
        if len(set(domains)) < len(domains):
            raise RefusedError("pieces: the sequence of domains loops")
        if downstream and downstream[0].domain not in self._peers:
            raise NoSuchPeerError(self._own, downstream[0].domain)
        return Record(
            id=commitment_id,
            upstream=upstream,
            color=color,
            promise=promise,
            downstream=tuple(downstream),
            expires_at=time.time() + deadline.remaining_s,
            metrics=promise.metrics,
        )

    async def _establish(self, record: Record, deadline: Deadline) -> Commitment:
        try:
            # The tombstone is read after the note is written, and written before the note is looked for: one is seen.
            if record.upstream:
                tombstone = await self._write(self._state.get_expiring, _tombstone(record.upstream, record.id))
                if tombstone:
                    raise RefusedError("the commitment was released before it was complete")
            onward = await self._bind_downstream(record, deadline) if record.downstream else None
            return await self._write(self._commitments.complete, record.id, onward)
        except PceError:
            with suppress(PceError):
                if retired := await self._write(self._commitments.retire, record.id):
                    await self._release_downstream(retired, deadline)
            raise

    async def _bind_downstream(self, record: Record, deadline: Deadline) -> Binding:
        request = BindRequest(upstream=self._own, pieces=record.downstream, timeout_s=deadline.for_next_s)
        following, *onward = (piece.domain for piece in record.downstream)
        read = partial(_read_binding, record)
        return await self._peers[following].call("PUT", f"bindings/{record.id}", request, read, deadline, onward)

    async def _release_downstream(self, record: Record, deadline: Deadline) -> None:
        if record.downstream:
            following, *onward = (piece.domain for piece in record.downstream)
            if following not in self._peers:
                raise NoSuchPeerError(self._own, following)
            call = PeerCall(upstream=self._own, timeout_s=deadline.for_next_s)
            await self._peers[following].call("DELETE", f"bindings/{record.id}", call, bytes, deadline, onward)
        await self._write(self._commitments.forget, record.id)

    async def _finish_releases(self, records: Sequence[Record]) -> None:
        for record in records:
            if record.state == "pending" and time.time() > record.expires_at:
                await self._write(self._commitments.give_up, record.id)
        for record in (record for record in records if record.state == "releasing"):
            try:
                await self._release_downstream(record, Deadline(self._timeout_s))
            except NoSuchPeerError:
                continue
            except PeerError as error:
                # If the next domain itself is away the rest must wait too, but not for one further on.
                if error.domain == record.promise.next_domain:
                    raise

    async def _follow(self, peer: Peer, committed: Sequence[Record]) -> None:
        if not committed:
            return
        held = (await self.ask_bindings(peer, Deadline(self._timeout_s))).bindings
        problems = {
            None: f"domain {quoted(peer.domain)} has released its piece",
            "down": f"the path no longer holds in or after domain {quoted(peer.domain)}",
            "up": None,
        }
        now = {record.id: problems[held.get(record.id)] for record in committed}
        if changed := {each.id: now[each.id] for each in committed if now[each.id] != each.downstream_problem}:
            await self._write(self._commitments.note_downstream, changed)


def _tombstone(upstream: str, commitment_id: str) -> str:
    return f"released/{commitment_id}/{upstream}"


def _read_binding(record: Record, body: bytes) -> Binding:
    binding = Binding.model_validate_json(body, strict=True, extra="ignore")
    if binding.metrics.keys() != record.metrics.keys():
        raise ValueError("its path key was issued for other metrics")
    if binding.binding_sid is None and len(record.downstream) > 1:
        raise ValueError("it has no binding SID")
    return binding
