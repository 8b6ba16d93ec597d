from itertools import product

import highspy
import pytest

from pce.generate import gravity_demands, random_network
from pce.model.plans import PlanRequest
from pce.traffic.instance import TrafficInstance
from pce.traffic.load import route_demands
from pce.traffic.lp.bound import bracket_optimum
from pce.traffic.planning import make_plan
from pce.traffic.progress import Progress
from tests.traffic.mols.test_mols import confirmed
from tests.traffic.networks import demands_of, network, policy, random_case, read_instance, reference_rows
from tests.traffic.simulator import Simulator, distances, policies_after, simulate


def srte(topology, demands, installed=(), **options):
    return confirmed(topology, demands, installed, algorithm="srte+", **options)


def routed_rates(topology, demands):
    rates = {}
    for row, delay in enumerate(simulate(topology, demands).delays):
        pair = demands.nodes[demands.source[row]], demands.nodes[demands.target[row]]
        if delay is not None and pair[0] != pair[1]:
            rates[pair] = rates.get(pair, 0) + float(demands.rate_bps[row])
    return rates


def least_mlu(highs, topology, loads):
    mlu = highs.addVariable()
    for link_id, terms in loads.items():
        highs.addConstr(highs.qsum([*terms, -topology.links[link_id].capacity_bps * mlu]) <= 0)
    highs.minimize(mlu)
    return highs.getObjectiveValue()


def new_program():
    highs = highspy.Highs()
    highs.silent()
    return highs


def two_segment_optimum(topology, demands, most_stretch=None):
    """The paper's program, written out in full."""
    highs, simulator, nodes = new_program(), Simulator(topology), topology.nodes
    loads = {link_id: [] for link_id in topology.links}
    cost = {name: distances(simulator.links, {name: 0}, backwards=False) for name in nodes}
    for (source, target), rate in routed_rates(topology, demands).items():
        can_steer = nodes[source].sr and nodes[source].msd > 1 and nodes[target].sr
        parts = []
        for via in nodes:
            route = simulator.route_of(policy(source, [via, target]))
            if not route or via == source or not (via == target or (can_steer and nodes[via].sr)):
                continue
            if most_stretch is None or cost[source][via] + cost[via][target] <= most_stretch * cost[source][target]:
                parts.append(highs.addVariable())
                for link_id, share in route.shares.items():
                    loads[link_id].append(share * parts[-1])
        highs.addConstr(highs.qsum(parts) == rate)
    return least_mlu(highs, topology, loads)


def flow_optimum(topology, demands):
    """The multi-commodity flow, with a variable for each destination and link."""
    highs, rates = new_program(), routed_rates(topology, demands)
    links = [link for link in topology.links.values() if link.up]
    flow = {(node, link.id): highs.addVariable() for node, link in product(topology.nodes, links)}
    for destination, node in product(topology.nodes, repeat=2):
        terms = [
            flow[destination, link.id] * (1 if link.source == node else -1)
            for link in links
            if node in (link.source, link.target)
        ]
        if node != destination and terms:
            highs.addConstr(highs.qsum(terms) == rates.get((node, destination), 0))
    return least_mlu(highs, topology, {link.id: [flow[node, link.id] for node in topology.nodes] for link in links})


@pytest.mark.parametrize("areas", [False, True])
def test_srte_reaches_the_optimum_of_the_full_program(areas):
    for seed in range(8):
        topology, demands, _ = random_case(seed, areas)
        assert srte(topology, demands).mlu_after == pytest.approx(two_segment_optimum(topology, demands), rel=2e-3)


def test_pricing_a_few_pairs_at_a_time_reaches_the_same_optimum(monkeypatch):
    topology = random_network(30, seed=2)
    demands = gravity_demands(topology, seed=2)
    whole = make_plan(topology, demands, (), PlanRequest(algorithm="srte+", time_limit_s=600))
    monkeypatch.setattr("pce.traffic.srte.program._WAYPOINTS_A_BLOCK", 30 * 20)
    assert srte(topology, demands, time_limit_s=600).mlu_after == pytest.approx(whole.mlu_after, rel=2e-3)
    assert whole.mlu_after < 0.9 * whole.mlu_before


