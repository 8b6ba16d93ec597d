"""Paths across domains that each mix all of docs/forwarding.md, against every chain of pieces that routers forward."""

import random

import pytest

from benchmarks.domain_chains import NAMES, joined
from pce.model.domains import Criteria
from tests.interdomain.reference import central_front, segment_front
from tests.interdomain.test_solver import EXACT, LOOSE, deployable_front, routers_of, solvers_of
from tests.routing.networks import mixed_network, mixed_seeds
from tests.routing.segments import has_differing_indexes

BOUNDS = [
    {"delay_us": LOOSE, "igp_cost": LOOSE},
    {"delay_us": LOOSE, "hops": LOOSE},
    {"delay_us": 120, "igp_cost": 30, "hops": 12},
]


def mixed_domains(rng, seed, names):
    domains = {name: mixed_network(3 * seed + row, prefix=name) for row, name in enumerate(names)}

    def pairs(near, far):
        return [(rng.choice(list(domains[near].nodes)), rng.choice(list(domains[far].nodes))) for _ in range(4)]

    def fields():
        weights = {"igp_cost": rng.randint(1, 3), "delay_us": rng.randint(0, 20)}
        return weights | {"drained": rng.random() < 0.1, "adj_sid": 900_000 if rng.random() < 0.85 else None}

    return joined(domains, pairs, fields)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_pieces_are_forwarded_as_quoted_and_their_fronts_are_exact(count):
    found = narrowed = 0
    for seed in mixed_seeds(50):
        rng, names = random.Random(f"domains {seed}"), NAMES[:count]
        domains, bounds, reserved = mixed_domains(rng, seed, names), rng.choice(BOUNDS), rng.choice((0, 0, 1))
        routers, solvers = routers_of(domains, list(bounds)), solvers_of(domains, reserved_labels=reserved)
        for algorithm in EXACT * 2:
            source = rng.choice(list(domains[names[0]].nodes))
            destination = rng.choice([node for node in domains[names[-1]].nodes if node != source])
            query = f"PCE_TEST_SEED={seed}, {algorithm} from {source} to {destination} within {bounds}"
            expected = segment_front(routers, source, destination, bounds, reserved)
            try:
                criteria = Criteria(max=bounds, algorithm=algorithm)
                vectors, exact = deployable_front(solvers, source, destination, criteria, routers)
            except Exception as error:
                error.add_note(f"{query}; the reference has {expected}")
                raise
            assert sorted(vectors) == expected, query
            assert exact or any(map(has_differing_indexes, domains.values())), query
            found += bool(expected)
            narrowed += expected != central_front(domains, source, destination, bounds)
    assert min(found, narrowed) >= 10
