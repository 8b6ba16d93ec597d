"""Fronts and best paths on mixed networks, against every list that the reference routers forward."""

from typing import get_args

import pytest

from pce.model.queries import Objective, PathQuery
from tests.paths.forwarding.cases import cases
from tests.paths.reference import fronts_of, points


def test_fronts_equal_those_of_the_reference_and_replay_as_quoted():
    for case in cases():
        for source, constraints in case.searches():
            outcomes = case.reference.lists(source, constraints)
            labelled = {(each.end, each.point) for each in outcomes if not each.unlabelled}
            with case.showing(source=source, constraints=constraints):
                fronts = case.engine.fronts(source, constraints)
                case.check_exact(fronts.exact)
                for destination, expected in fronts_of(outcomes, case.others(source)).items():
                    paths = fronts[destination]
                    with case.showing(destination=destination, engine=paths, reference=expected):
                        assert sorted(points(paths)) == expected
                        for path in paths:
                            outcome = case.reference.outcome(source, path, constraints)
                            assert outcome.end == destination
                            assert outcome.unlabelled != ((destination, outcome.point) in labelled), "labels win a tie"


def test_front_of_one_destination_equals_that_of_the_reference():
    for case in cases(quick=80):
        for source, constraints in case.searches():
            expected = case.reference.fronts(source, constraints)
            for destination in case.rng.sample(case.others(source), 3):
                with case.showing(source=source, destination=destination, constraints=constraints):
                    paths = case.engine.fronts(source, constraints, destination)[destination]
                    with case.showing(engine=paths, reference=expected[destination]):
                        assert sorted(points(paths)) == expected[destination]
                        for path in paths:
                            assert case.reference.outcome(source, path, constraints).end == destination


@pytest.mark.parametrize("objective", get_args(Objective))
def test_best_path_ranks_by_objective_then_segments_cost_delay_and_labels(objective):
    for case in cases(quick=50):
        for source, constraints in case.searches():
            outcomes = case.reference.lists(source, constraints)
            if case.rng.random() < 0.3:
                case.engine.warm(source)
            for destination in case.rng.sample(case.others(source), 3):
                ends = {"source": source, "destination": destination}
                query = PathQuery(**ends, optimize=objective, with_links=True, **dict(constraints))
                rivals = [each for each in outcomes if each.end == destination]
                best = min(rivals, key=lambda each: each.rank(objective), default=None)
                with case.showing(query=query, reference=best):
                    answer = case.engine.answer(query)
                    with case.showing(engine=answer):
                        case.check_exact(answer.exact)
                        assert (answer.path is None) == (best is None) == bool(answer.reason)
                        if best:
                            check_best(case, query, answer.path, best)


def check_best(case, query, path, best):
    outcome = case.reference.outcome(query.source, path, query)
    assert (outcome.end, outcome.rank(query.optimize)) == (query.destination, best.rank(query.optimize))
    assert path.links is not None
    assert path.te_metric is not None or (query.optimize != "te_metric" and query.max_te_metric is None)
    assert path.hops is not None or (query.optimize != "hops" and query.max_hops is None)
    assert case.engine.check(query, path.segments) == path