def test_without_refinement_alpha_bounds_the_waypoints():
    for seed in range(6):
        topology, demands, _ = random_case(seed)
        plan = srte(topology, demands, alpha=1.5, beta=1, refine=False)
        assert plan.mlu_after == pytest.approx(two_segment_optimum(topology, demands, 1.5), rel=2e-3)


def test_beta_bounds_the_sample_and_the_seed_chooses_it():
    topology = network("AB", *(wire for via in "PQRSTUVW" for wire in (f"A{via}", f"{via}B")))
    samples = set()
    for seed in range(6):
        plan = srte(topology, demands_of(("A", "B", 400)), alpha=2, beta=0.3, refine=False, seed=seed)
        assert plan.mlu_after == pytest.approx(1)
        samples.add(tuple(each.segments[0].node for each in plan.add[0].segment_lists))
    assert {len(sample) for sample in samples} == {4}
    assert len(samples) > 2


def test_weights_are_integers_in_lowest_terms_and_other_demands_stay_on_the_igp():
    topology = network(("AB", {"capacity_bps": 300}), "AC", "CB", "BD")
    (added,) = srte(topology, demands_of(("A", "B", 200), ("B", "D", 10), ("D", "B", 10))).add
    assert [(each.weight, [s.node for s in each.segments]) for each in added.segment_lists] == [
        (3, ["B"]),
        (1, ["C", "B"]),
    ]


def test_srte_keeps_every_rule_on_random_networks():
    improved = 0
    for seed in range(30):
        topology, demands, installed = random_case(seed, seed % 5 == 0, bounds=seed % 2, policies=seed % 3 * 4)
        plan = srte(topology, demands, installed, max_changes=[None, None, 1, 3][seed % 4])
        improved += plan.mlu_after < plan.mlu_before
    assert improved >= 20


def test_a_target_takes_fewer_policies_and_a_second_plan_changes_nothing():
    topology, demands, _ = random_case(7)
    best = srte(topology, demands)
    modest = srte(topology, demands, target_mlu=(best.mlu_before + best.mlu_after) / 2)
    assert modest.target_met
    assert 0 < len(modest.add) < len(best.add)
    again = srte(topology, demands, policies_after(best))
    assert again.add == again.remove == []


def test_the_lower_bound_is_the_multi_commodity_flow_optimum():
    for seed in range(10):
        topology, demands, _ = random_case(seed, seed % 2)
        bracket = bracket_optimum(route_demands(TrafficInstance(topology, demands), []), Progress.lasting(600))
        optimum = flow_optimum(topology, demands)
        assert bracket.is_tight
        assert optimum * (1 - 1e-4) <= bracket.lower <= optimum * (1 + 1e-9)


def test_a_bound_that_is_cut_short_still_holds():
    topology, demands, _ = random_case(7)
    bracket = bracket_optimum(route_demands(TrafficInstance(topology, demands), []), Progress.lasting(0))
    assert 0 < bracket.lower <= flow_optimum(topology, demands) <= bracket.upper
    assert not bracket.is_tight


def test_a_plan_says_when_no_routing_fits():
    request = PlanRequest(iterations=100, lower_bound=True, lower_bound_time_limit_s=600)
    plan = make_plan(network("AB", "AC", "CB"), demands_of(("A", "B", 300)), (), request)
    assert dict(plan.lower_bound) == pytest.approx({"mlu": 1.5, "exact": True, "gap": 0.5, "fits": False}, rel=1e-4)
    assert "No routing can fit the traffic" in plan.summary


@pytest.mark.parametrize("name", ["Abilene", "Geant2012", "Chinanet", "Dfn"])
def test_real_networks_reach_the_reference_optima(shared_data, name):
    row = reference_rows(shared_data)[name]
    plan = srte(*read_instance(shared_data, name), time_limit_s=600, lower_bound=True, lower_bound_time_limit_s=600)
    assert plan.mlu_after == pytest.approx(float(row["two_segment_lp_mlu"]), rel=2e-3)
    assert plan.lower_bound.mlu == pytest.approx(float(row["optimal_mlu"]), rel=2e-4)
