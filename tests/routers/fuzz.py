"""Coverage-guided fuzzing with atheris: `python -m tests.routers.fuzz pcep -max_total_time=600`, or `bgpls`.

It runs the same checks as the seeded tests, starting from the same samples.
"""

import importlib
import sys
import tempfile
from pathlib import Path

import atheris


def main(protocol, *options):
    with atheris.instrument_imports(include=[f"pce.{protocol}", "pce.linkstate"]):
        target = importlib.import_module(f"tests.{protocol}.robustness")
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(target.seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=20", "-print_final_stats=1", *options], target.check)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
