"""The account of routes, shares and worst cases, against every path that the reference lists."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np
import pytest

from pce.igp.ecmp import NONE, forward, lost_shares, worst_along
from tests.igp.cases import networks
from tests.routing.routers import Routers


def spread(routers, node, end, share, shares):
    """Add each link's share of the node's traffic, and return how much of it is lost."""
    if node == end:
        return 0
    hops = routers.next_hops(node, end)
    for hop in hops:
        shares[hop.id] += share / len(hops)
    return sum(spread(routers, hop.target, end, share / len(hops), shares) for hop in hops) if hops else share


@pytest.mark.parametrize("flex_algo", [False, True])
@pytest.mark.parametrize("areas", [0, 3])
def test_a_node_segment_has_the_shares_and_the_worst_case_of_its_paths(areas, flex_algo):
    kinds = Counter()
    for seed, topology, igp in networks(areas, flex_algo):
        routers, network = Routers(topology, flex_algo), igp.network
        for start, end in product(topology.nodes, repeat=2):
            route, paths = (
                igp.node_segment(network.node(start), network.node(end), flex_algo),
                routers.branches(start, end),
            )
            kinds[min(len(paths or ()), 2)] += 1
            assert (route is None) == (paths is None), (seed, start, end)
            if paths:
                spread(routers, start, end, 1, shares := defaultdict(float))
                assert {network.link_ids[k]: share for k, share in zip(*route[:2], strict=True)} == pytest.approx(
                    shares
                )
                assert route.delay_us == max(sum(link.delay_us for link in path) for path in paths)
                costs, _ = worst_along(igp.links, route.link, network.cost[route.link])
                assert costs.max(initial=0) == max(sum(link.igp_cost for link in path) for path in paths)
    assert kinds.keys() == {0, 1, 2}


def test_all_traffic_to_a_destination_is_forwarded_or_lost_as_each_sources_would_be():
    partly_lost = 0
    for seed, topology, igp in networks(areas=4):
        routers, network = Routers(topology), igp.network
        for number, end in enumerate(topology.nodes):
            expected, load = defaultdict(float), np.zeros(network.link_count)
            lost = [spread(routers, start, end, 1, expected) for start in topology.nodes]
            forward(igp.links, igp.next_hops(number), np.ones(network.node_count), load)
            assert load == pytest.approx([expected[link] for link in topology.links]), (seed, end)
            arrives = igp.worst_to(number, network.delay) != NONE
            assert arrives.tolist() == [share == 0 for share in lost]
            assert lost_shares(igp.links, igp.lossy_links(number), arrives) == pytest.approx(lost)
            partly_lost += len(igp.lossy_links(number))
    assert partly_lost
