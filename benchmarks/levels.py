"""Queries on the table of segments: a three-layer network as IS-IS levels, beside the same links as OSPF areas."""

import random
import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from benchmarks.harness import Figure, Options, duration, main, seconds
from pce import PathFinder, Topology
from pce.generate import three_layer_network
from pce.model.elements import BACKBONE
from pce.paths.engine import compile_kernels

AREAS, QUERIES = 31, 21


def run(options: Options) -> Iterator[Figure]:
    compile_kernels()
    areas = three_layer_network(AREAS)
    links = [replace(link, level=2 if link.area == BACKBONE else 1) for link in areas.links.values()]
    finders = PathFinder(Topology(areas.nodes.values(), links), threads=1), PathFinder(areas, threads=1)
    rng, access = random.Random(0), [node for node in areas.nodes if node.startswith("ACC")]
    for objective in ("igp_cost", "delay", "hops"):
        pairs = [rng.sample(access, 2) for _ in range(QUERIES)]
        ours, beside = (
            statistics.median(seconds(partial(finder.path, *ends, optimize=objective)) for ends in pairs)
            for finder in finders
        )
        yield Figure(f"Best path by `{objective}`", duration(ours), f"as OSPF: {duration(beside)}")
    ends = rng.sample(access, 2)
    ours, beside = (seconds(partial(finder.fronts, *ends)) for finder in finders)
    yield Figure("One destination's front, without bounds", duration(ours), f"as OSPF: {duration(beside)}")


if __name__ == "__main__":
    main(run)
