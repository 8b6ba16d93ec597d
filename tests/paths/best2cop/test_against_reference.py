import random

import pytest

from pce.model.queries import Constraints, PathQuery
from pce.paths.engine import PathEngine
from tests.paths.networks import SEEDS, random_constraints, random_network
from tests.paths.reference import Reference, points

SHAPES = {
    "flat": {},
    "flat with Flex-Algo": {"flex_algo": True},
    "areas": {"size": 5, "areas": 3},
    "areas with Flex-Algo": {"size": 5, "areas": 2, "flex_algo": True},
}
RANKS = {
    "igp_cost": lambda point: (point[2], point[0], point[1]),
    "delay": lambda point: (point[1], point[0], point[2]),
    "segments": lambda point: (point[0], point[2], point[1]),
}


def cases(shape):
    for seed in SEEDS:
        rng = random.Random(seed)
        topology = random_network(rng, **SHAPES[shape])
        engine, reference = PathEngine(topology, cache_bytes=0), Reference(topology)
        for source in rng.sample(list(topology.nodes), 3):
            for constraints in (Constraints(), random_constraints(rng, topology), random_constraints(rng, topology)):
                yield f"seed {seed}, from {source}: {constraints!r}", rng, engine, reference, source, constraints


@pytest.mark.parametrize("shape", SHAPES)
def test_fronts_equal_brute_force_and_replay(shape):
    for case, _, engine, reference, source, constraints in cases(shape):
        fronts = engine.fronts(source, constraints)
        assert {node: points(paths) for node, paths in fronts.items()} == reference.fronts(source, constraints), case
        assert fronts.exact
        for paths in fronts.values():
            for path in paths:
                reference.replay(source, path, constraints)


@pytest.mark.parametrize("shape", SHAPES)
def test_sources_searched_together_get_the_fronts_of_each_alone(shape):
    for case, rng, engine, _, source, constraints in cases(shape):
        sources = [source, *rng.choices(list(engine.topology.nodes), k=3)]
        together = engine.fronts_from_each(sources, constraints)
        assert together == [engine.fronts(each, constraints) for each in sources], case


@pytest.mark.parametrize("shape", SHAPES)
def test_search_for_one_destination_agrees_with_the_search_for_all(shape):
    # Within one area even ties fall the same way.
    outcome = points if "areas" in shape else list
    for case, rng, engine, _, source, constraints in cases(shape):
        fronts = engine.fronts(source, constraints)
        for destination in rng.sample(list(fronts), 4):
            front = fronts[destination]
            assert outcome(engine.fronts(source, constraints, destination)[destination]) == outcome(front), case
            for objective, rank in RANKS.items():
                query = PathQuery(source=source, destination=destination, optimize=objective, **dict(constraints))
                answer = engine.answer(query)
                best = sorted(front, key=lambda path: rank(*points([path])))[:1]
                assert outcome([answer.path] if answer.path else []) == outcome(best), case
                assert bool(answer.reason) == (answer.path is None)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_returned_list_traces_to_itself_and_passes_its_check(shape):
    for case, rng, engine, reference, source, constraints in cases(shape):
        fronts = engine.fronts(source, constraints)
        for destination in rng.sample(list(fronts), 3):
            for path in fronts[destination]:
                query = PathQuery(source=source, destination=destination, **dict(constraints))
                traced = engine.check(query, path.segments)
                assert traced.model_copy(update={"links": None}) == path, case
                assert set(traced.links) == reference.replay(source, path), case
