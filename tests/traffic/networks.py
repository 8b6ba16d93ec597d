"""Small networks, demands and policies for the tests of traffic."""

import csv
import random
from itertools import combinations, permutations

import numpy as np

from pce.formats import read_demands, read_topology
from pce.model.demands import Demands
from pce.model.elements import Link, Node
from pce.model.policies import Policy
from pce.model.topology import Topology
from tests.routing.networks import mixed_network
from tests.traffic.simulator import Simulator, simulate


def network(*wires, nodes=None):
    """A wire is "AB", or ("AB", {fields of the link}), and runs both ways. `nodes` gives fields by node."""
    links = []
    for wire in wires:
        (one, other), fields = (wire, {}) if isinstance(wire, str) else wire
        for source, target in ((one, other), (other, one)):
            twins = sum((link.source, link.target) == (source, target) for link in links)
            name = f"{source}-{target}" + (f"#{twins + 1}" if twins else "")
            given = {"igp_cost": 10, "delay_us": 100, "capacity_bps": 100} | fields
            links.append(Link(id=name, source=source, target=target, **given))
    names = sorted({link.source for link in links})
    return Topology([Node(id=name, **(nodes or {}).get(name, {})) for name in names], links)


def demands_of(*entries):
    """An entry is (source, target, rate), or that and a latency bound."""
    nodes = tuple(sorted({node for entry in entries for node in entry[:2]}))
    source, target = (np.array([nodes.index(entry[end]) for entry in entries], np.int32) for end in (0, 1))
    rates = np.array([entry[2] for entry in entries], np.float64)
    return Demands(nodes, source, target, rates, np.array([(*entry, -1)[3] for entry in entries], np.int64))


def policy(headend, *lists, steering="igp_shortcut", color=1, **fields):
    """A list is its nodes or segments in order, or (weight, those)."""
    segment_lists = []
    for each in lists:
        weight, steps = each if isinstance(each, tuple) else (1, each)
        segments = [{"type": "node", "node": step} if isinstance(step, str) else step for step in steps]
        segment_lists.append({"weight": weight, "segments": segments})
    endpoint = segment_lists[0]["segments"][-1]["node"]
    fields = {"id": f"{headend}-{endpoint}-{color}"} | fields
    return Policy(
        headend=headend, endpoint=endpoint, color=color, steering=steering, segment_lists=segment_lists, **fields
    )


def random_case(seed, areas=False, bounds=False, policies=0):
    """Few distinct costs, for much ECMP; some parallel links, links that are down, and routers without SR."""
    rng = random.Random(seed)
    names = "ABCDEFGHIJKL"[: rng.randint(9 if areas else 5, 12)]
    groups = {"0": names[:4], "1": names[:2] + names[4:7], "2": names[1:4] + names[7:]} if areas else {"0": names}
    wires = []
    for area, members in groups.items():
        pairs = [rng.choice(members[:index]) + members[index] for index in range(1, len(members))]
        pairs += ["".join(pair) for pair in rng.choices(list(combinations(members, 2)), k=len(members))]
        failing = 0.5 if areas and area == "0" and seed % 3 == 0 else 0.05  # often enough to split the backbone
        for pair in pairs:
            fields = {"igp_cost": rng.randint(1, 3), "delay_us": rng.randint(0, 9), "area": area}
            wires.append((pair, fields | {"capacity_bps": rng.choice([100, 100, 400]), "up": rng.random() > failing}))
    nodes = {
        name: {"sr": rng.random() > 0.1, "msd": rng.choice([1, 2, 10, 10, 10]), "flex_algo_sid_index": index}
        for index, name in enumerate(names)
    }
    for fields in nodes.values():
        if not fields["sr"] or rng.random() < 0.1:
            del fields["flex_algo_sid_index"]
    topology = network(*wires, nodes=nodes)
    pairs = list(permutations(names, 2))
    entries = [(*pair, rng.choice([0, 1, 3, 10, 30]) * rng.random()) for pair in rng.choices(pairs, k=len(pairs))]
    installed = _random_policies(rng, topology, policies)
    if bounds:
        delays = simulate(topology, demands_of(*entries), installed).delays
        entries = [
            (*entry, max((delay or 0) + rng.randint(-3, 12), 0)) if rng.random() < 0.3 else entry
            for entry, delay in zip(entries, delays, strict=True)
        ]
    return topology, demands_of(*entries), installed


def _random_policies(rng, topology, count):
    names, simulator, policies = list(topology.nodes), Simulator(topology), []
    for color in range(count):
        headend, endpoint = rng.sample(names[:5], 1)[0], rng.choice(names)
        lists = []
        for _ in range(rng.choice([1, 1, 2, 3])):
            link = rng.choice([link for link in topology.links.values() if link.source == headend])
            first = rng.choice([[], [{"type": "adjacency", "link": link.id}], [rng.choice(names)]])
            lists.append((rng.randint(1, 5), [*first, {"type": rng.choice(["node", "flex_algo"]), "node": endpoint}]))
        steering = rng.choice(["igp_shortcut", "igp_shortcut", "igp_shortcut", "end_to_end", "color"])
        made = policy(headend, *lists, steering=steering, color=color, pinned=rng.random() < 0.2)
        if headend != endpoint:
            policies.append(made if simulator.route_of(made) else made.model_copy(update={"status": "down"}))
    return policies


def mixed_case(seed, policies=0, with_loops=False):
    """A mixed network with demands, some of them bounded. Policies are up even where routers refuse their lists."""
    rng, topology = random.Random(f"traffic {seed}"), mixed_network(seed, capacities=(100, 100, 400))
    simulator, pairs = Simulator(topology), list(permutations(topology.nodes, 2))
    entries = [
        (*pair, rng.choice([1, 3, 10, 30]) * rng.uniform(0.1, 1), rng.choice([-1, -1, -1, rng.randint(0, 60)]))
        for pair in rng.sample(pairs, min(len(pairs), 60))
        if with_loops or not simulator.loops(*pair)
    ]
    installed = [_mixed_policy(rng, topology, *rng.choice(pairs), color) for color in range(policies)]
    return topology, demands_of(*entries), installed


def _mixed_policy(rng, topology, headend, endpoint, color):
    waypoints = [name for name in topology.nodes if name not in (headend, endpoint)]
    leaving = [link for link in topology.links.values() if link.source == headend and link.target != endpoint]
    lists = []
    for _ in range(rng.choice([1, 1, 2, 3])):
        adjacencies = [[{"type": "adjacency", "link": link.id}] for link in rng.sample(leaving, min(len(leaving), 1))]
        first = rng.choice([[], [rng.choice(waypoints)], *adjacencies])
        last = {"type": rng.choice(["node", "node", "flex_algo"]), "node": endpoint}
        lists.append((rng.randint(1, 5), [*first, last]))
    return policy(headend, *lists, steering=rng.choice(["igp_shortcut", "igp_shortcut", "end_to_end"]), color=color)


def reference_rows(shared_data):
    with (shared_data / "traffic" / "reference.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def read_instance(shared_data, name):
    row = reference_rows(shared_data)[name]
    topology = read_topology(shared_data / "traffic" / row["graph"])
    return topology, read_demands(shared_data / "traffic" / row["demands"], topology)
