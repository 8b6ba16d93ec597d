"""What SRTE+ is set beside: the LP over all waypoints written out in full, and the paper's other selections."""

from collections.abc import Iterable, Iterator
from functools import partial
from math import ceil

import highspy
import networkx
import numpy as np

from benchmarks.harness import seconds
from pce.model.demands import Demands
from pce.model.plans import PlanOptions
from pce.model.topology import Topology
from pce.traffic.instance import TrafficInstance
from pce.traffic.load import route_demands
from pce.traffic.progress import Progress
from pce.traffic.srte.planner import waypoints_of
from pce.traffic.srte.program import Program
from pce.traffic.srte.waypoints import Selection


def unpruned_mlu(topology: Topology, demands: Demands) -> tuple[float, float]:
    """A share for each demand and waypoint, under HiGHS's own settings. Returns the MLU and the solver's time alone."""
    flow = route_demands(TrafficInstance(topology, demands), [])
    waypoints = waypoints_of(flow, flow)
    pairs, nodes, links = waypoints.pairs, np.arange(len(topology.nodes)), len(topology.links)
    pair, via = np.nonzero(nodes != pairs.source[:, None])
    columns = waypoints.columns(pair, via)
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    lower = np.concatenate((np.full(links, -np.inf), np.ones(len(pairs.rate))))
    upper = np.concatenate((-flow.utilization, np.ones(len(pairs.rate))))
    highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.empty(0, np.int32), np.empty(0))
    highs.addCol(1.0, 0.0, np.inf, links, np.arange(links, dtype=np.int32), np.full(links, -1.0))
    rows = np.insert(columns.link, columns.first[1:], links + pair).astype(np.int32)
    values = np.insert(columns.change, columns.first[1:], 1.0)
    starts, zeros = (columns.first[:-1] + np.arange(len(pair))).astype(np.int32), np.zeros(len(pair))
    highs.addCols(len(pair), zeros, zeros, np.full(len(pair), np.inf), len(rows), starts, rows, values)
    solver_s = seconds(highs.run)
    return highs.getObjectiveValue(), solver_s


def other_selections(topology: Topology, demands: Demands) -> Iterator[tuple[str, float, float]]:
    """The name of each selection in section V-A, the optimum over it, and the time that column generation takes."""
    flow = route_demands(TrafficInstance(topology, demands), [])
    waypoints, options, nodes = waypoints_of(flow, flow), PlanOptions(algorithm="srte+"), len(topology.nodes)
    size, everywhere = ceil(options.beta * nodes), np.ones(nodes, np.bool_)
    graph: networkx.DiGraph[str] = networkx.DiGraph()
    graph.add_nodes_from(topology.nodes)
    dearest_first = sorted(topology.links.values(), key=lambda link: -link.igp_cost)
    graph.add_weighted_edges_from((link.source, link.target, link.igp_cost) for link in dearest_first)

    def top(scores: Iterable[float]) -> Selection:
        return Selection(np.isin(np.arange(nodes), np.argsort(list(scores), kind="stable")[-size:]), np.inf, nodes, 0)

    selections = {
        "all": Selection(everywhere, np.inf, nodes, 0),
        "stretch only": Selection(everywhere, options.alpha, nodes, 0),
        "stretch and sample": Selection(everywhere, options.alpha, size, 0),
        "degree": top(networkx.degree_centrality(graph).values()),
        "betweenness": top(networkx.betweenness_centrality(graph, weight="weight").values()),
        "random": top(np.random.default_rng(0).random(nodes).tolist()),
    }
    for name, selection in selections.items():
        program = Program(waypoints, flow.utilization)
        time_s = seconds(partial(program.lower_mlu, selection, 0.0, Progress.lasting(60)))
        yield name, program.mlu, time_s
