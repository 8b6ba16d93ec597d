import random

import pytest

from pce.igp.network import Network
from pce.igp.routes import Igp
from tests.paths.networks import SEEDS, random_network
from tests.routing.routers import Routers


@pytest.mark.parametrize("flex_algo", [False, True])
@pytest.mark.parametrize("areas", [0, 3])
def test_first_hops_equal_those_of_each_routers_own_table(areas, flex_algo):
    for seed in SEEDS:
        topology = random_network(random.Random(seed), size=6, areas=areas, flex_algo=flex_algo)
        network, routers = Network(topology), Routers(topology, flex_algo)
        for end in topology.nodes:
            found = [network.link_ids[link] for link in Igp(network).next_hops(network.node(end), flex_algo)]
            expected = {hop.id for node in topology.nodes for hop in routers.next_hops(node, end)}
            assert sorted(found) == sorted(expected), (seed, end)
            senders = [topology.links[key].source for key in found]
            assert not any(topology.links[key].target in senders[:position] for position, key in enumerate(found))
