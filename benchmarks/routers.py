"""200 simulated routers on loopback, each with 50 delegated paths, through the failure of the busiest links.

A third of the paths want the least cost, a third the least delay, and a third the least cost within 1.3 times the least
delay. The routers ask for a keepalive each second, so a server that stalls for four loses its sessions.
"""

import asyncio
import random
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from benchmarks.harness import Figure, Options, duration, main, peak_bytes
from benchmarks.served import Caller, served
from benchmarks.simulated_router import USUAL_OPEN, SimulatedPath, SimulatedRouter
from pce.generate.flat import random_network
from pce.model.document import topology_to_document
from pce.model.topology import Topology
from pce.pcep.wire.attributes import Metric, MetricType
from pce.pcep.wire.codec import Message, MessageStream, MessageType, encode
from pce.pcep.wire.errors import ErrorCode
from pce.pcep.wire.objects import Error, Open

ROUTERS, PATHS, FAILURES = 200, 50, 3
KEEPALIVE_S, DEAD_TIMER_S = 1, 4
_PATIENCE_S = 120


class _Router(asyncio.Protocol):
    """Notes when updates come, and the longest that the PCE has been silent."""

    def __init__(self, address: str) -> None:
        self.paths = SimulatedRouter(address)
        self.updated_at: list[float] = []
        self.longest_silence_s = 0.0
        self.lost = False
        self._stream = MessageStream()
        self._heard_at = time.perf_counter()
        self._opened = False

    async def connect(self, port: int) -> None:
        own = (self.paths.router_id, 0)
        await asyncio.get_running_loop().create_connection(lambda: self, "127.0.0.1", port, local_addr=own)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.transport, self._heard_at = transport, time.perf_counter()
        self._send(Message(MessageType.OPEN, (USUAL_OPEN,)))

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost = True

    def data_received(self, data: bytes) -> None:
        now = time.perf_counter()
        self.longest_silence_s, self._heard_at = max(self.longest_silence_s, now - self._heard_at), now
        for message in self._stream.feed(data):
            if message.kind == MessageType.OPEN and not self._opened:
                self._opened = True
                timers = Open(keepalive_s=KEEPALIVE_S, dead_timer_s=DEAD_TIMER_S)
                self._send(Message(MessageType.ERROR, (Error(ErrorCode.SESSION_NEGOTIABLE.value), timers)))
            elif message.kind == MessageType.OPEN:
                self._send(Message(MessageType.KEEPALIVE), *self.paths.synchronize())
            elif message.kind == MessageType.KEEPALIVE and self.updated_at:
                self._send(message)
            elif report := self.paths.obey(message):
                self.updated_at.append(now)
                self._send(report)

    def _send(self, *messages: Message) -> None:
        self.transport.write(b"".join(map(encode, messages)))


