import copy

import pytest

from pce.model.document import (
    TopologyPatch,
    change_from_patch,
    link_ids_for,
    topology_from_document,
    topology_to_document,
)
from pce.model.errors import InvalidInputError, UnknownNameError

NODES = [{"id": "A"}, {"id": "B", "msd": 4}, {"id": "C"}]
WIRE = {"source": "A", "target": "B", "igp_cost": 10, "delay_us": 5}
BORDER = {"source": "B", "target": "X1", "domain": "X", "igp_cost": 1, "delay_us": 1}


def built(*links, **sections):
    return topology_from_document({"nodes": NODES, "links": list(links), **sections})


def patched(**patch):
    topology = built(WIRE | {"bidirectional": True, "adj_sid": 100}, border_links=[BORDER])
    return topology.changed(change_from_patch(topology, TopologyPatch(**patch)))


def test_the_reverse_swaps_addresses_and_has_no_adjacency_sid():
    extras = {"bidirectional": True, "adj_sid": 100, "local_address": "10.0.0.1", "srlgs": ["d"]}
    reverse = built(WIRE | extras).links["B-A"]
    assert (reverse.source, reverse.adj_sid, reverse.srlgs, reverse.igp_cost) == ("B", None, ("d",), 10)
    assert (reverse.local_address, reverse.remote_address) == (None, "10.0.0.1")


def test_made_up_ids_avoid_every_given_one():
    assert list(built(WIRE, WIRE, WIRE | {"id": "A-B"}).links) == ["A-B#2", "A-B#3", "A-B"]
    assert list(built(WIRE | {"id": "B-X1"}, border_links=[BORDER]).border_links) == ["B-X1#2"]
    assert link_ids_for(["a-b", "a", "c"], ["c", "b-c", "a"]) == ["a-b-c", "a-b-c#2", "c-a"]


def test_what_is_written_reads_back_and_the_input_is_left_alone():
    document = {
        "nodes": NODES,
        "links": [WIRE | {"bidirectional": True, "metrics": {"loss": 1}}],
        "border_links": [BORDER],
    }
    before = copy.deepcopy(document)
    topology = topology_from_document(document)
    assert document == before
    assert (
        topology_from_document(topology_to_document(topology) | {"revision": 3, "warnings": [], "stale": True})
        == topology
    )


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "an object"),
        ({"links": []}, "nodes is missing"),
        ({"nodes": [], "lnks": []}, 'unknown field "lnks"'),
        ({"nodes": ["A"]}, r"nodes\[0\] should be an object"),
        ({"nodes": NODES, "links": [WIRE, WIRE | {"id": "L", "igp_cost": 0}]}, r'links\[1\] \("L"\): igp_cost'),
        ({"nodes": NODES, "links": [WIRE | {"bidirectional": "maybe"}]}, "bidirectional should be true or false"),
        ({"nodes": NODES, "links": [{"bidirectional": True}]}, "source is missing"),
        ({"nodes": NODES, "links": [WIRE | {"source": ["A"]}]}, "source"),
    ],
)
def test_a_bad_document_names_the_entry(document, message):
    with pytest.raises(InvalidInputError, match=message):
        topology_from_document(document)


def test_a_patch_merges_by_id_and_null_restores_the_default():
    after = patched(nodes=[{"id": "B", "msd": None}, {"id": "D"}], links=[{"id": "A-B", "up": False}])
    assert (after.nodes["B"].msd, list(after.nodes)) == (10, ["A", "B", "C", "D"])
    assert [(link.up, link.igp_cost) for link in after.links.values()] == [(False, 10), (True, 10)]
    assert patched(links=[WIRE | {"area": None}]).links["A-B#2"].area == "0"


@pytest.mark.parametrize("order", [1, -1])
def test_a_patch_to_both_directions_joins_what_it_says_of_the_reverse(order):
    entries = [
        {"id": "A-B", "igp_cost": 7, "delay_us": 8, "adj_sid": 200, "bidirectional": True},
        {"id": "B-A", "delay_us": 9},
    ]
    links = patched(links=entries[::order]).links.values()
    assert [(link.igp_cost, link.delay_us, link.adj_sid) for link in links] == [(7, 8, 200), (7, 9, None)]


