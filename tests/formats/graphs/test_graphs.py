"""GML, GraphML, node-link JSON, RFC 8345 and YAML."""

import copy
import json
import math
import random

import networkx as nx
import pytest

from pce.formats import parse_topology
from pce.model.errors import InvalidInputError
from tests.formats.samples import LINKS, YANG_NETWORK, links_of


def read(content, **options):
    return parse_topology((content if isinstance(content, str) else json.dumps(content)).encode(), **options)


NETWORKX_WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "edges": lambda graph: nx.node_link_data(graph, edges="edges"),
    "links": lambda graph: nx.node_link_data(graph, edges="links"),
}


@pytest.mark.parametrize("writer", NETWORKX_WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_what_networkx_writes_is_read_as_it_holds_it(writer, kind):
    draw, graph = random.Random(1), kind()
    names = ["São Paulo", 'a "b" & <c>', "NA", "7", "alone"]
    graph.add_nodes_from(names, Latitude=48.137, Longitude=-11.5)
    for _ in range(20):
        graph.add_edge(
            *draw.choices(names[:4], k=2), weight=draw.randint(1, 9), delay_ms=draw.randint(1000, 9000) / 1000
        )
    expected = [
        (a, b, data["weight"], round(data["delay_ms"] * 1000))
        for a, b, data in graph.to_directed().edges(data=True)
        if a != b
    ]
    topology = read(NETWORKX_WRITERS[writer](graph))
    assert sorted(links_of(topology)) == sorted(expected)
    assert [(node.id, node.lat, node.lon) for node in topology.nodes.values()] == [
        (name, 48.137, -11.5) for name in names
    ]


def test_gml_keeps_repeated_labels_lists_and_undeclared_parallel_edges():
    topology = read(
        'graph [ node [ id 0 label "X" ] node [ id 1 label "X" ] node [ id 2 ] # a comment\n'
        'edge [ source 0 target 1 srlg "a" srlg "b" LinkSpeed "10" LinkSpeedUnits "G" ]\n'
        'edge [ source 0 target 1 LinkSpeed "2.5" LinkSpeedUnits "G" LinkSpeedRaw 2500000000.0 ] directed 1 ]'
    )
    assert [(node.id, node.name) for node in topology.nodes.values()] == [("X", None), ("X#2", "X"), ("2", None)]
    assert [(link.srlgs, link.capacity_bps) for link in topology.links.values()] == [(("a", "b"), 1e10), ((), 2.5e9)]


def test_graphml_from_yed_has_labels_groups_and_mixed_directions():
    text = """<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml xmlns:y="y"><key id="g" for="node"/>
    <graph edgedefault="undirected">
      <node id="n0">
        <data key="g"><y:ShapeNode><y:NodeLabel>Oslo<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
      <node id="n1">
        <graph><node id="n1::n0"><data key="g"><y:NodeLabel>Bergen</y:NodeLabel></data></node></graph></node>
      <edge source="n0" target="n1::n0" directed="true"/>
    </graph></graphml>"""
    assert list(read(text).links) == ["Oslo-Bergen"]
    assert len(read(text.replace(' directed="true"', "")).links) == 2


def test_d3_links_name_nodes_by_position_and_need_the_format():
    document = {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 0, "target": 1}]}
    assert list(read(document, format="node-link", direction="one").links) == ["A-B"]
    document["nodes"] = [{"id": "A"}, {"id": "B"}]
    with pytest.raises(InvalidInputError, match="option format to node-link"):
        read(document)
    assert list(read(document, format="node-link").links) == ["A-B", "B-A"]


def test_node_link_may_have_nan_only_where_no_number_is_needed():
    nodes = [{"id": "A", "lon": math.nan, "population": math.nan}, {"id": "B"}]
    assert read({"nodes": nodes, "edges": []}).nodes["A"].lon is None
    with pytest.raises(InvalidInputError, match=r'edges\[0\]: delay_ms "nan" is not a number'):
        read({"nodes": nodes, "edges": [{"source": "A", "target": "B", "delay_ms": math.nan}]})


def networks(*listed):
    return {"ietf-network:networks": {"network": list(listed)}}


