import subprocess
import sys

import pce


def test_public_names_are_these_and_all_resolve():
    assert dir(pce) == [
        "Client",
        "InvalidInputError",
        "Link",
        "Node",
        "Path",
        "PathFinder",
        "PathQuery",
        "PceError",
        "Topology",
        "TrafficPlanner",
        "UnknownNameError",
        "read_demands",
        "read_topology",
    ]
    assert [getattr(pce, name).__name__ for name in pce.__all__] == pce.__all__


def test_client_comes_without_the_engine_or_the_server():
    program = "import sys, pce; pce.Client; print({'numba', 'fastapi', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
