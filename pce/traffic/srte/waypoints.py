"""Each demand's candidate waypoints (phase 1 of the paper's algorithm 1), their prices, and their LP columns."""

from typing import NamedTuple

import numpy as np

from pce.igp.ecmp import Flags, Floats, Integers
from pce.jit.kernels import lean_kernel
from pce.traffic.lp.master import Columns
from pce.traffic.routes import Routes


class Pairs(NamedTuple):
    """The demands that may move, one for each source and target."""

    source: Integers
    target: Integers
    rate: Floats
    max_delay: Integers


class Selection(NamedTuple):
    """A demand's candidates are at most `size` of the `allowed` nodes within the `stretch`, drawn at random."""

    allowed: Flags
    stretch: float
    size: int
    seed: int


class Square(NamedTuple):
    """A value for each node segment, both ways round, so that the inner loop reads along rows."""

    outward: Floats  # by start and end
    inward: Floats  # by end and start


def _square(by_start_and_end: Floats) -> Square:
    return Square(by_start_and_end, np.ascontiguousarray(by_start_and_end.T))


class Waypoints:
    """The two-segment routes of the pairs."""

    def __init__(self, routes: Routes, cost: Integers, capacity: Floats, pairs: Pairs) -> None:
        self.pairs, self._routes, self._capacity = pairs, routes, capacity
        self._delay = _square(np.where(routes.is_offered, routes.delay, np.inf).reshape(cost.shape))
        self._cost = _square(cost.astype(np.float64))

    def segment_prices(self, link_price: Floats) -> Square:
        """What a bit per second pays on each node segment, at these prices of utilisation."""
        prices = np.empty(self._cost.outward.shape)
        _price_segments(self._routes, link_price / self._capacity, prices.reshape(-1))
        return _square(prices)

    def igp_price(self, prices: Square) -> Floats:
        """What each pair pays on the IGP, which is the most that a waypoint could save it."""
        return self.pairs.rate * prices.outward[self.pairs.source, self.pairs.target]

    def cheapest(self, prices: Square, selection: Selection, pair: Integers) -> Integers:
        """The cheapest candidate of each of these pairs; its target where none is cheaper than the IGP."""
        pairs = Pairs(*(column[pair] for column in self.pairs))  # type: ignore[arg-type]
        chosen, scratch = pairs.target.copy(), np.empty(self._routes.nodes, np.int64)
        _choose(pairs, selection, prices, self._cost, self._delay, scratch, chosen)
        return chosen

    def extra_price(self, prices: Square, pair: Integers, waypoint: Integers) -> Floats:
        """What each pays by way of its waypoint, less what it pays on the IGP."""
        source, target, price = self.pairs.source[pair], self.pairs.target[pair], prices.outward
        return self.pairs.rate[pair] * (price[source, waypoint] + price[waypoint, target] - price[source, target])

    def columns(self, pair: Integers, waypoint: Integers) -> Columns:
        nodes, first = self._routes.nodes, self._routes.first
        source, target = self.pairs.source[pair], self.pairs.target[pair]
        legs = np.column_stack([source * nodes + target, source * nodes + waypoint, waypoint * nodes + target])
        most = int((first[legs + 1] - first[legs]).sum())
        columns = Columns(pair, np.zeros(len(pair) + 1, np.int64), np.empty(most, np.int64), np.empty(most))
        _fill_columns(self._routes, legs, self.pairs.rate[pair], self._capacity, np.zeros(len(self._capacity)), columns)
        return columns._replace(link=columns.link[: columns.first[-1]], change=columns.change[: columns.first[-1]])


@lean_kernel
def _price_segments(routes: Routes, price_by_bit: Floats, prices: Floats) -> None:
    for route in range(len(prices)):
        price = 0.0
        for entry in range(routes.first[route], routes.first[route + 1]):
            price += routes.share[entry] * price_by_bit[routes.port[entry]]
        prices[route] = price


@lean_kernel
def _choose(
    pairs: Pairs, selection: Selection, price: Square, cost: Square, delay: Square, nodes: Integers, chosen: Integers
) -> None:
    """A pair's sample is drawn again on each call, from a seed of its own: storing all would take nodes cubed."""
    for pair in range(len(chosen)):
        source, target = pairs.source[pair], pairs.target[pair]
        most_cost = selection.stretch * cost.outward[source, target] * (1 + 1e-12)
        least = price.outward[source, target] * (1 - 1e-9)
        # Where no sample is drawn, a node that saves nothing need not be looked at further.
        dearest = least if selection.size >= len(nodes) else np.inf
        count = 0
        for node in range(len(nodes)):
            if price.outward[source, node] + price.inward[target, node] >= dearest:
                continue
            nodes[count] = node
            count += (
                selection.allowed[node]
                & (node != source)
                & (node != target)
                & (cost.outward[source, node] + cost.inward[target, node] <= most_cost)
                & (delay.outward[source, node] + delay.inward[target, node] <= pairs.max_delay[pair])
            )
        random = np.uint64(selection.seed) + np.uint64(source * len(nodes) + target) * np.uint64(0x9E3779B97F4A7C15)
        for drawn in range(min(count, selection.size)):
            node = nodes[drawn]
            if count > selection.size:
                random = (random ^ (random >> np.uint64(31))) * np.uint64(6364136223846793005) + np.uint64(1)
                position = drawn + np.int64(random >> np.uint64(33)) % (count - drawn)
                node, nodes[position] = nodes[position], node
            if price.outward[source, node] + price.inward[target, node] < least:
                least = price.outward[source, node] + price.inward[target, node]
                chosen[pair] = node


@lean_kernel
def _fill_columns(
    routes: Routes, legs: Integers, rate: Floats, capacity: Floats, net: Floats, columns: Columns
) -> None:
    """Each column is its second and third leg, less its first."""
    count = 0
    for column in range(len(rate)):
        for leg in range(3):
            for entry in range(routes.first[legs[column, leg]], routes.first[legs[column, leg] + 1]):
                net[routes.port[entry]] += routes.share[entry] if leg else -routes.share[entry]
        for leg in range(3):
            for entry in range(routes.first[legs[column, leg]], routes.first[legs[column, leg] + 1]):
                link = routes.port[entry]
                if abs(net[link]) > 1e-12:
                    columns.link[count] = link
                    columns.change[count] = net[link] * rate[column] / capacity[link]
                    count += 1
                net[link] = 0.0
        columns.first[column + 1] = count
