import pytest

import pce
from pce.formats import dump_demands, dump_topology, parse_demands
from pce.model.errors import ConflictError
from tests.traffic.networks import demands_of, network, policy
from tests.traffic.simulator import policies_after, simulate

NODES = {name: {"sid_index": index} for index, name in enumerate("ABCDE")}
TOPOLOGY = network(("AB", {"capacity_bps": 50}), "AC", "CB", ("AD", {"delay_us": 1}), "DB", "BE", "DE", nodes=NODES)
DEMANDS = parse_demands(dump_demands(demands_of(("A", "B", 80), ("C", "E", 30)), "json"), TOPOLOGY)
FASTEST = {
    "id": "fast",
    "headend": "C",
    "endpoint": "E",
    "color": 1,
    "steering": "end_to_end",
    "intent": {"optimize": "delay"},
}


def timeless(plan):
    added = {"__all__": {"id"}}
    return plan.model_dump(include={"mlu_after", "summary", "add", "remove"}, exclude={"add": added})


@pytest.fixture(scope="module")
def client(serve_for_module):
    with pce.Client(serve_for_module().url) as client:
        client.put_topology(dump_topology(TOPOLOGY, "json"))
        client.put_demands(dump_demands(DEMANDS, "json"))
        client.create_policy(FASTEST)
        yield client


@pytest.mark.parametrize("failure", [{}, {"fail_link": "B-E"}, {"fail_node": ["B"]}])
def test_load_is_the_servers_with_dynamic_policies_rerouted(client, failure):
    load = pce.TrafficPlanner(TOPOLOGY, DEMANDS, [FASTEST]).load(**failure)
    assert [each.rate_bps for each in load.policies] == [30]
    assert load.model_dump() == client.load(**failure).model_dump(exclude={"revision"})


def test_plans_and_sweeps_are_the_servers_labels_included(client):
    planner = pce.TrafficPlanner(TOPOLOGY, DEMANDS, client.policies().policies)
    options = {"iterations": 300, "target_mlu": 0.9}
    plan = planner.plan(**options, fail={"links": ["A-D"]})
    assert [segment.label for segment in plan.add[0].segment_lists[0].segments] == [16002, 16001]
    assert timeless(plan) == timeless(client.create_plan(**options, fail={"links": ["A-D"]}))
    ours, theirs = planner.sweep(**options), client.create_sweep(wait=True, **options).scenarios
    assert any(each.changes for each in ours)
    assert [(each.element, each.digest, each.mlu_after) for each in ours] == [
        (each.element, each.digest, each.mlu_after) for each in theirs
    ]


def test_a_plans_policies_give_its_load():
    shares = []
    plan = pce.TrafficPlanner(TOPOLOGY, DEMANDS, threads=1).plan(iterations=300, on_progress=shares.append)
    assert plan.mlu_after < plan.mlu_before
    assert shares and shares == sorted(shares)
    assert pce.TrafficPlanner(TOPOLOGY, DEMANDS, plan.add).load().mlu == pytest.approx(plan.mlu_after)
    assert simulate(TOPOLOGY, DEMANDS, policies_after(plan, [])).mlu == pytest.approx(plan.mlu_after)


def test_a_policy_that_is_known_to_be_broken_is_taken_and_carries_nothing():
    broken = policy("A", [{"type": "adjacency", "link": "gone", "node": "B"}], status="down")
    assert pce.TrafficPlanner(TOPOLOGY, DEMANDS, [broken]).load() == pce.TrafficPlanner(TOPOLOGY, DEMANDS).load()


@pytest.mark.parametrize(
    ("policies", "error", "words"),
    [
        ([policy("A", ["Cx", "B"])], pce.UnknownNameError, 'policy "A-B-1": unknown node "Cx"; did you mean "C"'),
        ([FASTEST, FASTEST], pce.InvalidInputError, 'policy "fast" is given twice'),
        ([FASTEST, FASTEST | {"id": "other"}], ConflictError, "has the same colour and endpoint"),
        ([FASTEST, FASTEST | {"color": "red"}], pce.InvalidInputError, r"policies\[1\].*color"),
    ],
)
def test_a_bad_policy_is_named(policies, error, words):
    with pytest.raises(error, match=words):
        pce.TrafficPlanner(TOPOLOGY, DEMANDS, policies)


def test_bad_options_are_named():
    planner = pce.TrafficPlanner(TOPOLOGY, DEMANDS)
    with pytest.raises(pce.InvalidInputError, match="target"):
        planner.plan(target=1)
    with pytest.raises(pce.InvalidInputError, match="failures"):
        planner.sweep(failures=["duct"])
    with pytest.raises(pce.UnknownNameError, match='unknown link "A-Z"'):
        planner.load(fail_link="A-Z")
    with pytest.raises(pce.InvalidInputError, match="threads must be 1 or more"):
        pce.TrafficPlanner(TOPOLOGY, DEMANDS, threads=0)
