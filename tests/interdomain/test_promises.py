from pce.interdomain.promises import Promise, check_promise
from pce.interdomain.solver import DomainSolver
from pce.model.domains import Criteria
from tests.paths.networks import network


def test_a_piece_that_joins_a_partitioned_area_over_the_backbone_keeps_its_promise():
    halves = [("A", "X", 1, 2, {"area": "1"}), ("Y", "B", 1, 8, {"area": "1"})]
    solver = DomainSolver(network(*halves, ("X", "Y", 1, 4)))
    (piece,) = solver.to_destination(["A"], "B", Criteria(max={"delay_us": 99})).pieces
    assert piece.steps == (("node", "B"),)
    promise = Promise(entry="A", segments=piece.segments(), end="B", next_domain=None, metrics={"delay_us": 14})
    assert check_promise(solver, promise).metrics == {"delay_us": 14}
