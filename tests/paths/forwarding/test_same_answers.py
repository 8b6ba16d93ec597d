"""However a mixed network reaches the engine, by updates or as a document, the answers are the same."""

import json
from dataclasses import replace

from pce.model.document import topology_from_document, topology_to_document
from pce.model.elements import Advertisement, InstanceSids
from pce.model.queries import Constraints
from pce.model.topology import TopologyChange
from pce.paths.engine import PathEngine
from tests.paths.forwarding.cases import cases
from tests.paths.networks import mixed_constraints
from tests.paths.reference import points
from tests.routing.routers import MAX_METRIC


def edited_link(rng, topology, step):
    link = rng.choice(list(topology.links.values()))
    other = rng.choice(list(topology.links.values()))
    edits = [
        *({flag: not getattr(link, flag)} for flag in ("up", "up", "drained", "delay_assumed", "flex_algo")),
        {"igp_cost": rng.randint(1, 5)},
        {"igp_cost": MAX_METRIC},
        {"delay_us": rng.randint(0, 20)},
        {"flex_algo_delay_us": rng.choice((None, 0, 4, 30))},
        {"metrics": {"te_metric": rng.randint(0, 9)}},
        {"adj_sid": None if link.adj_sid else 200_000 + step},
        {"port": None if link.port else "patched"},
        {"instance": other.instance, "area": other.area, "level": other.level},
        {"id": f"twin{step}"},
    ]
    edited = replace(link, **rng.choice(edits))
    return TopologyChange(links={edited.id: edited if rng.random() < 0.93 else None})


def edited_node(rng, topology, step):
    node = rng.choice(list(topology.nodes.values()))
    edits = [
        *({flag: not getattr(node, flag)} for flag in ("sr", "overload", "drained", "learned", "flex_algo_transit")),
        {"sid_index": rng.choice((None, 300 + step))},
        {"flex_algo_sid_index": rng.choice((None, 400 + step))},
        {"srgb": rng.choice(((16_000, 16_022), (50_000, 50_999)))},
        {"instances": node.instances and dict.fromkeys(node.instances, InstanceSids(srgb=(60_000, 60_999)))},
        {"msd": rng.randint(1, 4)},
    ]
    if rng.random() < 0.05 and len(topology.nodes) > 4:
        attached = [key for key, link in topology.links.items() if node.id in (link.source, link.target)]
        return TopologyChange(nodes={node.id: None}, links=dict.fromkeys(attached))
    return TopologyChange(nodes={node.id: replace(node, **rng.choice(edits))})


def edited_advertisements(rng, topology, step):
    link = rng.choice(list(topology.links.values()))
    node = rng.choice([node for node in topology.nodes.values() if node.advertises] + [topology.nodes[link.source]])
    kept = [each for each in node.advertises if rng.random() < 0.7]
    if node.id == link.source:
        kind = rng.choice(("own", "default", "inter_area", "leaked", "external", "aggregate"))
        metrics = {name: rng.randint(0, 6) for name in rng.sample(list(topology.nodes), 3)}
        routes = {"metric": step} if kind in ("own", "default") else {"nodes": metrics, "sid": rng.random() < 0.8}
        kept.append(Advertisement(type=kind, instance=link.instance, area=link.area, **routes))
    elif kept:
        kept[0] = kept[0].model_copy(update={"nodes": {name: rng.randint(0, 9) for name in kept[0].nodes}})
    return TopologyChange(nodes={node.id: replace(node, advertises=tuple(kept))})


def summary(fronts):
    """All but the choice among lists that tie."""
    labelled = {
        node: [all(segment.label is not None for segment in path.segments) for path in paths]
        for node, paths in fronts.items()
    }
    return fronts.exact, {node: points(paths) for node, paths in fronts.items()}, labelled


def test_updated_engine_equals_a_fresh_one_and_leaves_the_old_one_alone():
    for case in cases(quick=30):
        rng, engine, changes = case.rng, case.engine, []
        for step in range(8):
            if not engine.topology.links:
                break
            if rng.random() < 0.7:
                engine.build()
            if rng.random() < 0.3:
                engine.warm(next(iter(engine.topology.nodes)))
            edit = rng.choice((edited_link, edited_link, edited_node, edited_node, edited_advertisements))
            changes.append(change := edit(rng, engine.topology, step))
            with case.showing(step=step, change=change):
                engine = engine.updated(engine.topology.changed(change), change)
                check_against_a_fresh_engine(case, engine)
        with case.showing(changes=changes):
            check_against_a_fresh_engine(case, case.engine)


def check_against_a_fresh_engine(case, engine):
    topology = engine.topology
    fresh, names = PathEngine(topology, threads=1), list(topology.nodes)
    for source, constraints in (
        (names[0], Constraints()),
        (case.rng.choice(names), Constraints()),
        (case.rng.choice(names), mixed_constraints(case.rng, topology)),
    ):
        with case.showing(source=source, constraints=constraints):
            fronts = engine.fronts(source, constraints)
            assert summary(fronts) == summary(fresh.fronts(source, constraints))
            for path in fronts[case.rng.choice(names)]:
                traced = fresh.trace(source, path.segments)
                assert engine.trace(source, path.segments) == traced
                assert (path.segments, path.delay_assumed) == (traced.segments, traced.delay_assumed)


def test_topology_that_is_written_and_read_back_gives_the_same_answers():
    for case in cases(quick=50):
        with case.showing():
            read_back = topology_from_document(json.loads(json.dumps(topology_to_document(case.topology))))
            assert read_back == case.topology
        engine = PathEngine(read_back, threads=1)
        for source, constraints in case.searches():
            with case.showing(source=source, constraints=constraints):
                before, after = case.engine.fronts(source, constraints), engine.fronts(source, constraints)
                assert (after.exact, dict(after)) == (before.exact, dict(before))