class _Network:
    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self.topology: Topology = random_network(ROUTERS)
        self._addresses = {node: f"127.1.0.{number}" for number, node in enumerate(self.topology.nodes, 1)}
        self.routers = {node: _Router(address) for node, address in self._addresses.items()}
        document = topology_to_document(self.topology)
        document["nodes"] = [{**node, "router_id": self._addresses[node["id"]]} for node in document["nodes"]]
        caller.call("PUT", "/v1/topology", document)
        self.link_use = self._configure_paths()

    def _configure_paths(self) -> Counter[str]:
        """Returns how many of the paths of least delay use each link, in one of its directions."""
        rng, nodes = random.Random(0), list(self.routers)
        queries = [
            {"source": source, "destination": destination, "optimize": "delay", "with_links": True}
            for source in nodes
            for destination in rng.sample([node for node in nodes if node != source], PATHS)
        ]
        quickest = [
            answer["path"] for answer in self._caller.call("POST", "/v1/paths", {"queries": queries})["results"]
        ]
        for number, (query, path) in enumerate(zip(queries, quickest, strict=True)):
            bound = Metric(MetricType.DELAY, 1.3 * path["delay_us"], bound=True, required=True)
            wish = [(), (Metric(MetricType.DELAY, required=True),), (bound,)][number % 3]
            wanted = SimulatedPath(f"path{number}", self._addresses[str(query["destination"])], attributes=wish)
            self.routers[str(query["source"])].paths.add(wanted)
        links = [self.topology.links[link] for path in quickest for link in path["links"]]
        return Counter(link.id for link in links if link.source < link.target)

    async def connect(self) -> None:
        port = (await self._call("GET", "/v1/routers"))["ports"]["pcep"]
        await asyncio.gather(*(router.connect(port) for router in self.routers.values()))

    async def fail(self, link_id: str) -> None:
        link = self.topology.links[link_id]
        both = filter(None, (link, self.topology.reverse_of(link)))
        await self._call("PATCH", "/v1/topology", {"links": [{"id": one.id, "up": False} for one in both]})

    async def updates_since(self, start: float) -> list[float]:
        """How long each update took to come, once every router holds the labels of its policies."""

        def times() -> list[float]:
            return [at - start for router in self.routers.values() for at in router.updated_at if at >= start]

        while time.perf_counter() < start + _PATIENCE_S:
            before = len(times())
            await asyncio.sleep(1)
            # Listing the policies is work for the server, so that waits until the updates seem to be over.
            is_filled = all(len(router.updated_at) >= PATHS for router in self.routers.values())
            if is_filled and 0 < before == len(times()) and await self._all_in_line():
                return times()
        raise RuntimeError("the routers never came into line with their policies")

    async def _all_in_line(self) -> bool:
        wanted = {
            policy["delegated"]: tuple(hop["label"] for each in policy["segment_lists"] for hop in each["segments"])
            for policy in (await self._call("GET", "/v1/policies"))["policies"]
        }
        routers = self.routers.values()
        return wanted == {path.name: path.labels for router in routers for path in router.paths.paths.values()}

    async def _call(self, method: str, path: str, body: Any = None) -> Any:
        self._caller.close()  # the server may have dropped it as idle
        return await asyncio.to_thread(self._caller.call, method, path, body)


async def _measure(network: _Network) -> list[Figure]:
    start = time.perf_counter()
    await network.connect()
    filled = await network.updates_since(start)
    failures = []
    for link_id, _ in network.link_use.most_common(FAILURES):
        start = time.perf_counter()
        await network.fail(link_id)
        failures.append(await network.updates_since(start))
    routers = network.routers.values()
    silence_s = max(router.longest_silence_s for router in routers)
    kept = sum(not router.lost and router.longest_silence_s < DEAD_TIMER_S for router in routers)
    for router in routers:
        router.transport.close()
    last = [max(times) for times in failures]
    return [
        Figure(f"{ROUTERS} routers connect, until all {len(filled):,} paths have labels", duration(max(filled))),
        Figure(
            f"Link failure to the last update, median of {FAILURES} links",
            f"{duration(statistics.median(last))}; worst {duration(max(last))}",
            f"first of {statistics.median(map(len, failures)):,} updates at "
            f"{duration(statistics.median(map(min, failures)))}",
        ),
        Figure(
            f"Sessions kept, with a dead timer of {DEAD_TIMER_S} s",
            f"{kept}; longest silence {duration(silence_s)}",
            f"keepalives every {KEEPALIVE_S} s",
            f"all {ROUTERS}",
            kept == ROUTERS,
        ),
    ]


def run(options: Options) -> Iterator[Figure]:
    with served("--pcep-port", 0) as server, closing(Caller(server.port)) as caller:
        yield from asyncio.run(_measure(_Network(caller)))
        yield Figure(f"Peak memory with {ROUTERS * PATHS:,} delegated paths", f"{peak_bytes(server.pid) / 1e6:.0f} MB")


if __name__ == "__main__":
    main(run)
