"""A MOLS plan: the search on all threads, latency repair, and the removal of leftovers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pce.model.plans import PlanOptions
from pce.traffic.diff import Diff, Proposal
from pce.traffic.load import Flow
from pce.traffic.mols.repair import repair_latency
from pce.traffic.mols.searcher import Searcher, differences
from pce.traffic.mols.state import choices_of, plain_state, tables_of
from pce.traffic.mols.strategy import Goal, pursue, remove_leftovers
from pce.traffic.progress import Progress

_DEFAULT_PREFERRED_MLU = 0.8
_MOST_BYTES_OF_THREADS = 1 << 30


def plan_mols(before: Flow, options: PlanOptions, threads: int, progress: Progress) -> Diff:
    """With an iteration budget there is one thread, so that the plan does not depend on the machine."""
    instance = before.instance
    installed = sorted(before.steered, key=lambda one: one.policy.steering != "end_to_end")
    tables = tables_of(instance, installed)
    choices = choices_of(instance, tables, installed)
    bytes_a_thread = instance.node_count * (40 * instance.node_count + instance.link_count + len(installed))
    threads = 1 if options.iterations else max(1, min(threads, _MOST_BYTES_OF_THREADS // bytes_a_thread))
    seeds = np.random.SeedSequence(options.seed).spawn(threads)
    searchers = [Searcher(tables, choices, plain_state(instance, tables, installed), seed) for seed in seeds]
    _optimise(searchers, before, options, progress.after_set_up())

    solution, own = searchers[0].current(), searchers[0].installed
    changed = differences(solution, own)
    return Diff(
        add=[Proposal(key[0], key[1], "igp_shortcut", ((solution[key], 1),)) for key in changed if key in solution],
        remove=[installed[own[key] - instance.node_count] for key in changed if key in own],
    )


def _optimise(searchers: list[Searcher], before: Flow, options: PlanOptions, progress: Progress) -> None:
    """Leaves the result in the first searcher."""
    first, target = searchers[0], options.target_mlu
    max_changes = 2**62 if options.max_changes is None else options.max_changes

    def lower_mlu(target_mlu: float, progress: Progress) -> None:
        goal = Goal(first.current(), target_mlu * (1 + 1e-10), max_changes, options.iterations, progress)
        with ThreadPoolExecutor(len(searchers), "mols") as pool:
            others = [pool.submit(pursue, searcher, goal) for searcher in searchers[1:]]
            pursue(first, goal)
            for other in others:
                other.result()
        first.go_to(goal.best)
        remove_leftovers(first, goal.target_mlu)

    if not before.violated.any():
        lower_mlu(target or 0.0, progress)
        return
    preferred = options.preferred_mlu or _DEFAULT_PREFERRED_MLU
    ceiling = min(preferred, target or np.inf, np.inf if options.preferred_mlu else before.mlu)

    def repair(progress: Progress) -> None:
        if first.mlu <= preferred * (1 + 1e-10):
            repair_latency(first, max(ceiling, first.mlu), max_changes, progress)

    lower_mlu(target or preferred, progress.part(0.7))
    if target is None:
        repair(progress.part(0.5))
        lower_mlu(0.0, progress.part(0.8))
    repair(progress)
