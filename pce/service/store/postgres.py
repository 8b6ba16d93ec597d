"""The store that replicas share. They hear of each other's writes by LISTEN and NOTIFY."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import create_engine

from pce.model.errors import InvalidInputError, UnavailableError
from pce.service.store import schema
from pce.service.store.base import Store, failing_as, first_line
from pce.service.store.transaction import Transaction

logger = logging.getLogger(__name__)

_CHANNEL = "pce_writes"
_HEARTBEAT_S = 0.5
_LONGEST_SILENCE_S = 5.0

# A replica that is cut off notices within about 5 s, well before the server frees its claims after 15 s.
_CLIENT_DEFAULTS = {
    "application_name": "pce",
    "connect_timeout": "5",
    "tcp_user_timeout": "5000",
    "keepalives_idle": "2",
    "keepalives_interval": "1",
    "keepalives_count": "3",
}
_SESSION = (
    "SET tcp_keepalives_idle = 6; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3;"
    " SET tcp_user_timeout = 15000; SET lock_timeout = '60s'; SET idle_in_transaction_session_timeout = '5min'"
)


class PostgresStore(Store):
    """Uses three connections: for transactions, for listening, and for holding claims as advisory locks."""

    is_shared = True

    def __init__(self, url: str) -> None:
        try:
            self._parameters: dict[str, Any] = _CLIENT_DEFAULTS | conninfo_to_dict(url)
        except psycopg.Error:
            raise InvalidInputError("--database is not a URL like postgresql://user:password@host/name") from None
        self._engine = create_engine(
            "postgresql+psycopg://", creator=lambda: self._connect(autocommit=False), pool_size=1, pool_pre_ping=True
        )
        self._problem: str | None = None
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []
        self._unanswered_since: float | None = None
        self._claims: set[str] = set()
        self._claims_lock = threading.Lock()
        self._claims_connection: psycopg.Connection[Any] | None = None
        try:
            with failing_as("the database cannot be opened"), self._engine.begin() as connection:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_lock_number('migration')})")
                schema.upgrade(connection, "the database")
        except BaseException:
            self.close()
            raise

    @contextmanager
    def transaction(self, *, writing: bool) -> Iterator[Transaction]:
        with failing_as("the database failed"), self._engine.connect() as connection:
            # A writer must see what was committed while it waited for the head; after that nothing else can write.
            connection.execution_options(isolation_level="READ COMMITTED" if writing else "REPEATABLE READ")
            transaction = Transaction(connection, writing)
            head = transaction.head
            yield transaction
            if transaction.head != head:
                connection.exec_driver_sql(f"NOTIFY {_CHANNEL}")
            with failing_as("the database failed while committing, so the write may or may not have happened"):
                connection.commit()

    def follow(self, catch_up: Callable[[], None]) -> None:
        self._threads = [
            threading.Thread(target=self._follow, args=(catch_up,), name="pce-follower", daemon=True),
            threading.Thread(target=self._beat, name="pce-heartbeat", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    @property
    def problem(self) -> str | None:
        since = self._unanswered_since
        is_silent = since is not None and time.monotonic() - since > _LONGEST_SILENCE_S
        return self._problem or ("the database has stopped answering" if is_silent else None)

    def claim(self, name: str) -> bool:
        with self._claims_lock:
            if name not in self._claims and self._ask(f"pg_try_advisory_lock({_lock_number('claim:' + name)})"):
                self._claims.add(name)
            return name in self._claims

    def holds(self, name: str) -> bool:
        return name in self._claims

    def release(self, name: str) -> None:
        with self._claims_lock:
            if name in self._claims:
                self._claims.remove(name)
                self._ask(f"pg_advisory_unlock({_lock_number('claim:' + name)})")

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        with self._claims_lock:
            self._drop_claims()
        self._engine.dispose()

    def _connect(self, *, autocommit: bool) -> psycopg.Connection[Any]:
        connection = psycopg.connect(autocommit=True, **self._parameters)
        try:
            connection.execute(_SESSION)
            # An acknowledged write must survive a crash, whatever the server's default.
            connection.execute(
                "SELECT set_config('synchronous_commit', 'on', false)"
                " WHERE current_setting('synchronous_commit') = 'off'"
            )
        except psycopg.Error:
            connection.close()
            raise
        connection.autocommit = autocommit
        return connection

    def _follow(self, catch_up: Callable[[], None]) -> None:
        while not self._closing.is_set():
            try:
                self._listen(catch_up)
            except Exception as error:
                if self._problem is None:
                    expected = isinstance(error, psycopg.Error | UnavailableError)
                    logger.error("cannot follow the database: %s", first_line(error), exc_info=not expected)
                self._problem = f"this replica cannot follow the database: {first_line(error)}"
                self._closing.wait(_HEARTBEAT_S)

    def _listen(self, catch_up: Callable[[], None]) -> None:
        with self._connect(autocommit=True) as connection:
            connection.execute(f"LISTEN {_CHANNEL}")
            while not self._closing.is_set():
                catch_up()
                if self._problem:
                    logger.info("following the database again")
                    self._problem = None
                list(connection.notifies(timeout=_HEARTBEAT_S, stop_after=1))

    def _beat(self) -> None:
        """Notice lost claims, and a server that hangs without closing. Following can be held up by a long write."""
        while not self._closing.wait(_HEARTBEAT_S):
            self._unanswered_since = time.monotonic()
            with self._claims_lock:
                self._ask("true")
            self._unanswered_since = None

    def _ask(self, expression: str) -> bool:
        """Evaluate it on the claims' connection. If that has failed, the server has freed them all."""
        with suppress(psycopg.Error):
            self._claims_connection = self._claims_connection or self._connect(autocommit=True)
            return self._claims_connection.execute(f"SELECT {expression}").fetchone() == (True,)
        self._drop_claims()
        return False

    def _drop_claims(self) -> None:
        self._claims.clear()
        if self._claims_connection:
            self._claims_connection.close()
            self._claims_connection = None


def _lock_number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"pce:{name}".encode()).digest()[:8]) >> 1
