import pytest

import pce
from tests.paths.networks import network

# A to D: cheap and slow by C, or dear and fast by B, which takes two segments.
LINKS = [
    ("A", "B", 5, 10, {"affinities": ["red"], "capacity_bps": 1e9}),
    ("B", "D", 5, 10, {"capacity_bps": 1e10}),
    ("A", "C", 1, 100, {"srlgs": ["duct"], "capacity_bps": 1e9}),
    ("C", "D", 1, 100, {"capacity_bps": 1e10}),
]


@pytest.mark.parametrize(
    ("constraints", "reason"),
    [
        ({"max_delay_us": 19}, "no path keeps max_delay_us 19: the least delay within 3 segments is 20 us"),
        ({"max_cost": 1}, "no path keeps max_cost 1: the least cost within 3 segments is 2"),
        ({"max_cost": 9, "max_delay_us": 50}, "the delay bound needs a cost of 10, and the cost bound a delay of 200"),
        ({"max_delay_us": 50, "max_segments": 1}, "within 1 segment is 200 us; 2 segments would do, but max_segments"),
        ({"max_delay_us": 50, "exclude_any": ["red"]}, 'there is a path without exclude_any "red"'),
        (
            {"exclude_srlg": ["duct"], "reserved_labels": 2},
            'the path needs 2 segments, but the MSD of "A" is 3, of which reserved_labels takes 2',
        ),
        ({"min_available_bps": 5e9}, "is ruled out; there is one without min_available_bps 5"),
        ({"exclude_node": ["D"]}, 'exclude_node names the destination, "D"'),
        ({"waypoints": ["alone"]}, 'there is one without waypoints "alone"'),
        ({"min_available_bps": 5e9, "include_all": ["red"]}, 'ruled out by include_all "red" and min_available_bps'),
        ({"destination": "alone"}, 'no segment list leads from "A" to "alone" over the links that are up'),
        ({"max_hops": 1}, "no path keeps max_hops 1: the fewest hops within 3 segments are 2"),
        ({"max_te_metric": 1}, "no path keeps max_te_metric 1: the least TE metric within 3 segments is 2"),
        ({"max_te_metric": 9, "max_delay_us": 50}, "no path keeps max_delay_us 50 and max_te_metric 9 together"),
        ({"with_labels": True}, "there is one without with_labels"),
    ],
)
def test_no_path_says_why_and_what_is_possible(constraints, reason):
    finder = pce.PathFinder(network(*LINKS, nodes=[{"id": "A", "msd": 3}, {"id": "alone"}]))
    answer = finder.path(**{"source": "A", "destination": "D"} | constraints)
    assert (answer.exact, answer.path) == (True, None)
    assert reason in answer.reason


@pytest.mark.parametrize(
    ("nodes", "constraints", "reason"),
    [
        (
            {"B": {"drained": True}, "C": {"overload": True}},
            {},
            "each way takes something that is drained or overloaded",
        ),
        ({"B": {"drained": True}}, {"waypoints": ["B"]}, 'waypoint "B" is drained'),
        ({"D": {"learned": True, "sr": False}}, {}, '"D" does not run Segment Routing'),
        ({name: {"learned": True, "sr": False} for name in "BC"}, {}, "some router lacks a route or a label"),
    ],
)
def test_no_path_names_what_routers_do_not_forward_or_paths_keep_off(nodes, constraints, reason):
    learned = {name: {"learned": True, "sid_index": index} for index, name in enumerate("ABCD")}
    entries = [{"id": name} | fields for name, fields in (learned | nodes).items()]
    answer = pce.PathFinder(network(*LINKS, nodes=entries)).path("A", "D", **constraints)
    assert (answer.exact, answer.path) == (True, None)
    assert reason in answer.reason
