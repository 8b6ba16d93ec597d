"""What moves are judged by.

The MLU alone is flat wherever several links are near the top, so a smooth stand-in takes its place: the sum over links
of exp(steepness * (utilisation / MLU - 1)). A link's part of that is its *term*, and the term's base-2 logarithm its
*level*, which is linear in the link's load. The first link of a port stands for them all.

A move is priced in two parts: the `relief` from taking traffic off its old way, and the `price` of its new one.
"""

from math import log
from typing import NamedTuple

import numpy as np

from pce.igp.ecmp import NONE, Floats
from pce.jit.kernels import inline_step, step
from pce.traffic.routes import Routes

_LN_2 = log(2)
# Breaks ties among cold links in favour of short detours.
_LINEAR_PENALTY = 1e-7


class Objective(NamedTuple):
    """By link: the terms now, and those of the move that is being tried."""

    slope: Floats  # level by bit per second
    level: Floats
    term: Floats
    trial_level: Floats
    trial_term: Floats


def new_objective(links: int) -> Objective:
    return Objective(*(np.zeros(links) for _ in Objective._fields))


@inline_step
def evaluate(objective: Objective, load: Floats, capacity: Floats, steepness: float) -> tuple[float, float]:
    """Set the terms for this load. Returns the MLU and the objective's value."""
    mlu = value = 0.0
    for link in range(len(load)):
        mlu = max(mlu, load[link] / capacity[link])
    top = steepness / _LN_2
    for link in range(len(load)):
        objective.slope[link] = top / (capacity[link] * max(mlu, 1e-100))
        objective.level[link] = load[link] * objective.slope[link] - top
        objective.term[link] = _term(objective.level[link])
        value += weight_of(objective, link)
    return mlu, value


@inline_step
def weight_of(objective: Objective, link: int) -> float:
    """The link's term without the part that breaks ties."""
    return float(objective.term[link] - _LINEAR_PENALTY * objective.level[link])


@inline_step
def relief(objective: Objective, shifted: Floats) -> float:
    """Start a trial: how far this change in load lowers the objective."""
    lowered = 0.0
    for link in range(len(shifted)):
        objective.trial_level[link] = objective.level[link] + shifted[link] * objective.slope[link]
        objective.trial_term[link] = _term(objective.trial_level[link])
    for link in range(len(shifted)):
        lowered += objective.term[link] - objective.trial_term[link]
    return lowered


@inline_step
def price(routes: Routes, objective: Objective, route: int, amount: float, budget: float) -> float:
    """What this much more traffic on the route adds in the trial, counted only until it passes the budget."""
    cost = 0.0
    for entry in range(routes.first[route], routes.first[route + 1]):
        link = routes.port[entry]
        cost += _term(objective.trial_level[link] + amount * routes.share[entry] * objective.slope[link])
        cost -= objective.trial_term[link]
        if cost >= budget:
            break
    return cost


@step
def exact_price(
    routes: Routes, objective: Objective, shifted: Floats, legs: tuple[int, int], amount: float, must_relieve: int
) -> float:
    """Both legs at once: where they share a link, that costs more than the sum of their own prices.

    It is infinite if they put back on the link `must_relieve` all that the trial took off.
    """
    cost = put_back = 0.0
    for route in legs:
        for entry in range(routes.first[route], routes.first[route + 1]):
            link = routes.port[entry]
            cost -= _term(objective.trial_level[link])
            objective.trial_level[link] += amount * routes.share[entry] * objective.slope[link]
            cost += _term(objective.trial_level[link])
            if link == must_relieve:
                put_back += amount * routes.share[entry]
    for route in legs:
        for entry in range(routes.first[route], routes.first[route + 1]):
            link = routes.port[entry]
            objective.trial_level[link] = objective.level[link] + shifted[link] * objective.slope[link]
    return np.inf if must_relieve != NONE and put_back >= -0.999 * shifted[must_relieve] else cost


@inline_step
def _term(level: float) -> float:
    """2 to the level, straight between whole levels: still convex, and one conversion instead of a call to exp."""
    bits = np.int64((min(max(level, -60.0), 500.0) + 1023.0) * 2.0**52)
    return float(np.int64(bits).view(np.float64)) + _LINEAR_PENALTY * level
