"""A lower bound on the MLU of any routing: the multi-commodity flow, decomposed by destination.

A column sends all traffic for one destination down one tree. The bound holds after every round, so it can be cut short.
"""

from typing import NamedTuple

import numpy as np

from pce.igp.ecmp import NONE, Floats, Integers
from pce.igp.spf import INFINITE, MAX_METRIC, Graph, distances_from, make_graph
from pce.jit.kernels import lean_kernel
from pce.traffic.load import Flow
from pce.traffic.lp.master import TOLERANCE, Columns, Master, heat, minimise
from pce.traffic.progress import Progress


class Bracket(NamedTuple):
    """The least MLU of any routing lies between these."""

    lower: float
    upper: float

    @property
    def is_tight(self) -> bool:
        return self.upper - self.lower <= TOLERANCE * self.upper


def bracket_optimum(flow: Flow, progress: Progress, decide: float | None = None) -> Bracket:
    """For the traffic that `flow` delivers. With `decide`, stop once it is known which side of that the optimum is."""
    if flow.mlu == 0:
        return Bracket(0.0, 0.0)
    trees = _Trees(flow)
    first_bound, default = trees.cheapest(heat(flow.port_utilization, 50.0))
    master = Master(default.sum(axis=0), len(default))

    def pricing(prices: Floats) -> tuple[float, Columns]:
        paid, change = trees.cheapest(prices)
        change -= default
        groups = np.flatnonzero(change @ master.link_price + master.group_price < -1e-9 * master.mlu)
        column, link = np.nonzero(np.abs(change[groups]) > 1e-14 * master.mlu)
        first = np.searchsorted(column, np.arange(len(groups) + 1))
        return paid, Columns(groups, first, link, change[groups[column], link])

    def bracket(mlu: float, bound: float) -> Bracket:
        upper = min(mlu, flow.mlu)
        return Bracket(min(max(bound, first_bound), upper), upper)

    def is_enough(mlu: float, bound: float) -> bool:
        known = bracket(mlu, bound)
        return known.is_tight or (decide is not None and not known.lower <= decide < known.upper)

    bound = minimise(master, pricing, progress, is_enough)
    return bracket(master.mlu, bound)


class _Trees:
    def __init__(self, flow: Flow) -> None:
        instance = flow.instance
        self._instance, self._network, self._capacity = instance, instance.network, instance.capacity
        self._rates = np.ascontiguousarray(instance.rate_matrix(flow.delay != NONE).T)
        self._destinations = np.flatnonzero(self._rates.any(axis=1)).tolist()

    def cheapest(self, prices: Floats) -> tuple[float, Floats]:
        """The bound that these prices give, and the utilisation that each destination's cheapest tree causes."""
        network, nodes = self._network, len(self._rates)
        up = np.flatnonzero(network.up)
        by_bit = prices[network.port[up]] / self._capacity[up]
        metric = np.maximum(by_bit / by_bit.max() * MAX_METRIC, 1).astype(np.int64)
        forwards = make_graph(nodes, network.source[up], network.target[up], metric, up)
        backwards = make_graph(nodes, network.target[up], network.source[up], metric, up)
        load = np.zeros((len(self._destinations), len(prices)))
        for row, destination in zip(load, self._destinations, strict=True):
            distance = distances_from(backwards, destination)
            _load_tree(forwards, distance, np.argsort(-distance), self._rates[destination].copy(), row)
            row[:] = self._instance.by_port(row)
        # The trees are the cheapest at the rounded prices, so it is at those that the bound holds.
        by_port = np.zeros(len(prices))
        by_port[network.port[up]] = metric
        priced = np.flatnonzero(by_port)
        paid = float(load.sum(axis=0)[priced] @ by_port[priced]) / float(self._capacity[priced] @ by_port[priced])
        load /= self._capacity
        return paid, load


@lean_kernel
def _load_tree(graph: Graph, distance: Integers, furthest_first: Integers, inflow: Floats, load: Floats) -> None:
    for node in furthest_first:
        if distance[node] >= INFINITE:
            continue
        for arc in range(graph.first[node], graph.first[node + 1]):
            if distance[graph.head[arc]] + graph.metric[arc] == distance[node]:
                load[graph.link[arc]] += inflow[node]
                inflow[graph.head[arc]] += inflow[node]
                break
