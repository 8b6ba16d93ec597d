"""The SR graph is a layout of what `Igp` says. A rule that changes in one and not in the other fails here."""

import random
from itertools import permutations

import pytest

from pce.igp.areas import areas_on_the_way
from pce.igp.sr_graph.algorithm import areas_of
from pce.igp.sr_graph.graph import make_sr_graph
from pce.igp.sr_graph.quotes import Quotes
from pce.model.queries import Constraints
from pce.paths.engine import PathEngine
from tests.igp.cases import networks

SHAPES = pytest.mark.parametrize(("areas", "flex_algo"), [(0, False), (0, True), (3, False), (3, True)])


def quoted_and_forwarded(igp, flex_algo):
    quotes = Quotes(igp.network, make_sr_graph(igp.network))
    for ends in permutations(range(igp.network.node_count), 2):
        if not flex_algo or igp.network.flex_algo[list(ends)].all():
            yield ends, quotes.node_segment(*ends, flex_algo), igp.node_segment(*ends, flex_algo)


def test_rows_of_one_area_hold_just_the_routes_of_the_account():
    for seed, _, igp in networks(areas=0):
        for (start, end), quote, route in quoted_and_forwarded(igp, flex_algo=False):
            assert (quote is None) == (route is None), (seed, start, end)
            if route:
                cost = igp.worst_to(end, igp.network.cost)[start]
                assert quote == (route.delay_us, cost, set(route.link.tolist())), (seed, start, end)


@SHAPES
def test_a_quote_is_just_what_routers_do(areas, flex_algo):
    for seed, _, igp in networks(areas, flex_algo):
        for ends, quote, route in quoted_and_forwarded(igp, flex_algo):
            assert (quote is None) == (route is None), (seed, ends)
            if quote:
                assert (quote.delay_us, quote.links) == (route.delay_us, set(route.link.tolist())), (seed, ends)


@SHAPES
def test_each_segment_that_the_search_offers_is_forwarded_as_quoted_and_avoids_what_is_excluded(areas, flex_algo):
    kinds = set()
    for seed, topology, igp in networks(areas, flex_algo):
        engine, network = PathEngine(topology), igp.network
        quotes = Quotes(engine.network, engine.graph)
        for source in topology.nodes:
            excluded = random.Random(seed).sample(list(topology.links), seed % 3)
            fronts = engine.fronts(source, Constraints(max_segments=1, exclude_link=excluded))
            for path in (path for paths in fronts.values() for path in paths if path.segments[0].type != "adjacency"):
                (segment,) = path.segments
                key = network.node(source), network.node(segment.node), segment.type == "flex_algo"
                assert quotes.node_segment(*key)[:2] == (path.delay_us, path.igp_cost), (seed, key)
                assert not {network.link_ids[link] for link in igp.node_segment(*key).link} & set(excluded), (seed, key)
                kinds.add(segment.type)
    assert kinds == ({"node", "flex_algo"} if flex_algo else {"node"})


def test_traffic_keeps_to_the_areas_on_the_way_where_the_sr_graph_says_so():
    counts = set()
    for seed, _, igp in networks(areas=3):
        network, graph = igp.network, make_sr_graph(igp.network)
        if Quotes(network, graph).regularity.keeps_to_nearby_areas:
            for ends in permutations(range(network.node_count), 2):
                if route := igp.node_segment(*ends, False):
                    passed = set(network.area[route.link].tolist())
                    of_ends = {area for end in ends for area in areas_of(graph.algorithms[0], end)}
                    assert passed <= areas_on_the_way(of_ends), (seed, ends)
                    counts.add(len(passed))
    assert counts >= {1, 2, 3}
