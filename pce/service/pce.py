"""One running PCE: its parts, and the order in which they start and stop."""

import logging
from contextlib import nullcontext
from functools import partial
from typing import Self

from pce.formats import read_topology
from pce.model.bulk import collector_paused
from pce.model.errors import InvalidInputError
from pce.paths.engine import PathEngine
from pce.service.access import Access
from pce.service.domains.feature import Domains
from pce.service.draft import Draft
from pce.service.events import EventLog
from pce.service.kernels import compiling_kernels
from pce.service.metrics import make_registry
from pce.service.paths.precomputation import Warmer
from pce.service.policies.feature import Policies
from pce.service.routers.feature import Routers
from pce.service.settings import Settings
from pce.service.settings.options import named_values
from pce.service.snapshot import Commit, Snapshot
from pce.service.startup_files import STARTUP_FILES, load_if_changed
from pce.service.state import State
from pce.service.store.base import Store
from pce.service.store.sqlite import SqliteStore
from pce.service.threads.jobs import JobRunner
from pce.service.threads.workers import Workers
from pce.service.traffic.feature import Traffic

logger = logging.getLogger(__name__)

MAX_PENDING = 1024
# A search takes about 1 kB of working memory a node, so on a large network fewer run at once.
_NODES_SEARCHED_AT_ONCE = 1_000_000
_FEWEST_QUERIES_AT_ONCE = 4


class Pce:
    """Making one opens the store, `start` loads it, and `close` ends everything. `with` does the last two."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.access = Access(settings)
        self.started = False
        self.stopping = False
        self.events = EventLog()
        self.jobs = JobRunner(self.events, settings.max_queued_jobs)
        # Many more threads than cores, so that a quick query does not queue behind slow ones.
        self.queries = Workers("queries", 32, MAX_PENDING)
        self.writes = Workers("writes", 4, MAX_PENDING)
        self.registry = make_registry(self)
        self.store = _open_store(settings)
        try:
            make_engine = partial(PathEngine, threads=settings.threads, cache_bytes=settings.cache_mb << 20)
            self.state = State(self.store, self.events, make_engine)
            self.state.register(STARTUP_FILES)
            self.state.on_commit(self._fit_queries_to_memory)
            self.policies = Policies(self)
            self.warmer = Warmer(self)
            self.traffic = Traffic(self)
            self.domains = Domains(self)
            self.routers = Routers(self)
            self.access.refuse_open_door(settings)
        except BaseException:
            self.store.close()
            raise
        self.features = (self.policies, self.warmer, self.traffic, self.domains, self.routers)

    def __enter__(self) -> Self:
        try:
            self.start()
            self.started = True
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def snapshot(self) -> Snapshot:
        """The present state. Take it once, and answer from it alone."""
        return self.state.snapshot

    @property
    def problem(self) -> str | None:
        """Why the service is not ready, if it is not."""
        if self.stopping:
            return "the service is shutting down"
        return self.store.problem if self.started else "the service is loading its state and compiling its kernels"

    def start(self) -> None:
        """Load the stored state and the files named in the settings, and compile. Then the caller sets `started`."""
        with compiling_kernels() if self.settings.precompile else nullcontext(), collector_paused():
            self.state.catch_up()
            if source := self.settings.topology:
                load_if_changed(self.state, "topology", source, self._load_topology, self.settings.topology_option)
        for feature in self.features:
            feature.start()
        self.store.follow(self.state.catch_up)

    def wind_down(self) -> None:
        """End what would keep requests open: event streams and jobs."""
        self.stopping = True
        self.events.close()
        self.jobs.cancel_all()

    def close(self) -> None:
        self.wind_down()
        self.jobs.close()
        for feature in reversed(self.features):
            feature.close()
        self.queries.close()
        self.writes.close()
        self.state.close()
        self.store.close()

    def _fit_queries_to_memory(self, commit: Commit) -> None:
        if commit.topology_changed and commit.after.has_topology:
            fitting = _NODES_SEARCHED_AT_ONCE // max(1, len(commit.after.topology.nodes))
            self.queries.narrow_to(max(_FEWEST_QUERIES_AT_ONCE, fitting))

    def _load_topology(self, draft: Draft) -> None:
        draft.replace_topology(
            read_topology(str(self.settings.topology), **named_values(self.settings.topology_option))
        )
        for warning in warnings_of(draft.snapshot):
            logger.warning("%s: %s", self.settings.topology, warning)


def warnings_of(snapshot: Snapshot) -> list[str]:
    """What the reader filled in or left out, and what the engine finds amiss."""
    return list(dict.fromkeys((*snapshot.topology.warnings, *snapshot.engine.warnings)))


def _open_store(settings: Settings) -> Store:
    if settings.database is None:
        return SqliteStore(settings.data_dir)
    url = settings.database.get_secret_value()
    if not url.startswith(("postgresql://", "postgres://")):
        raise InvalidInputError("--database takes a postgresql:// URL; for SQLite, give --data-dir")
    try:
        from pce.service.store.postgres import PostgresStore
    except ImportError:
        raise InvalidInputError("--database needs the postgres extra: pip install 'pce[postgres]'") from None
    return PostgresStore(url)
