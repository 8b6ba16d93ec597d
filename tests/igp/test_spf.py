import networkx as nx
import numpy as np
import pytest

from pce.igp.spf import INFINITE, distances_from, make_graph


@pytest.mark.parametrize("seed", range(10))
def test_distances_equal_those_of_networkx(seed):
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(300, size=(2, 1200))
    metric, blocked = 2 ** rng.integers(24, size=1200) - 1, (rng.random(1200) < 0.2).astype(np.uint8)
    reference = nx.MultiDiGraph()
    reference.add_node(0)
    reference.add_weighted_edges_from(np.column_stack((tail, head, metric))[blocked == 0].tolist())
    expected = nx.single_source_dijkstra_path_length(reference, 0)
    found = distances_from(make_graph(300, tail, head, metric, np.arange(1200)), 0, blocked)
    assert found.tolist() == [expected.get(node, INFINITE) for node in range(300)]
