"""Recomputes, after a topology change, the fronts that are likely to be asked for again."""

import logging
import threading
import time
from typing import TYPE_CHECKING

from pce.model.errors import PceError
from pce.service.feature import Feature
from pce.service.snapshot import Commit

if TYPE_CHECKING:
    from pce.service.pce import Pce

logger = logging.getLogger(__name__)

_LATELY_S = 600.0
_MOST_SOURCES = 1024
_QUIET_S = 0.05
# A front takes about 150 bytes a node. Warming more than the cache holds would only push the first ones out.
_BYTES_PER_NODE = 200


class Warmer(Feature):
    """Sources asked about lately come first, then head-ends. A further change starts it afresh, once the burst ends."""

    def __init__(self, pce: "Pce") -> None:
        super().__init__(pce)
        self._asked: dict[str, float] = {}
        self._due = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="pce-warmer", daemon=True)
        pce.state.on_commit(self._on_commit)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._due.set()
        if self._thread.is_alive():
            self._thread.join()

    def note(self, source: str) -> None:
        """Remember that a node of the topology was asked about."""
        self._asked[source] = time.monotonic()

    def _on_commit(self, commit: Commit) -> None:
        if commit.topology_changed:
            self._due.set()

    def _run(self) -> None:
        while self._due.wait():
            self._due.clear()
            if self._closing.wait(_QUIET_S):
                return
            try:
                if not self._due.is_set() and self.pce.snapshot.has_topology:
                    self._warm()
            except PceError as error:
                logger.debug("fronts were not warmed: %s", error)
            except Exception:
                logger.exception("fronts were not warmed")

    def _warm(self) -> None:
        snapshot = self.pce.policies.settled()
        nodes = snapshot.topology.nodes
        asked = sorted(self._asked.copy().items(), key=lambda item: -item[1])
        lately = [source for source, when in asked if time.monotonic() - when < _LATELY_S]
        for source, _ in asked[min(len(lately), _MOST_SOURCES) :]:
            del self._asked[source]
        sources = dict.fromkeys(lately + [policy.headend for policy in snapshot.policies.values()])
        room = (self.pce.settings.cache_mb << 20) // (_BYTES_PER_NODE * max(1, len(nodes)))
        for source in [source for source in sources if source in nodes][: min(room, _MOST_SOURCES)]:
            if self._due.is_set():
                return
            snapshot.engine.warm(source)
