"""Metrics, events and log lines about peers and commitments."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping

import prometheus_client
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from pce.service.domains.commitments import COMMITMENTS
from pce.service.domains.peers import Outcome, Peer
from pce.service.domains.solvers import Solvers
from pce.service.events import EventLog
from pce.service.state import State

logger = logging.getLogger(__name__)


class _DomainCollector(Collector):
    def __init__(self, state: State, peers: Mapping[str, Peer], solvers: Solvers) -> None:
        self._state = state
        self._peers = peers
        self._solvers = solvers

    def collect(self) -> Iterator[GaugeMetricFamily]:
        up = GaugeMetricFamily("pce_peer_up", "Whether the last exchange with a peer worked.", labels=["domain"])
        for peer in self._peers.values():
            if peer.state != "unknown":
                up.add_metric([peer.domain], peer.state == "up")
        yield up
        states = Counter(record.state for record in self._state.snapshot.records(COMMITMENTS).values())
        commitments = GaugeMetricFamily("pce_commitments", "Inter-domain commitments by state.", labels=["state"])
        for state in ("pending", "committed", "releasing"):
            commitments.add_metric([state], states[state])
        yield commitments
        yield GaugeMetricFamily(
            "pce_pieces_warm", "Whether every class of service is precomputed.", self._solvers.is_warm
        )


def register_metrics(
    registry: prometheus_client.CollectorRegistry,
    state: State,
    events: EventLog,
    peers: Mapping[str, Peer],
    solvers: Solvers,
) -> None:
    registry.register(_DomainCollector(state, peers, solvers))
    calls = prometheus_client.Counter("pce_peer_calls", "Calls to peers.", ("domain", "outcome"), registry=registry)

    def on_outcome(peer: Peer, outcome: Outcome, state_changed: bool) -> None:
        calls.labels(peer.domain, outcome).inc()
        if state_changed:
            logger.log(
                logging.WARNING if peer.problem else logging.INFO, "peer %s: %s", peer.domain, peer.problem or "up"
            )
            events.announce("peer", {"domain": peer.domain, "state": peer.state, "reason": peer.problem})

    for peer in peers.values():
        peer.on_outcome = on_outcome
