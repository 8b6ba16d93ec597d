"""Paths across domains: the paper's Tables 2 to 5, and three domains of about 1,000 routers solved exactly."""

import random
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import httpx
import numpy as np

from benchmarks.domain_chains import NAMES, Correlation, joined, lattices, paper_weights, solve_chain
from benchmarks.harness import Figure, Options, duration, main, seconds
from pce.cli.commands.demo import peered_chain
from pce.formats import read_topology
from pce.interdomain.solver import DomainSolver, compile_kernels
from pce.model.domains import Criteria
from pce.model.topology import Topology

ALGORITHMS: dict[str, dict[str, Any]] = {
    "ID-MCP": {"algorithm": "id-mcp"},
    "pID-MCP": {"algorithm": "pid-mcp"},
    "kpID-MCP, k=3": {"algorithm": "pid-mcp", "k": 3},
    "kID-MCP, k=1": {"algorithm": "id-mcp", "k": 1},
    "kpID-MCP, k=3, equation 2": {"algorithm": "pid-mcp", "k": 3},
}


class Scenario(NamedTuple):
    """One half of a table. `published` has SR, C, MC, alpha and NP for the first four algorithms."""

    table: int
    full_mesh: bool
    correlation: Correlation
    bounds: tuple[int, int]
    published: str


SCENARIOS = (
    Scenario(
        2, False, "positive", (49100, 49100), "100 19.2 18.7 10 7|100 19.2 18.7 5 7|100 19.3 18.8 3 6|100 19.5 19 1 1"
    ),
    Scenario(
        2, True, "positive", (3000, 3000), "100 13.9 11.4 7 3|100 13.9 11.4 52 3|100 26.8 23.8 3 1|100 13.9 11.9 1 1"
    ),
    Scenario(3, False, "positive", (9800, 9800), "66 89.3 86.5 8 5|66 89.3 86.5 5 5|66 89.4 86.5 3 4|64 89.8 87.9 1 1"),
    Scenario(3, True, "positive", (400, 400), "56 72 60.1 2 1|56 72 60.1 8 1|50 72 60.1 3 1|56 72 60.1 1 1"),
    Scenario(
        4,
        False,
        "negative",
        (147000, 37000),
        "100 23.3 17.4 67 64|100 23.3 17.4 14 64|100 23.3 17.4 3 11|100 23.3 17.5 1 1",
    ),
    Scenario(
        4, True, "negative", (9000, 1000), "100 27.9 22.6 8 5|100 27.9 22.6 57 5|100 33.2 26.1 3 2|100 28 23.5 1 1"
    ),
    Scenario(
        5, False, "negative", (48100, 48100), "100 24.3 24 69 65|100 24.3 24 15 65|100 24.9 24.4 3 11|100 25.6 25.1 1 1"
    ),
    Scenario(
        5, True, "negative", (3000, 3000), "100 28.6 24.6 13 8|100 28.6 24.6 74 8|100 48.1 41.3 3 2|100 28.6 26.8 1 1"
    ),
)


def paper_table(scenario: Scenario, requests: int) -> Iterator[Figure]:
    """As in section 6.1.5, C and MC count only the requests that every algorithm solves. C has its 95% interval."""
    generator = random.Random(scenario.table)
    bounds = dict(zip(("delay_us", "igp_cost"), scenario.bounds, strict=True))
    samples: dict[tuple[str, str], list[float]] = defaultdict(list)
    for _ in range(requests):
        solvers = _solvers(lattices(scenario.full_mesh, paper_weights(generator, scenario.correlation)))
        solved = {
            name: solve_chain(solvers, "X0", "Z24", Criteria(max=bounds, **how), initial_weights="equation" in name)
            for name, how in ALGORITHMS.items()
        }
        all_succeed = all(solutions[0].piece for solutions in solved.values())
        for name, solutions in solved.items():
            shares = 100 * solutions[0].vspt.metrics / scenario.bounds
            samples[name, "SR"].append(100 * bool(len(shares)))
            samples[name, "alpha"].append(max(solution.most_kept for solution in solutions))
            if all_succeed:
                samples[name, "C"].append(shares.max(axis=1).min())
                samples[name, "MC"].append(shares.mean(axis=1).min())
                samples[name, "NP"].append(len(shares))
    for name, published in zip(ALGORITHMS, [*scenario.published.split("|"), ""], strict=True):
        means = [f"{statistics.fmean(samples[name, key]):.1f}" for key in ("SR", "C", "MC", "alpha", "NP")]
        means[1] += f" ± {1.96 * statistics.stdev(samples[name, 'C']) / len(samples[name, 'C']) ** 0.5:.1f}"
        yield Figure(
            f"Table {scenario.table}, {'FM' if scenario.full_mesh else 'SL'}, {name}: SR / C / MC / alpha / NP",
            " / ".join(means),
            published and "paper: " + " / ".join(published.split()),
        )


def large_domains(seed: int) -> dict[str, Topology]:
    """Three TopoHub backbones with their real delays, random costs and MSD 10, and five links between neighbours."""
    generator = random.Random(seed)
    domains = {}
    for name, network in zip(NAMES, ("americas", "atlantica", "eurasia_nosc"), strict=True):
        real = read_topology(f"topohub:backbone/{network}")
        costs: dict[frozenset[str], int] = defaultdict(lambda: generator.randint(1, 100))
        links = [replace(link, igp_cost=costs[frozenset((link.source, link.target))]) for link in real.links.values()]
        domains[name] = Topology(real.nodes.values(), links)

    def pairs(near: str, far: str) -> list[tuple[str, str]]:
        return list(zip(*(generator.sample(list(domains[name].nodes), 5) for name in (near, far)), strict=True))

    return joined(
        domains, pairs, lambda: {"delay_us": generator.randint(100, 2000), "igp_cost": generator.randint(1, 100)}
    )


