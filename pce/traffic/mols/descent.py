"""The inner loop: draw a hot link, try policies that could relieve it, and make the best move (sections V-B, V-C).

The MLU alone is flat wherever several links are near the top, so moves are judged by a smooth stand-in: the sum over
links of exp(steepness * (utilisation / MLU - 1)), plus a charge for each change.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pce.igp.ecmp import NONE, Floats, Integers
from pce.jit.kernels import inline_step, lean_kernel, step
from pce.traffic.mols.moves import claim_slot, legs_of, make_move, release_slot, shift_traffic
from pce.traffic.mols.state import Choices, Ground, Shift, Slots, State
from pce.traffic.routes import Routes

# A plan with one more change must have an MLU lower by this share.
WORTH_OF_A_CHANGE = 2e-5

_LN_2 = log(2)
# Breaks ties among cold links in favour of short detours.
_LINEAR_PENALTY = 1e-7


class Pace(NamedTuple):
    """How one descent goes."""

    iterations: int
    patience: int  # iterations in a row without a move, after which it ends
    trials: int  # head and tail pairs an iteration
    steepness: float
    charge: float  # for a change, as a share of the objective
    forced: int  # moves at the start that are made even if they improve nothing
    tenure: int  # iterations for which such a move may not be undone
    target_mlu: float
    max_changes: int


class Memory(NamedTuple):
    """What a search keeps between descents."""

    random: NDArray[np.uint64]  # one cell
    iteration: Integers  # one cell
    tabu_until: NDArray[np.int32]  # by head and tail
    best_score: Floats  # one cell
    best_slots: Integers  # head, tail and via by slot


class Prices(NamedTuple):
    """By link: the objective's terms now, and during a trial. A level is a term's base-2 logarithm."""

    slope: Floats  # level by bit per second
    level: Floats
    term: Floats
    trial_level: Floats
    trial_term: Floats
    cumulative: Floats  # by link, or by destination and then slot: weights to draw from


def new_memory(state: State, seed: int) -> Memory:
    nodes = len(state.flow)
    return Memory(
        random=np.array([seed], np.uint64),
        iteration=np.zeros(1, np.int64),
        tabu_until=np.zeros((nodes, nodes), np.int32),
        best_score=np.full(1, np.inf),
        best_slots=np.full((3, len(state.slots.via)), NONE, np.int64),
    )


def new_prices(state: State) -> Prices:
    links = len(state.load)
    cumulative = np.zeros(max(links, len(state.flow) + len(state.slots.via)))
    return Prices(np.zeros(links), np.zeros(links), np.zeros(links), np.zeros(links), np.zeros(links), cumulative)


@lean_kernel
def descend(
    ground: Ground, choices: Choices, state: State, shift: Shift, prices: Prices, memory: Memory, pace: Pace
) -> bool:
    """Returns whether the descent has come to rest: at the target, or out of patience."""
    slots, routes = state.slots, ground.routes
    none = _signed(NONE)  # for a literal, numba would compile each callee once more
    idle = 0
    forced = pace.forced
    total, changes, mlu = 0.0, 0, 0.0
    for iteration in range(pace.iterations + 1):
        if idle == 0:
            changes = _count_changes(slots, ground.installed, routes.nodes)
            mlu, total = _weigh_links(state.load, choices.capacity, prices, pace.steepness)
            _remember_if_best(slots, memory, pace, mlu, changes)
        if mlu <= pace.target_mlu or idle >= pace.patience:
            return True
        if iteration == pace.iterations:
            break
        memory.iteration[0] += 1
        hot_link = _draw_link(prices, memory)
        _weigh_hops(ground, state, prices, hot_link)
        best_gain = -np.inf if forced else 1e-9 * total
        best_move = (none, none, none, none)
        for trial in range(pace.trials):
            if trial == 0 and slots.used[0] > 0 and not forced:
                slot = int(_random(memory) * slots.used[0])
                head, tail = slots.head[slot], slots.tail[slot]
            else:
                head, tail, slot = _draw_policy(ground, choices, state, prices, memory, hot_link)
            if head == NONE or memory.tabu_until[head, tail] > memory.iteration[0]:
                continue
            is_shortcut = slot == NONE or slot >= len(ground.end_to_end_rate)
            if is_shortcut:
                slot = claim_slot(slots, ground.installed, head, tail)
            if slot == NONE:
                continue
            if slot >= ground.installed or not choices.fixed[slot]:
                room = pace.max_changes - changes
                must_relieve = hot_link if forced else NONE
                gain, via = _best_via(
                    ground, choices, state, shift, prices, (slot, room, must_relieve), pace.charge * total, best_gain
                )
                if gain > best_gain:
                    best_gain, best_move = gain, (head, tail, NONE if is_shortcut else slot, via)
            release_slot(slots, ground.installed, slot)
        if best_move[0] == NONE:
            idle += 1
            continue
        idle = 0
        make_move(ground, state, shift, best_move, best_move[0] == NONE)
        if forced:
            forced -= 1
            memory.tabu_until[best_move[0], best_move[1]] = memory.iteration[0] + pace.tenure
    return False


@inline_step
def _best_via(
    ground: Ground,
    choices: Choices,
    state: State,
    shift: Shift,
    prices: Prices,
    trial: tuple[int, int, int],
    charge: float,
    best_gain: float,
) -> tuple[float, int]:
    """The slot's best move, if it beats `best_gain`. All its waypoints share one shift of the traffic.

    `trial` is the slot, how many more changes there may be, and a link that the move must relieve, or NONE.
    """
    slot, room, must_relieve = trial
    slots, routes = state.slots, ground.routes
    head, tail, old_via = slots.head[slot], slots.tail[slot], slots.via[slot]
    own_via = routes.nodes + slot if slot < ground.installed else NONE
    old_changes = _changes(own_via, old_via)
    may_be_new = slot >= len(ground.end_to_end_rate) and choices.sites.sr[head] and choices.sites.sr[tail]
    best_via = NONE
    for present in (False, True):
        if not present and old_via == NONE:
            continue
        amount, most_delay = shift_traffic(ground, state, shift, slot, present, slot == NONE)
        if most_delay < 0 or (must_relieve != NONE and shift.load[must_relieve] >= 0.0):
            continue
        relief = _relief(prices, shift.load)
        if not present:
            more = _changes(own_via, NONE) - old_changes
            if more <= room and relief - charge * more > best_gain:
                best_gain, best_via = relief - charge * more, NONE
            continue
        for candidate in range(NONE, routes.nodes if may_be_new else 0):
            via = own_via if candidate == NONE else candidate
            more = _changes(own_via, via) - old_changes
            budget = relief - charge * more - best_gain
            if candidate != NONE and (more > room or budget <= 0.0):
                break
            if via in (NONE, old_via, head) or more > room:
                continue
            first, second = legs_of(routes, head, tail, via)
            cost = _price(routes, prices, first, amount, budget)
            if cost >= budget or cost + _price(routes, prices, second, amount, budget - cost) >= budget:
                continue
            if candidate != NONE and not (choices.sites.sr[via] and (via == tail or choices.sites.msd[head] > 1)):
                continue
            delays = routes.delay[first], routes.delay[second]
            if min(delays[0], delays[1]) == NONE or delays[0] + delays[1] > most_delay:
                continue
            cost = _exact_price(routes, prices, shift.load, (first, second), amount, must_relieve)
            if cost < budget:
                best_gain, best_via = relief - charge * more - cost, via
    return best_gain, best_via


@inline_step
def _changes(own_via: int, via: int) -> int:
    """To replace an installed policy is to remove one and add one."""
    return 0 if via == own_via else int(own_via != NONE) + int(via != NONE)


@inline_step
def _count_changes(slots: Slots, installed: int, nodes: int) -> int:
    changes = 0
    for slot in range(slots.used[0]):
        changes += _changes(nodes + slot if slot < installed else NONE, slots.via[slot])
    return changes


@inline_step
def _term(level: float) -> float:
    """2 to the level, straight between whole levels: still convex, and one conversion instead of a call to exp."""
    bits = np.int64((min(max(level, -60.0), 500.0) + 1023.0) * 2.0**52)
    return float(np.int64(bits).view(np.float64)) + _LINEAR_PENALTY * level


@inline_step
def _weigh_links(load: Floats, capacity: Floats, prices: Prices, steepness: float) -> tuple[float, float]:
    """Returns the MLU and the objective."""
    mlu = total = 0.0
    for link in range(len(load)):
        mlu = max(mlu, load[link] / capacity[link])
    top = steepness / _LN_2
    for link in range(len(load)):
        prices.slope[link] = top / (capacity[link] * max(mlu, 1e-100))
        prices.level[link] = load[link] * prices.slope[link] - top
        prices.term[link] = _term(prices.level[link])
        total += prices.term[link] - _LINEAR_PENALTY * prices.level[link]
    return mlu, total


@inline_step
def _remember_if_best(slots: Slots, memory: Memory, pace: Pace, mlu: float, changes: int) -> None:
    """Any plan that meets the target beats any that does not, and among those only the changes count."""
    meets = mlu <= pace.target_mlu
    score = -1.0 / (1 + changes) if meets else mlu * (1.0 + WORTH_OF_A_CHANGE * changes)
    if score < memory.best_score[0] - 1e-12 * abs(score):
        memory.best_score[0] = score
        for slot in range(slots.used[0]):
            memory.best_slots[0, slot] = slots.head[slot]
            memory.best_slots[1, slot] = slots.tail[slot]
            memory.best_slots[2, slot] = slots.via[slot]


@inline_step
def _relief(prices: Prices, shifted: Floats) -> float:
    """How far the shift alone lowers the objective."""
    relief = 0.0
    for link in range(len(shifted)):
        prices.trial_level[link] = prices.level[link] + shifted[link] * prices.slope[link]
        prices.trial_term[link] = _term(prices.trial_level[link])
    for link in range(len(shifted)):
        relief += prices.term[link] - prices.trial_term[link]
    return relief


@inline_step
def _price(routes: Routes, prices: Prices, route: int, amount: float, budget: float) -> float:
    """What this much more traffic on the route adds to the objective, counted only until it passes the budget."""
    cost = 0.0
    for entry in range(routes.first[route], routes.first[route + 1]):
        link = routes.link[entry]
        cost += _term(prices.trial_level[link] + amount * routes.share[entry] * prices.slope[link])
        cost -= prices.trial_term[link]
        if cost >= budget:
            break
    return cost


@step
def _exact_price(
    routes: Routes, prices: Prices, shifted: Floats, legs: tuple[int, int], amount: float, must_relieve: int
) -> float:
    """Both legs at once: where they share a link, that costs more than the sum of their own prices."""
    cost = put_back = 0.0
    for route in legs:
        for entry in range(routes.first[route], routes.first[route + 1]):
            link = routes.link[entry]
            cost -= _term(prices.trial_level[link])
            prices.trial_level[link] += amount * routes.share[entry] * prices.slope[link]
            cost += _term(prices.trial_level[link])
            if link == must_relieve:
                put_back += amount * routes.share[entry]
    for route in legs:
        for entry in range(routes.first[route], routes.first[route + 1]):
            link = routes.link[entry]
            prices.trial_level[link] = prices.level[link] + shifted[link] * prices.slope[link]
    return np.inf if must_relieve != NONE and put_back >= -0.999 * shifted[must_relieve] else cost


@inline_step
def _signed(node: int) -> int:
    return np.int64(node)  # type: ignore[return-value]


@inline_step
def _random(memory: Memory) -> float:
    """Uniform in [0, 1), from the top bits of Knuth's 64-bit linear congruential generator."""
    memory.random[0] = memory.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(memory.random[0] >> np.uint64(11)) * 2.0**-53


