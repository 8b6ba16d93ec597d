from dataclasses import replace

import pce
from benchmarks.dense import STEP_US, DenseBest2Cop
from pce.generate import random_network


def test_the_benchmarks_dense_search_finds_fronts_of_the_same_size():
    drawn = random_network(40)
    links = [replace(link, delay_us=link.delay_us // STEP_US * STEP_US) for link in drawn.links.values()]
    topology = pce.Topology(drawn.nodes.values(), links)
    fronts = pce.PathFinder(topology).fronts("R0", max_segments=4, max_delay_us=100_000)
    sizes = DenseBest2Cop(topology).front_sizes("R0", 4, 100_000)
    assert sizes.tolist() == [0, *map(len, fronts.values())]
    assert sizes.max() > 1
