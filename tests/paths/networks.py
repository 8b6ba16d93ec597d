"""Small networks for tests: written out, or drawn at random to be as awkward as possible."""

import os

from pce.model.document import topology_from_document
from pce.model.queries import Constraints

SEEDS = range(int(os.environ.get("PCE_TEST_SEEDS", "25")))
COLOURS = ("red", "green", "blue")


def network(*links, nodes=()):
    """Each link is (source, target, cost, delay) and perhaps a dict of further fields; it goes both ways."""
    names = dict.fromkeys(name for link in links for name in link[:2])
    entries = {name: {"id": name} for name in names} | {node["id"]: node for node in nodes}
    rows = [
        {"source": source, "target": target, "igp_cost": cost, "delay_us": delay, "bidirectional": True} | dict(*more)
        for source, target, cost, delay, *more in links
    ]
    return topology_from_document({"nodes": list(entries.values()), "links": rows})


def random_link(rng, source, target, area="0"):
    return {
        "source": source,
        "target": target,
        "area": area,
        "igp_cost": rng.choice((1, 1, 2, 2, 3, 5)),
        "delay_us": rng.choice((0, 1, 2, 3, 5, 8, 13, 40)),
        "up": rng.random() > 0.04,
        "bidirectional": rng.random() > 0.15,
        "srlgs": [f"duct{rng.randrange(4)}"] * (rng.random() < 0.3),
        "affinities": [colour for colour in COLOURS if rng.random() < (0.15 if colour == "red" else 0.85)],
        "capacity_bps": rng.choice((None, 1e9, *[1e10] * 8)),
        "available_bps": rng.choice((0, 2e9, *[None] * 10)),
    }


def random_network(rng, size=9, areas=0, flex_algo=False):
    """With ECMP, parallel, one-way and dead links, zero delays and routers without SR.

    Areas get up to three border routers, which they may share, and now and then a router outside the backbone.
    """
    groups = {"0": [f"n{number}" for number in range(size)]}
    for area in range(1, areas + 1):
        borders = rng.sample(groups["0"], rng.choice((1, 2, 2, 3, 3)))
        strays = [groups[str(area - 1)][0]] * (area > 1 and rng.random() < 0.2)
        groups[str(area)] = [f"a{area}.{number}" for number in range(rng.randint(1, 3))] + borders + strays
    links = []
    for area, members in groups.items():
        pairs = [(node, rng.choice(members[:position])) for position, node in enumerate(members) if position]
        pairs += [rng.sample(members, 2) for _ in range(rng.randint(len(members) // 2, len(members) + 1))]
        links += [random_link(rng, *pair, area) for pair in pairs]
    names = dict.fromkeys(name for members in groups.values() for name in members)
    nodes = [
        {
            "id": name,
            "msd": rng.choice((2, 3, 4, 6, 10)),
            "sr": rng.random() > 0.1,
            "sid_index": number,
            "flex_algo_sid_index": 1000 + number if flex_algo and rng.random() < 0.85 else None,
        }
        for number, name in enumerate(names)
    ]
    return topology_from_document({"nodes": nodes, "links": links})


def random_constraints(rng, topology, chance=0.2):
    """Each constraint is present with the given chance."""
    colours = sorted({colour for link in topology.links.values() for colour in link.affinities})
    waypoints = [key for key, node in topology.nodes.items() if node.sr]
    choices = {
        "max_delay_us": rng.randint(0, 40),
        "max_cost": rng.randint(1, 14),
        "max_segments": rng.randint(1, 4),
        "reserved_labels": rng.randint(1, 2),
        "exclude_link": rng.sample(list(topology.links), min(3, len(topology.links))),
        "exclude_node": rng.sample(list(topology.nodes), 1),
        "exclude_srlg": sorted(topology.srlgs)[:1],
        "exclude_any": [colour for colour in colours if colour == "red"],
        "include_any": rng.sample(colours, min(2, len(colours))),
        "include_all": [colour for colour in colours if colour != "red"][: rng.randint(1, 2)],
        "min_available_bps": rng.choice((1e9, 2e9, 5e9)),
        "waypoints": rng.choices(waypoints, k=rng.randint(1, 2)),
        "flex_algo": False,
    }
    return Constraints(**{name: value for name, value in choices.items() if rng.random() < chance})


def mixed_constraints(rng, topology, chance=0.12):
    """Also the bounds on TE metric and hops, and `with_labels`."""
    choices = {"max_te_metric": rng.randint(1, 16), "max_hops": rng.randint(1, 5), "with_labels": True}
    more = {name: value for name, value in choices.items() if rng.random() < 2 * chance}
    return random_constraints(rng, topology, chance).model_copy(update=more)
