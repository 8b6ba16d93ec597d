"""Decides which routers need a pass, and which replica may give it to them."""

import asyncio
import logging
import operator
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from pce.model.errors import PceError
from pce.model.policies import Policy
from pce.pcep.directory import Directory
from pce.pcep.reconciliation.headend import HeadendView, PolicyWrites
from pce.pcep.router import Router
from pce.pcep.session import Timers
from pce.pcep.stateful.delegation import write_delegations
from pce.service.policies.feature import Policies
from pce.service.routers.feature import Routers, installation_in
from pce.service.snapshot import Snapshot
from pce.service.state import State
from pce.service.store.base import Store
from pce.service.threads.workers import Workers

logger = logging.getLogger(__name__)

# Long enough for a burst of reports to share one pass and one write.
_GATHER_S = 0.01
# Keeps a flood of delegations from holding the write lock for long.
_MOST_PUT_AT_ONCE = 2000


class Coordinator:
    """A replica pushes to a router only while it holds the store's claim on that node.

    It keeps the claim while the router delegates to it or owes it an answer. So the claim follows the delegation.
    """

    def __init__(
        self,
        state: State,
        store: Store,
        policies: Policies,
        sessions: Routers,
        writes: Workers,
        *,
        push: bool,
        timers: Timers,
        directory_of: Callable[[Snapshot], Directory],
    ) -> None:
        self.routers: dict[str, Router] = {}
        self._state = state
        self._store = store
        self._policies = policies
        self._sessions = sessions
        self._writes = writes
        self._push = push
        self._timers = timers
        self._directory_of = directory_of
        self._snapshot = Snapshot()
        self._directory = directory_of(self._snapshot)
        self._by_headend: Mapping[str, Mapping[str, Policy]] = {}
        self._by_node: dict[str, Router] = {}
        self._changed: set[Router] = set()
        self._claimed: set[str] = set()
        self._orphaned_at: dict[str, float] = {}
        self._woken = asyncio.Event()

    def wake(self, router: Router | None = None) -> None:
        if router:
            self._changed.add(router)
        self._woken.set()

    async def run(self) -> None:
        tick_at = 0.0
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(tick_at - time.monotonic()):
                    await self._woken.wait()
            await asyncio.sleep(_GATHER_S)
            self._woken.clear()
            if ticking := time.monotonic() >= tick_at:
                tick_at = time.monotonic() + self._timers.tick_s
            try:
                await self._pass(ticking)
            except Exception as error:
                logger.error("routers were not updated: %s", error, exc_info=not isinstance(error, PceError))
                self._changed.update(self.routers.values())
                await asyncio.sleep(self._timers.tick_s)

    async def _pass(self, ticking: bool) -> None:
        await self._catch_up()
        if self._push and installation_in(self._snapshot) is None:
            await self._writes.run(self._sessions.name_installation)
            return
        self._match()
        if ticking:
            self._tick()
        changed, self._changed = self._changed, set()
        ready = {node: router for node, router in self._by_node.items() if router in changed}
        ready = {node: router for node, router in ready.items() if ticking or not router.standby}
        orphans = self._orphans() if ticking else []
        await self._claim([*ready, *orphans])
        writes, writing = PolicyWrites(), set()
        for node in filter(self._holds, orphans):
            writes.remove += [key for key, policy in self._by_headend[node].items() if policy.origin == "router"]
        for node, router in ready.items():
            if self._reconcile(node, router, writes):
                writing.add(node)
            await asyncio.sleep(0)
        await self._write(writes, [ready[node] for node in writing])
        await self._release({node for node in self._claimed - writing if not self._needs_claim(node)})

    def _reconcile(self, node: str, router: Router, writes: PolicyWrites) -> bool:
        """Says whether the router has something for the store."""
        router.standby = not self._holds(node)
        if router.connection.state != "up":
            return False
        policies, installation = self._by_headend.get(node, {}), installation_in(self._snapshot) or ""
        view = HeadendView(node, policies, self._snapshot.topology, self._directory, installation)
        if router.standby:
            router.reconciler.stand_by(view, store_works=self._store.problem is None)
            return False
        own = router.reconciler.reconcile(view)
        writes.put += own.put
        writes.remove += own.remove
        return bool(own.put or own.remove)

    async def _catch_up(self) -> None:
        """Move to the newest snapshot whose policies are right, and mark the routers that it concerns."""
        before, snapshot = self._snapshot, self._state.snapshot
        if snapshot is before:
            return
        if not snapshot.settled:
            snapshot = await asyncio.to_thread(self._policies.settled)
        if snapshot.loaded_engine is not before.loaded_engine:
            self._directory = await asyncio.to_thread(self._directory_of, snapshot)
            self._changed.update(self.routers.values())
        if snapshot.policies is not before.policies:
            old, self._by_headend = self._by_headend, _by_headend(snapshot.policies)
            for node, router in self._by_node.items():
                ours, theirs = old.get(node, {}), self._by_headend.get(node, {})
                if len(ours) != len(theirs) or not all(map(operator.is_, ours.values(), theirs.values())):
                    self._changed.add(router)
        self._snapshot = snapshot

    def _match(self) -> None:
        """A router is the node with its session's address, or else with the address that it reports paths from."""
        routers = [router for router in self.routers.values() if router.connection.state != "opening"]
        nodes: dict[Router, str] = {}
        taken: set[str] = set()
        clues = [(router, router.connection.address) for router in routers]
        for router, address in clues + [(router, router.sender) for router in routers if router.sender]:
            node = self._directory.node_at(address)
            if node is not None and node not in taken and router not in nodes:
                nodes[router] = node
                taken.add(node)
        headends = self._sessions.headends
        for router in routers:
            if router.node != nodes.get(router):
                if headends.get(router.node or "") is router:
                    del headends[str(router.node)]
                router.node = nodes.get(router)
                self._sessions.announce(router)
                self._changed.add(router)
        headends.update({node: router for router, node in nodes.items()})
        self._by_node = {node: router for router, node in nodes.items() if router.connection.state == "up"}

    def _tick(self) -> None:
        now = time.monotonic()
        for router in list(self.routers.values()):
            router.requests.expire()
            router.prompt_to_ask_again(self._directory)
            is_due = any(push.expects_answer and push.retry_at <= now for push in router.table.pushes.values())
            lost_claim = router.node in self._claimed and not self._holds(str(router.node))
            if is_due or lost_claim or router.standby:
                self._changed.add(router)

    def _orphans(self) -> list[str]:
        """The head-ends whose delegated policies have been without a session here for too long."""
        now = time.monotonic()
        self._orphaned_at = {
            node: self._orphaned_at.get(node, now)
            for node, policies in self._by_headend.items()
            if node not in self._by_node and any(policy.origin == "router" for policy in policies.values())
        }
        overdue = [node for node, since in self._orphaned_at.items() if now - since >= self._timers.state_timeout_s]
        self._orphaned_at |= dict.fromkeys(overdue, now)
        return overdue

    async def _write(self, writes: PolicyWrites, routers: Iterable[Router]) -> None:
        if writes.put or writes.remove:
            put = writes.put[:_MOST_PUT_AT_ONCE]
            refused = await self._writes.run(write_delegations, self._state, self._policies, put, writes.remove)
            for router in routers:
                router.reconciler.delegated.refuse(refused)
                self.wake(router)

    def _holds(self, node: str) -> bool:
        return node in self._claimed and self._store.holds(_claim_on(node))

    def _needs_claim(self, node: str) -> bool:
        router, now = self._by_node.get(node), time.monotonic()
        return router is not None and (
            any(path.delegated for path in router.table.by_name.values())
            or any(push.is_waiting(now) for push in router.table.pushes.values())
        )

    async def _claim(self, nodes: Iterable[str]) -> None:
        if wanted := [node for node in nodes if not self._holds(node)]:
            claim = self._store.claim
            self._claimed.update(await asyncio.to_thread(lambda: [node for node in wanted if claim(_claim_on(node))]))

    async def _release(self, nodes: set[str]) -> None:
        def release() -> None:
            for node in nodes:
                self._store.release(_claim_on(node))

        if nodes:
            self._claimed -= nodes
            await asyncio.to_thread(release)


def _claim_on(node: str) -> str:
    return f"router:{node}"


def _by_headend(policies: Mapping[str, Policy]) -> dict[str, dict[str, Policy]]:
    groups: dict[str, dict[str, Policy]] = defaultdict(dict)
    for key, policy in policies.items():
        groups[policy.headend][key] = policy
    return groups