def at_size(domains: Mapping[str, Topology], bounds: dict[str, int], requests: int) -> Iterator[Figure]:
    """In one process. Each request has a new source and destination, and is then asked once more."""
    generator = random.Random(len(bounds))
    label = f"K = {len(bounds)}, {' + '.join(f'{len(domain.nodes):,}' for domain in domains.values())} routers"
    precomputing, on_demand = Criteria(max=bounds), Criteria(max=bounds, algorithm="id-mcp")
    warm = _solvers(domains)

    def prepare() -> None:
        for solver in warm.values():
            solver.prepare(bounds)

    yield Figure(f"{label}: precomputing a class of service in all three", duration(seconds(prepare)))
    times: dict[str, list[float]] = defaultdict(list)
    fronts: dict[str, list[list[int]]] = {}
    sizes = []

    def solve(kind: str, solvers: Mapping[str, DomainSolver], criteria: Criteria, ends: list[str]) -> None:
        vspt = solve_chain(solvers, ends[0], ends[1], criteria)[0].vspt
        fronts[kind] = vspt.metrics.tolist()
        if not vspt.exact or fronts[kind] != fronts["scratch"]:
            raise AssertionError(f"the {kind} answer from {ends[0]} to {ends[1]} is not the exact front")

    for _ in range(requests):
        ends = _ends(domains, generator)
        cold = _solvers(domains)
        runs = {"scratch": (cold, on_demand), "again": (cold, on_demand), "new": (warm, precomputing)}
        for kind, (solvers, criteria) in (runs | {"known": runs["new"]}).items():
            times[kind].append(seconds(partial(solve, kind, solvers, criteria, ends)))
        sizes.append(len(fronts["scratch"]))
    yield Figure(f"{label}: paths in the exact front", f"{np.median(sizes):,.0f} (most {max(sizes):,})")
    yield from _speedups(label, times, "from scratch")


def over_rest(domains: Mapping[str, Topology], classes: Sequence[dict[str, int]], requests: int) -> Iterator[Figure]:
    """Three processes. A running PCE keeps its IGP tables, so here ID-MCP has only its searches to do."""
    options = [
        part for bounds in classes for part in ("--service-class", "+".join(f"{m}={n}" for m, n in bounds.items()))
    ]
    with peered_chain(domains, 0, *options) as servers, httpx.Client(trust_env=False, timeout=120) as http:
        for server in servers.values():
            while "pce_pieces_warm 1" not in http.get(f"{server.url}/metrics").text:
                time.sleep(0.1)
        for bounds in classes:
            generator = random.Random(len(bounds))
            times: dict[str, list[float]] = defaultdict(list)
            for _ in range(requests):
                source, destination = _ends(domains, generator)
                query = {"source": source, "destination": destination, "domains": NAMES, "max": bounds}
                fronts = []
                for kind, algorithm in (("scratch", "id-mcp"), ("new", "pid-mcp"), ("known", "pid-mcp")):
                    url = f"{servers[NAMES[0]].url}/v1/interdomain/paths"
                    response = http.post(url, json=query | {"algorithm": algorithm}).raise_for_status()
                    times[kind].append(response.elapsed.total_seconds())
                    answer = response.json()
                    fronts.append([path["metrics"] for path in answer["paths"]])
                    if not answer["exact"] or fronts[-1] != fronts[0]:
                        raise AssertionError(f"the {kind} answer from {source} to {destination} is not the exact front")
            yield from _speedups(f"K = {len(bounds)}, three processes over REST", times, "with its IGP tables kept")


def _speedups(label: str, times: Mapping[str, Sequence[float]], scratch: str) -> Iterator[Figure]:
    median = {kind: statistics.median(runs) for kind, runs in times.items()}
    beside = f"ID-MCP {scratch} {duration(median['scratch'])}"
    if "again" in median:
        beside += f"; with its IGP tables kept {duration(median['again'])}"
    for kind, name in (("new", "new ends"), ("known", "ends seen before")):
        ratio = median["scratch"] / median[kind]
        value = f"{duration(median[kind])}, {ratio:.0f} times faster"
        yield Figure(f"{label}: warm pID-MCP, {name}", value, beside, "10 times", ratio >= 10)


def _ends(domains: Mapping[str, Topology], generator: random.Random) -> list[str]:
    return [generator.choice(list(domains[name].nodes)) for name in (NAMES[0], NAMES[-1])]


def _solvers(domains: Mapping[str, Topology]) -> dict[str, DomainSolver]:
    return {name: DomainSolver(topology) for name, topology in domains.items()}


def run(options: Options) -> Iterator[Figure]:
    compile_kernels()
    domains = large_domains(seed=1)
    bounds = {"delay_us": 400_000, "igp_cost": 10_000, "hops": 200}
    classes = [dict(list(bounds.items())[:count]) for count in (2, 3)]
    for each in classes:
        yield from at_size(domains, each, requests=15 if options.full else 3)
    yield from over_rest(domains, classes, requests=45 if options.full else 15)
    for scenario in SCENARIOS:
        yield from paper_table(scenario, requests=1000 if options.full else 100)


if __name__ == "__main__":
    main(run)
