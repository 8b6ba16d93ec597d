import random
from dataclasses import replace

import pytest

from pce.generate import random_network as flat_network
from pce.generate import three_layer_network
from pce.model.elements import Link, Node
from pce.model.errors import InvalidInputError
from pce.model.queries import PathQuery
from pce.model.segments import AdjacencySegment, NodeSegment
from pce.model.topology import TopologyChange
from pce.paths.engine import PathEngine
from tests.paths.networks import SEEDS, network, random_constraints, random_network
from tests.paths.reference import points


def changed(engine, change):
    return engine.updated(engine.topology.changed(change), change)


def random_change(rng, topology, step):
    link, node = rng.choice(list(topology.links.values())), rng.choice(list(topology.nodes.values()))
    others = [name for name in topology.nodes if name != link.source]
    attached = [key for key, other in topology.links.items() if node.id in (other.source, other.target)]
    new = Link(id=f"new{step}", source=link.source, target=f"new{step}", igp_cost=1, delay_us=2, area=link.area)
    edits = [
        {"up": not link.up},
        {"igp_cost": rng.randint(1, 5)},
        {"delay_us": rng.randint(0, 20)},
        {"target": rng.choice(others)},
        {"area": rng.choice(("0", "1", "9"))},
        {"id": f"twin{step}"},
    ]
    edited = replace(link, **rng.choice(edits))
    return rng.choice(
        [
            *[TopologyChange(links={edited.id: edited})] * 8,
            TopologyChange(links={link.id: None}),
            TopologyChange(nodes={node.id: replace(node, sr=not node.sr)}),
            TopologyChange(nodes={node.id: replace(node, flex_algo_sid_index=rng.choice((None, 2000 + step)))}),
            TopologyChange(nodes={node.id: None}, links=dict.fromkeys(attached)),
            TopologyChange(nodes={new.target: Node(id=new.target)}, links={new.id: new}),
        ]
    )


@pytest.mark.parametrize("shape", [{"size": 14}, {"size": 7, "areas": 3, "flex_algo": True}], ids=str)
def test_updated_engine_equals_a_fresh_one_and_leaves_the_old_one_alone(shape):
    def answers(engine, source):
        return {node: points(paths) for node, paths in engine.fronts(source).items()}

    for seed in SEEDS:
        rng = random.Random(seed)
        first = engine = PathEngine(random_network(rng, **shape))
        for step in range(12):
            if rng.random() < 0.7:
                engine.build()
            engine = changed(engine, random_change(rng, engine.topology, step))
            fresh = PathEngine(engine.topology)
            for source in rng.sample(list(engine.topology.nodes), 2):
                assert answers(engine, source) == answers(fresh, source), (seed, step)
        assert answers(first, "n0") == answers(PathEngine(first.topology), "n0")


def test_update_keeps_exactly_the_rows_whose_paths_avoid_the_link():
    engine = PathEngine(flat_network(40))
    engine.build()
    link = engine.topology.links["R3-R4"]
    users = {
        source
        for source in engine.topology.nodes
        if source != "R4" and link.id in engine.trace(source, [NodeSegment(node="R4")]).links
    }
    after = changed(engine, TopologyChange(links={link.id: replace(link, up=False)}))
    built = after.graph.algorithms[0].areas[0].built
    assert 0 < len(users) < 39
    assert {name for name, kept in zip(after.network.node_ids, built, strict=True) if not kept} == users


def test_update_inside_an_area_rebuilds_no_other():
    engine = PathEngine(three_layer_network(5, pairs=2, access=2))
    link = next(link for link in engine.topology.links.values() if link.area == "3")
    after = changed(engine, TopologyChange(links={link.id: replace(link, igp_cost=7)}))
    areas = zip(engine.network.area_ids, engine.graph.algorithms[0].areas, after.graph.algorithms[0].areas, strict=True)
    assert [name for name, old, new in areas if old is not new] == ["3"]


def test_warm_source_gives_the_answers_of_a_search():
    for seed in SEEDS:
        rng = random.Random(seed)
        topology = random_network(rng, size=12, flex_algo=True)
        warm, cold = PathEngine(topology), PathEngine(topology, cache_bytes=0)
        warm.warm("n0")
        for destination in topology.nodes:
            intent = dict(random_constraints(rng, topology), optimize=rng.choice(("igp_cost", "delay", "segments")))
            query = PathQuery(source="n0", destination=destination, **intent)
            assert warm.answer(query) == warm.cached_answer(query) == cold.answer(query), seed


def test_cached_fronts_keep_their_budget():
    engine = PathEngine(flat_network(200), cache_bytes=200_000)
    for source in engine.topology.nodes:
        engine.warm(source)
        assert engine.is_warm(source)
        assert 0 < engine.cached_bytes <= 200_000
    assert not engine.is_warm("R0")


@pytest.mark.parametrize(
    ("segments", "words"),
    [
        ([AdjacencySegment(link="B-C")], 'segment 1: link "B-C" starts at "B", but the packet is at "A"'),
        ([NodeSegment(node="B"), AdjacencySegment(link="B-C")], 'segment 2: link "B-C" is down'),
        ([AdjacencySegment(link="A-B", node="C")], 'leads to "B", not "C"'),
        ([NodeSegment(node="C")], 'the IGP has no route from "A" to "C"'),
    ],
)
def test_list_that_routers_cannot_forward_is_refused(segments, words):
    engine = PathEngine(network(("A", "B", 1, 1), ("B", "C", 1, 1, {"up": False})))
    with pytest.raises(InvalidInputError, match=words):
        engine.trace("A", segments)
    assert engine.check(PathQuery(source="A", destination="C"), segments) is None
