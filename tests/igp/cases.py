"""Awkward networks, each with its `Igp`."""

import random

from pce.igp.network import Network
from pce.igp.routes import Igp
from tests.paths.networks import SEEDS, random_network


def networks(areas, flex_algo=False):
    for seed in SEEDS:
        topology = random_network(random.Random(seed), size=5, areas=areas, flex_algo=flex_algo)
        yield seed, topology, Igp(Network(topology), cache_bytes=seed % 2 << 20)
