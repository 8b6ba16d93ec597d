"""Path keys (RFC 5520): random names for pieces, which only this domain can expand.

The pieces of one VSPT are stored together. A key is the name of that batch, followed by 128 random bits of its own.
"""

import hashlib
import json
import secrets
import threading
import time
import zlib
from collections import Counter, OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

from pce.interdomain.promises import Promise
from pce.interdomain.vspt import Piece
from pce.model.errors import BusyError, NotFoundError
from pce.service.state import State

# A batch is reused for 5 minutes and an answer for 1, so each key has 14 left. RFC 5520, section 2.1, recommends 10.
LIFETIME_S = 20 * 60
_REUSE_S = 5 * 60
MAX_BYTES_FOR_A_PEER = 256 * 2**20
_LEAST_CHARGE = 4096
_BATCH_NAME_LENGTH = 16


class UnknownKeyError(NotFoundError):
    """The key was never issued, has expired, or was issued to someone else."""

    def __init__(self) -> None:
        super().__init__("the path key is unknown here, or has expired; ask for the path again")


class Expansion(NamedTuple):
    """`upstream` is the peer to which the key was given."""

    promise: Promise
    upstream: str
    expires_at: float


class _Batch(NamedTuple):
    name: str
    seed: bytes
    upstream: str
    issued_at: float
    size: int


class PathKeys:
    """Both methods wait for the store."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._live: OrderedDict[str, _Batch] = OrderedDict()
        self._latest: dict[bytes, str] = {}
        self._digests: dict[str, bytes] = {}
        self._held: Counter[str] = Counter()
        self._lock = threading.Lock()

    def issue(
        self, upstream: str, next_domain: str | None, metrics: Sequence[str], pieces: Sequence[Piece]
    ) -> list[str]:
        """A durable key for each piece."""
        if not pieces:
            return []
        contents = json.dumps({"upstream": upstream, "next_domain": next_domain, "metrics": metrics, "pieces": pieces})
        digest, now = hashlib.sha256(contents.encode()).digest(), time.time()
        with self._lock:
            self._forget_expired(now)
            batch = self._live.get(self._latest.get(digest, ""))
            if batch is None or now - batch.issued_at > _REUSE_S:
                batch = self._store(upstream, contents, now)
                self._latest[digest], self._digests[batch.name] = batch.name, digest
        return _keys_of(batch.name, batch.seed, len(pieces))

    def expand(self, key: str) -> Expansion:
        name = key[:_BATCH_NAME_LENGTH]
        if body := self._state.get_expiring(f"path-keys/{name}"):
            header, contents = map(json.loads, zlib.decompress(body).splitlines())
            keys = _keys_of(name, bytes.fromhex(header["seed"]), len(contents["pieces"]))
            if stored := dict(zip(keys, contents["pieces"], strict=True)).get(key):
                piece = Piece(*stored)
                promise = Promise(
                    entry=piece.entry,
                    segments=tuple(piece.segments()),
                    end=piece.end,
                    next_domain=contents["next_domain"],
                    metrics=dict(zip(contents["metrics"], piece.metrics, strict=True)),
                )
                return Expansion(promise, contents["upstream"], header["expires_at"])
        raise UnknownKeyError

    def _store(self, upstream: str, contents: str, now: float) -> _Batch:
        if self._held[upstream] > MAX_BYTES_FOR_A_PEER:
            raise BusyError("too many path keys are outstanding for the asking domain; try again in some minutes")
        name, seed, expires_at = secrets.token_hex(_BATCH_NAME_LENGTH // 2), secrets.token_bytes(32), now + LIFETIME_S
        header = json.dumps({"seed": seed.hex(), "expires_at": expires_at})
        body = zlib.compress(f"{header}\n{contents}".encode(), 1)
        self._state.put_expiring(f"path-keys/{name}", body, expires_at)
        batch = self._live[name] = _Batch(name, seed, upstream, now, max(len(body), _LEAST_CHARGE))
        self._held[upstream] += batch.size
        return batch

    def _forget_expired(self, now: float) -> None:
        while self._live and next(iter(self._live.values())).issued_at + LIFETIME_S < now:
            name, batch = self._live.popitem(last=False)
            self._held[batch.upstream] -= batch.size
            if self._latest.get(digest := self._digests.pop(name)) == name:
                del self._latest[digest]


def _keys_of(name: str, seed: bytes, count: int) -> list[str]:
    stream = hashlib.shake_256(seed).hexdigest(16 * count)
    return [name + stream[start : start + 32] for start in range(0, len(stream), 32)]
