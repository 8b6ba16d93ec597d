from collections import defaultdict

import networkx as nx
import pytest

from pce.formats import read_demands, read_topology
from pce.model.errors import InvalidInputError


def utilisation(topology, demands, failed=()):
    """The largest under ECMP, by following each demand hop by hop."""
    graph = nx.DiGraph(
        (link.source, link.target) for link in topology.links.values() if {link.source, link.target} != set(failed)
    )
    hops, load = dict(nx.all_pairs_shortest_path_length(graph)), defaultdict(float)

    def forward(node, target, rate):
        nearer = [other for other in graph[node] if hops[other][target] < hops[node][target]]
        for other in nearer:
            load[node, other] += rate / len(nearer)
            forward(other, target, rate / len(nearer))

    for source, target, rate in zip(demands.source, demands.target, demands.rate_bps, strict=True):
        forward(demands.nodes[source], demands.nodes[target], rate)
    return max(load[link.source, link.target] / link.capacity_bps for link in topology.links.values())


@pytest.mark.parametrize("name", ["geant", "abilene", "germany50"])
def test_a_network_carries_its_own_demands_at_just_under_80_percent(name):
    topology = read_topology(f"topohub:sndlib/{name}")
    assert 0.72 < utilisation(topology, read_demands(f"topohub:sndlib/{name}", topology)) <= 0.8


def test_one_failure_overloads_geant():
    topology = read_topology("topohub:sndlib/geant")
    assert utilisation(topology, read_demands("topohub:sndlib/geant", topology), ("at1.at", "ch1.ch")) > 1


@pytest.mark.parametrize("name", ["backbone/europe", "topozoo/Abilene", "gabriel/25/0"])
def test_every_attribute_is_set_and_each_rule_is_reported(name):
    topology = read_topology(f"topohub:{name}")
    assert [node.sid_index for node in topology.nodes.values()] == list(range(1, len(topology.nodes) + 1))
    assert len({(link.source, link.adj_sid) for link in topology.links.values()}) == len(topology.links)
    assert {link.capacity_bps for link in topology.links.values()} == {1e11}
    assert sum(warning.startswith("TopoHub has no") for warning in topology.warnings) == 4


def test_a_wrong_name_gets_near_matches_and_is_never_a_path():
    with pytest.raises(InvalidInputError, match='did you mean "sndlib/geant"'):
        read_topology("topohub:geant")
    with pytest.raises(InvalidInputError, match="unknown TopoHub network"):
        read_topology("topohub:../data/sndlib/geant")
    with pytest.raises(InvalidInputError, match="no demands"):
        read_demands("topohub:topozoo/Abilene", read_topology("topohub:topozoo/Abilene"))