@step
def _draw(cumulative: Floats, count: int, random: float) -> int:
    """An index below `count`, with the probability of its weight."""
    wanted = random * cumulative[count - 1]
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) >> 1
        if cumulative[middle] > wanted:
            high = middle
        else:
            low = middle + 1
    return low


@inline_step
def _draw_link(prices: Prices, memory: Memory) -> int:
    total = 0.0
    for link in range(len(prices.term)):
        total += max(prices.term[link] - _LINEAR_PENALTY * prices.level[link], 0.0)
        prices.cumulative[link] = total
    return _draw(prices.cumulative, len(prices.term), _random(memory))


@inline_step
def _weigh_hops(ground: Ground, state: State, prices: Prices, link: int) -> None:
    """Weigh each destination and each policy by its load on the link, to the paper's power of 1.5."""
    routes, slots = ground.routes, state.slots
    router = ground.links.source[link]
    total = 0.0
    for destination in range(routes.nodes):
        if state.native[link, destination]:
            amount = max(state.flow[router, destination], 0.0) * state.split[router, destination]
            total += amount * sqrt(amount)
        prices.cumulative[destination] = total
    for slot in range(slots.used[0]):
        if slots.via[slot] != NONE and slots.carried[slot] > 0.0:
            for route in legs_of(routes, slots.head[slot], slots.tail[slot], slots.via[slot]):
                for entry in range(routes.first[route], routes.first[route + 1]):
                    if routes.link[entry] == link:
                        amount = slots.carried[slot] * routes.share[entry]
                        total += amount * sqrt(amount)
        prices.cumulative[routes.nodes + slot] = total
    for slot in range(slots.used[0], min(slots.used[0] + 1, len(slots.via))):
        prices.cumulative[routes.nodes + slot] = total


