"""Mixed networks, each with its engine and its reference, and failures that say how to see them again."""

import random
from contextlib import contextmanager

from pce.model.queries import Constraints
from pce.paths.engine import PathEngine
from tests.paths.networks import mixed_constraints
from tests.paths.reference import Reference
from tests.routing.networks import mixed_network, mixed_seeds
from tests.routing.segments import Refusal, has_differing_indexes

QUICK_SHARE = 300


class Case:
    def __init__(self, seed):
        self.seed, self.rng, self.topology = seed, random.Random(f"queries {seed}"), mixed_network(seed)
        self.engine, self.reference = PathEngine(self.topology, threads=1), Reference(self.topology)

    def searches(self):
        """Two sources: one without constraints, and one with some."""
        one, other = self.rng.choices(list(self.topology.nodes), k=2)
        return [(one, Constraints()), (other, mixed_constraints(self.rng, self.topology))]

    def others(self, source):
        return [node for node in self.topology.nodes if node != source]

    @contextmanager
    def showing(self, **facts):
        """Add the seed and the facts to any failure."""
        try:
            yield
        except Exception as error:
            if (seed := f"PCE_TEST_SEED={self.seed}") not in getattr(error, "__notes__", ()):
                error.add_note(seed)
            for name, fact in facts.items():
                error.add_note(f"{name}: {_brief(fact)}")
            raise

    def check_exact(self, exact):
        """It must be true unless some node's index differs by instance, and false where that costs a segment."""
        if not has_differing_indexes(self.topology):
            assert exact, "the answer is not exact, though every node has one index"
        elif any(Refusal.INDEX_DIFFERS in self.reference.switching.attempts_from(node) for node in self.topology.nodes):
            assert not exact, "the answer claims to be exact, though a segment is left out for its indexes"


def cases(quick=QUICK_SHARE):
    return map(Case, mixed_seeds(quick))


def _brief(fact):
    if isinstance(fact, list):
        return f"[{', '.join(map(_brief, fact))}]"
    return str(fact.model_dump(exclude_defaults=True) if hasattr(fact, "model_dump") else fact)
