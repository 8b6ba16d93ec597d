"""The linear program that SRTE+ and the lower bound share, solved by column generation with HiGHS.

Each group of traffic starts on a default routing. A column is another routing of one group, written as the change
that it makes to each link's utilisation, and the columns of a group take at most all of it between them. A group gets
its row only with its first column, so the program stays as small as the part of the traffic that has to move.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pce.igp.ecmp import NONE, Floats, Integers
from pce.traffic.progress import Progress

TOLERANCE = 1e-4

# HiGHS's tolerances are absolute, and a single demand can be a millionth of a link.
_FULL_SCALE = 1000.0
_SECONDS_BETWEEN_CHECKS = 1.0
_PRIMAL_SIMPLEX = 4


class Columns(NamedTuple):
    """Column j belongs to `group[j]`, and its entries are `first[j]` up to `first[j + 1]`."""

    group: Integers
    first: Integers
    link: Integers
    change: Floats


class Master:
    """Minimises the MLU. After `hold`, it keeps to an MLU and minimises how many groups leave their default."""

    def __init__(self, default_utilization: Floats, groups: int) -> None:
        import highspy  # slow to import, and most plans do without it

        self._status = highspy.HighsModelStatus
        self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._links = links = len(default_utilization)
        self._default = default_utilization
        self._scale = _FULL_SCALE / float(default_utilization.max())
        self._row_of = np.full(groups, NONE, np.int64)
        self.column_cost = 0.0
        self.utilization = default_utilization
        self.shares: Floats = np.empty(0)
        # A column is worth adding if its cost, its changes at the link prices and its group's price sum to below 0.
        self.link_price: Floats = (np.arange(links) == default_utilization.argmax()).astype(np.float64)
        self.group_price = np.zeros(groups)
        self._add_rows(-default_utilization * self._scale)
        highs.addCol(1.0, 0.0, np.inf, links, np.arange(links, dtype=np.int32), np.full(links, -1.0))

    @property
    def mlu(self) -> float:
        return float(self.utilization.max())

    def add(self, columns: Columns) -> None:
        count = len(columns.group)
        new = np.unique(columns.group[self._row_of[columns.group] == NONE])
        self._row_of[new] = self._highs.getNumRow() + np.arange(len(new))
        self._add_rows(np.ones(len(new)))
        rows = np.insert(columns.link, columns.first[1:], self._row_of[columns.group]).astype(np.int32)
        values = np.insert(columns.change * self._scale, columns.first[1:], 1.0)
        starts = (columns.first[:-1] + np.arange(count)).astype(np.int32)
        costs, unbounded = np.full(count, self.column_cost), np.full(count, np.inf)
        self._highs.addCols(count, costs, np.zeros(count), unbounded, len(rows), starts, rows, values)

    def hold(self, mlu: float) -> None:
        count = self._highs.getNumCol()
        self.column_cost = 1.0
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.minimum(np.arange(count), 1.0))
        self._highs.changeColBounds(0, mlu * self._scale, mlu * self._scale)

    def solve(self, progress: Progress) -> bool:
        """Whether the optimum was reached. If not, the last solution stands."""
        highs = self._highs
        while left := progress.seconds_left():
            progress.report()
            highs.setOptionValue("time_limit", highs.getRunTime() + min(left, _SECONDS_BETWEEN_CHECKS))
            highs.run()
            if highs.getModelStatus() == self._status.kOptimal:
                self._read_solution()
                return True
            if highs.getModelStatus() != self._status.kTimeLimit:
                break
        return False

    def _read_solution(self) -> None:
        solution = self._highs.getSolution()
        values, prices = np.array(solution.col_value), np.maximum(-np.array(solution.row_dual), 0.0)
        self.shares = np.clip(values[1:], 0.0, 1.0)
        self.utilization = self._default + (np.array(solution.row_value[: self._links]) + values[0]) / self._scale
        unit = 1.0 if self.column_cost else 1 / self._scale
        self.link_price = prices[: self._links] * self._scale * unit
        self.group_price = np.where(self._row_of == NONE, 0.0, prices[self._row_of] * unit)

    def _add_rows(self, upper: Floats) -> None:
        count, nothing = len(upper), np.empty(0, np.int32)
        self._highs.addRows(count, np.full(count, -np.inf), upper, 0, np.zeros(count, np.int32), nothing, np.empty(0))


def heat(utilization: Floats, steepness: float = 8.0) -> Floats:
    """Link prices that sum to 1 and rise steeply towards the MLU."""
    weights: Floats = np.exp(steepness * (utilization / max(float(utilization.max()), 1e-300) - 1))
    return weights / float(weights.sum())


# Given link prices that sum to 1: what all traffic would pay on its cheapest routings, and the columns worth adding.
Pricing = Callable[[Floats], tuple[float, Columns]]


def minimise(master: Master, pricing: Pricing, progress: Progress, is_enough: Callable[[float, float], bool]) -> float:
    """Add columns until the optimum, or until `is_enough(mlu, lower bound)`. Returns the lower bound.

    No routing pays more than its MLU at such prices, so each round gives a bound. The program's own prices rest on a
    few links and would send traffic across the next hottest, so they are blended with the `heat` while the gap is wide.
    """
    bound, caution = 0.0, 1.0
    while master.mlu - bound > TOLERANCE * master.mlu and not is_enough(master.mlu, bound) and progress.seconds_left():
        blend = caution * min(0.5, 1 - bound / master.mlu)
        paid, columns = pricing((1 - blend) * master.link_price + blend * heat(master.utilization))
        bound = max(bound, paid)
        if len(columns.group):
            master.add(columns)
            if not master.solve(progress):
                break
        elif blend < TOLERANCE / 10:
            break
        caution = min(1.0, caution * 2) if len(columns.group) else caution / 8
    return bound
