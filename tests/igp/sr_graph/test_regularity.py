"""Where `Regularity` lets the rows answer, they say what the table of all segments says. That is held to the reference."""

import random
from collections import Counter
from dataclasses import replace

from pce.model.queries import Constraints
from pce.model.topology import Topology
from pce.paths.engine import PathEngine
from pce.paths.query import number_query
from tests.paths.networks import random_network
from tests.routing.networks import mixed_seeds


def nearly_ideal(rng):
    """Plain OSPF, with a few of the things that rows can hold."""
    ideal = random_network(rng, size=rng.randint(2, 6), areas=rng.randint(0, 3), flex_algo=rng.random() < 0.4)
    learned, rate = rng.random() < 0.3, rng.choice((0, 0.03, 0.1))

    def rarely():
        return rng.random() < rate

    nodes = [
        replace(node, learned=learned, overload=rarely(), drained=rarely(), sid_index=None if rarely() else number)
        for number, node in enumerate(ideal.nodes.values())
    ]
    links = [
        replace(
            link,
            igp_cost=2**24 - 1 if rarely() else link.igp_cost,
            delay_us=link.delay_us + 1,
            drained=rarely(),
            adj_sid=None if rarely() else 100_000 + number,
        )
        for number, link in enumerate(ideal.links.values())
    ]
    return Topology(nodes, links)


def fronts_by(method, engine, query):
    labels = method.run(query, None, None, None)
    return [[point[:3] for point in labels.front(node, query)] for node in range(engine.network.node_count)]


def test_rows_give_the_fronts_of_the_table_where_they_settle_and_no_better_ones_where_they_are_sound():
    met = Counter()
    for seed in mixed_seeds(500):
        rng = random.Random(seed)
        engine = PathEngine(nearly_ideal(rng), threads=1)
        searcher, links = engine._searcher, list(engine.topology.links)
        for source in engine.topology.nodes:
            asked = Constraints(exclude_link=rng.sample(links, rng.randint(0, 1)), with_labels=rng.random() < 0.2)
            query = number_query(engine.network, source, None, asked, engine._exclusions.of(asked))
            if not searcher._rows_are_sound(query):
                continue
            by_rows, by_table = (fronts_by(method, engine, query) for method in (searcher._rows, searcher._table))
            settle = searcher.rows_settle(query)
            met[settle, engine.network.has_areas] += 1
            assert by_rows == by_table or not settle, (seed, source)
            for found, best in zip(by_rows, by_table, strict=True):
                assert all(any(all(map(int.__le__, one, point)) for one in best) for point in found), (seed, source)
    assert min(met[True, False], met[True, True], met[False, True]) > 100