@inline_step
def _draw_policy(
    ground: Ground, choices: Choices, state: State, prices: Prices, memory: Memory, link: int
) -> tuple[int, int, int]:
    """A head-end before the link and a tail-end after it, on the way of some of its traffic; or a policy on it."""
    links, routes, slots = ground.links, ground.routes, state.slots
    drawn = _draw(prices.cumulative, routes.nodes + slots.used[0], _random(memory))
    destination, before, after = drawn, _signed(links.source[link]), _signed(links.target[link])
    if drawn >= routes.nodes:
        slot = drawn - routes.nodes
        before, after = slots.head[slot], slots.tail[slot]
        if slot < len(ground.end_to_end_rate) or before == NONE or _random(memory) < 0.2:
            return before, after, slot
        destination, total = after, 0.0
        for other in range(routes.nodes):
            if state.enters[slot, other]:
                total += state.flow[before, other]
                if _random(memory) * total < state.flow[before, other]:
                    destination = other
    head = _draw_upstream(ground, choices, state, memory, before, destination)
    # A tail-end on another ECMP branch changes the split at the head-end, which relieves the link too.
    start = head if _random(memory) < 0.1 else after
    route = start * routes.nodes + destination
    entry = routes.first[route] + int(_random(memory) * (routes.first[route + 1] - routes.first[route] + 1))
    tail = _signed(links.target[routes.link[entry]]) if entry < routes.first[route + 1] else after
    return head, tail, NONE


@inline_step
def _draw_upstream(ground: Ground, choices: Choices, state: State, memory: Memory, node: int, destination: int) -> int:
    """Trace a packet back from the node to its source, and pick one of the routers that it passed."""
    slots = state.slots
    picked, passed = node, 1
    while True:
        wanted = _random(memory) * max(state.flow[node, destination], 0.0)
        previous = NONE
        for position in range(choices.first_in[node], choices.first_in[node + 1]):
            link = choices.link_in[position]
            if wanted >= 0.0 and state.native[link, destination]:
                previous = ground.links.source[link]
                wanted -= state.flow[previous, destination] * state.split[previous, destination]
        for slot in range(len(ground.end_to_end_rate), slots.used[0] if wanted >= 0.0 else 0):
            if wanted >= 0.0 and slots.tail[slot] == node and state.enters[slot, destination]:
                previous = slots.head[slot]
                wanted -= state.flow[previous, destination] * state.split[previous, destination]
        if wanted >= 0.0:
            return picked
        node = previous
        passed += 1
        if _random(memory) * passed < 1.0:
            picked = node