def test_rfc8345_reads_the_chosen_network_or_the_only_routed_one():
    other = {"network-id": "fibre", "node": [{"node-id": "X"}]}
    with pytest.raises(InvalidInputError, match='set the option network to one of "fibre", "alps"'):
        read(networks(other, YANG_NETWORK))
    routed = networks(other, YANG_NETWORK | {"network-types": {"ietf-l3-unicast-topology:l3-unicast-topology": {}}})
    assert links_of(read(routed)) == LINKS
    assert list(read(routed, network="fibre").nodes) == ["X"]
    with pytest.raises(InvalidInputError, match='no network "fiber"'):
        read(routed, network="fiber")


def test_rfc8345_attributes_come_in_their_own_units():
    network = copy.deepcopy(YANG_NETWORK)
    point = {"tp-id": "e0", "l3t:l3-termination-point-attributes": {"ip-address": ["10.0.0.1"]}}
    network["node"][0] |= {"l3t:l3-node-attributes": {"router-id": ["192.0.2.1"]}, "nt:termination-point": [point]}
    first, second, *_ = network["ietf-network-topology:link"]
    first["source"]["source-tp"] = "e0"
    first["ietf-te-topology:te"]["oper-status"] = "down"
    first["ietf-te-topology:te"]["te-link-attributes"] |= {
        "max-link-bandwidth": {"te-bandwidth": {"generic": "0x1p10"}},
        "te-srlgs": {"value": [7]},
    }
    second["ietf-l2-topology:l2-link-attributes"] = {"rate": "1000"}
    topology = read({"ietf-restconf:data": networks(network)})
    first, second, *_ = topology.links.values()
    assert (first.capacity_bps, first.srlgs, first.up, first.local_address) == (8192, ("7",), False, "10.0.0.1")
    assert (second.capacity_bps, topology.nodes["Zürich"].router_id) == (1e6, "192.0.2.1")


def test_yaml_keeps_names_as_written_and_allows_modest_aliases():
    topology = read(
        "nodes: [{id: NO}, {id: 010, srgb: [100, 200]}, {id: 1.10, name: ~}]\n"
        "links:\n- &usual {source: NO, target: 010, igp_cost: 5, delay_us: 1, capacity_bps: 1e10, up: off}\n"
        "- {<<: *usual, target: 1.10}\n"
    )
    assert links_of(topology) == [("NO", "010", 5, 1), ("NO", "1.10", 5, 1)]
    assert {(link.capacity_bps, link.up) for link in topology.links.values()} == {(1e10, False)}


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(30))
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n},' * 9}]}}\n" for n in range(30))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ALIAS_BOMB, "aliases make the file far larger"),
        (MERGE_BOMB, "aliases make the file far larger"),
        ("nodes: &a [*a]", "no finished anchor"),
        ("nodes: !!python/object/apply:builtins.list []", "line 1: YAML tags"),
        ("nodes: " + "[" * 100, "nested"),
        ("nodes: []\nnodes: []", "repeated"),
        ("nodes: []\n---\nnodes: []", "2 documents"),
        ("nodes:\n\t- id: A", "line 2: .*not tabs"),
        ('<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entities and DTDs are refused"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "other.xml">]><graphml>&a;</graphml>', "entities and DTDs are refused"),
        ('<!DOCTYPE g SYSTEM "g.dtd"><graphml><graph><node id="&a;"/></graph></graphml>', "undefined entity"),
        ("<graphml>" + "<a>" * 5000, "nested"),
        ("<html></html>", "not GraphML"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ('<graphml><graph id="a"/><graph id="b"/></graphml>', "several networks"),
        (
            '<graphml><graph><node id="A"/>\n<edge source="A" target="a"/></graph></graphml>',
            'line 2: .*did you mean "A"',
        ),
        ('<graphml><node id="A"/><graph/></graphml>', "outside a graph"),
        ("graph [ node [ id 0 ]\nnode [ id 0 ] ]", 'line 2: node id "0" is repeated'),
        ("graph [" + " a [" * 5000, "nested"),
        ("graph [ node [ id 0 ] node [ id 1 ]\n\nedge [ source 0 target 1 delay 5 ] ]", "line 3: .*no unit"),
        (networks(YANG_NETWORK | {"node": []}), r"link\[0\]: its source is an unknown node"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_malformed_and_explosive_files_are_refused(content, message):
    with pytest.raises(InvalidInputError, match=message):
        read(content)
