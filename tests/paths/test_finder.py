import csv
import gzip
import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest

import pce
from pce.generate import random_network
from tests.paths.networks import network
from tests.paths.reference import points

DIAMOND = [("A", "B", 1, 1000), ("B", "D", 1, 1000), ("A", "C", 1, 10_000), ("C", "D", 1, 10_000)]


def chain(length, cost=1, delay=100):
    return [(f"n{number}", f"n{number + 1}", cost, delay) for number in range(length)]


def ends(path):
    return [(segment.type, segment.node) for segment in path.segments]


@pytest.mark.parametrize("name", ["sprint", "americas", "zipf1000", "uniform1000"])
def test_fronts_equal_those_of_the_authors_program(shared_data, name):
    expected = defaultdict(lambda: defaultdict(list))
    with gzip.open(shared_data / "paths" / f"{name}.fronts.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            point = int(row["segments"]), int(row["delay_us"]), int(row["igp_cost"])
            expected[row["source"]][row["destination"]].append(point)
    finder = pce.PathFinder(pce.read_topology(shared_data / "paths" / f"{name}.txt"))
    assert len(expected) == 3
    for source, fronts in finder.all_fronts(expected, max_segments=9, max_delay_us=99_900):
        found = {node: front for node, paths in fronts.items() if (front := points(paths))}
        assert found == {node: sorted(front) for node, front in expected[source].items()}


def test_long_chain_takes_one_segment():
    finder = pce.PathFinder(network(*chain(11), nodes=[{"id": "n0", "msd": 3}]))
    (path,) = finder.fronts("n0")["n11"]
    assert (ends(path), path.delay_us, path.igp_cost) == ([("node", "n11")], 1100, 11)


def test_node_segment_quotes_the_slowest_ecmp_branch():
    path = pce.PathFinder(network(*DIAMOND)).path("A", "D", with_links=True).path
    assert (ends(path), path.delay_us) == ([("node", "D")], 20_000)
    assert set(path.links) == {"A-B", "B-D", "A-C", "C-D"}


def test_delay_bound_pins_the_fast_branch():
    path = pce.PathFinder(network(*DIAMOND)).path("A", "D", max_delay_us=5000).path
    assert (ends(path), path.delay_us) == ([("node", "B"), ("node", "D")], 2000)


def test_exclusion_rules_out_a_segment_with_any_branch_on_it():
    path = pce.PathFinder(network(*DIAMOND)).path("A", "D", exclude_link=["B-D"]).path
    assert ends(path) == [("node", "C"), ("node", "D")]


def test_largest_costs_do_not_overflow():
    finder = pce.PathFinder(network(*chain(300, cost=2**24 - 2, delay=10**9)))
    assert points(finder.fronts("n0")["n300"]) == [(1, 300 * 10**9, 300 * (2**24 - 2))]
    assert finder.path("n0", "n300", optimize="delay").path.igp_cost == 300 * (2**24 - 2)


def test_link_of_maximum_metric_takes_an_adjacency_segment():
    (path,) = pce.PathFinder(network(*chain(2, cost=2**24 - 1))).fronts("n0")["n2"]
    assert (ends(path), path.igp_cost) == ([("adjacency", "n1"), ("adjacency", "n2")], 2 * (2**24 - 1))


def test_label_comes_from_the_srgb_of_the_router_that_reads_it():
    nodes = [{"id": "B", "sid_index": 0, "srgb": [[20_000, 20_999]]}, {"id": "D", "sid_index": 4}]
    finder = pce.PathFinder(network(*DIAMOND, nodes=nodes))
    assert [segment.label for segment in finder.path("A", "D", optimize="delay").path.segments] == [16_000, 20_004]
    assert finder.path("A", "C").path.segments[0].label is None


def test_router_with_more_neighbours_than_a_word_has_bits():
    spokes = [("hub", f"n{number}", 1, number) for number in range(150)]
    fronts = pce.PathFinder(network(*spokes)).fronts("n0")
    assert all(points(fronts[f"n{number}"]) == [(1, number, 2)] for number in range(1, 150))


def test_exclusion_is_seen_on_each_of_more_branches_than_a_word_has_bits():
    branches = [(end, f"m{number}", 1, 100) for number in range(130) for end in "AB"]
    finder = pce.PathFinder(network(*branches, ("B", "C", 1, 100), ("A", "x", 1, 100)))
    assert len(finder.path("A", "C", exclude_link=["A-x"]).path.segments) == 1
    for number in range(130):
        for link in (f"A-m{number}", f"m{number}-B"):
            path = finder.path("A", "C", exclude_link=[link], with_links=True).path
            assert len(path.segments) == 2
            assert link not in path.links


def test_queries_between_the_same_ends_keep_their_own_exclusions():
    finder = pce.PathFinder(network(*DIAMOND))
    for excluded, delay_us in 2 * [("B", 20_000), ("C", 2000)]:
        assert finder.path("A", "D", exclude_node=[excluded], max_delay_us=delay_us).path.delay_us == delay_us


def test_bounds_apply_to_all_legs_together():
    finder = pce.PathFinder(network(*chain(3, delay=15_000)))
    assert finder.path("n0", "n3", waypoints=["n1", "n2"], max_delay_us=20_000).path is None
    assert finder.path("n0", "n3", waypoints=["n1", "n2"], max_segments=2).path is None
    assert finder.path("n0", "n3", waypoints=["n1", "n2"], max_delay_us=45_000).path.delay_us == 45_000


def test_flex_algo_saves_a_segment():
    nodes = [{"id": name, "flex_algo_sid_index": 100 + index} for index, name in enumerate("ABCD")]
    finder = pce.PathFinder(network(*DIAMOND, nodes=nodes))
    (segment,) = finder.path("A", "D", max_delay_us=5000).path.segments
    assert (segment.type, segment.label) == ("flex_algo", 16_103)
    assert len(finder.path("A", "D", max_delay_us=5000, flex_algo=False).path.segments) == 2


def test_fronts_are_a_mapping_of_the_other_nodes():
    fronts = pce.PathFinder(network(*DIAMOND, nodes=[{"id": "alone"}])).fronts("A")
    assert (sorted(fronts), len(fronts)) == (["B", "C", "D", "alone"], 4)
    assert fronts["alone"] == fronts["A"] == []
    assert fronts.get("nowhere") is None
    with pytest.raises(KeyError, match=r'^unknown node "nowhere"'):
        fronts["nowhere"]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"waypoints": ["b"]}, pce.UnknownNameError, '"b"'),
        ({"exclude_any": ["red"]}, pce.UnknownNameError, 'affinity "red"'),
        ({"exclude_link": ["A-D"]}, pce.UnknownNameError, '"A-D"'),
        ({"exclude_srlg": ["duct"]}, pce.UnknownNameError, '"duct"'),
        ({"max_dealy_us": 5}, pce.InvalidInputError, "max_dealy_us"),
        ({"max_delay_us": -1}, pce.InvalidInputError, "max_delay_us"),
        ({"waypoints": ["C"]}, pce.InvalidInputError, '"C" cannot be a waypoint'),
    ],
)
def test_bad_query_names_its_fault(arguments, error, words):
    finder = pce.PathFinder(network(*DIAMOND, nodes=[{"id": "C", "sr": False}]))
    for ask in (finder.path, finder.fronts):
        with pytest.raises(error, match=words):
            ask("A", "D", **arguments)


def test_threads_give_the_answers_of_one():
    topology = random_network(150, seed=1)
    targets = random.Random(0).sample(list(topology.nodes), 5)
    alone, shared = pce.PathFinder(topology, threads=1), pce.PathFinder(topology, threads=4)
    expected = [[alone.fronts(source)[target] for target in targets] for source in topology.nodes]
    assert [[fronts[target] for target in targets] for _, fronts in shared.all_fronts()] == expected
    with ThreadPoolExecutor(8) as pool:
        singly = pool.map(lambda source: [shared.fronts(source, end)[end] for end in targets], topology.nodes)
        assert list(singly) == expected