def test_a_patch_to_both_directions_adds_a_missing_reverse():
    topology = built(WIRE)
    change = change_from_patch(topology, TopologyPatch(links=[{"id": "A-B", "bidirectional": True}]))
    assert [(link.id, link.igp_cost) for link in change.links.values()] == [("B-A", 10)]


def test_removing_a_node_removes_its_links():
    after = patched(remove_nodes=["B"])
    assert (list(after.nodes), len(after.links), len(after.border_links)) == (["A", "C"], 0, 0)
    after = patched(remove_links=["B-X1", "B-A"])
    assert (list(after.links), len(after.border_links)) == (["A-B"], 0)


def test_a_patch_that_changes_nothing_is_empty():
    assert not change_from_patch(built(WIRE), TopologyPatch(nodes=[{"id": "A"}], links=[{"id": "A-B", "igp_cost": 10}]))


@pytest.mark.parametrize(
    ("patch", "error", "message"),
    [
        ({"links": [{"id": "A-b", "up": False}]}, UnknownNameError, 'did you mean "A-B"'),
        ({"remove_nodes": ["Z"]}, UnknownNameError, "unknown node"),
        ({"remove_links": ["Z"]}, UnknownNameError, "unknown link"),
        ({"links": [{"id": None, "up": False}]}, InvalidInputError, "source is missing"),
        ({"links": [{"id": "A-B", "upp": None}]}, InvalidInputError, 'unknown field "upp"'),
        ({"links": [{"id": "A-B", "igp_cost": None}]}, InvalidInputError, "igp_cost is missing"),
        ({"links": [{"id": "A-B"}], "remove_links": ["A-B"]}, InvalidInputError, "twice"),
        ({"links": [WIRE | {"target": "C"}], "remove_nodes": ["C"]}, InvalidInputError, "unknown node"),
    ],
)
def test_a_bad_patch_is_refused(patch, error, message):
    with pytest.raises(error, match=message):
        patched(**patch)


def test_marks_are_patched_in_and_null_restores_their_defaults():
    marks = {"drained": True, "flex_algo": False, "instance": "core", "flex_algo_delay_us": 3}
    plain = patched()
    marked = patched(nodes=[{"id": "A", "overload": True}], links=[{"id": "A-B", "bidirectional": True} | marks])
    assert marked.nodes["A"].overload
    assert all(getattr(link, name) == value for link in marked.links.values() for name, value in marks.items())
    undo = TopologyPatch(
        nodes=[{"id": "A", "overload": None}], links=[{"id": "A-B", "bidirectional": True} | dict.fromkeys(marks)]
    )
    assert marked.changed(change_from_patch(marked, undo)) == plain


def test_a_patch_gives_a_port_to_one_direction_only():
    links = patched(links=[{"id": "A-B", "port": "e0", "bidirectional": True}]).links
    assert (links["A-B"].port, links["B-A"].port) == ("e0", None)


@pytest.mark.parametrize(
    ("fields", "assumed"),
    [
        ({"delay_us": 9}, [False, True]),
        ({"delay_us": 5, "bidirectional": True}, [False, False]),
        ({"delay_us": 9, "delay_assumed": True}, [True, True]),
        ({"igp_cost": 9}, [True, True]),
    ],
)
def test_a_delay_that_is_patched_in_is_no_longer_assumed(fields, assumed):
    topology = built(WIRE | {"bidirectional": True, "delay_assumed": True})
    after = topology.changed(change_from_patch(topology, TopologyPatch(links=[{"id": "A-B"} | fields])))
    assert [link.delay_assumed for link in after.links.values()] == assumed


def test_unset_marks_stay_out_of_the_document_on_which_stored_digests_rest():
    document = topology_to_document(built(WIRE))
    assert list(document["nodes"][0]) == ["id", "msd", "sr", "srgb"]
    assert list(document["links"][0]) == ["id", "source", "target", "igp_cost", "delay_us", "area", "up"]
