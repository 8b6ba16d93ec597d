"""The demo, and the commands that it suggests."""

import json
import os
import re
import shlex
import subprocess
import sys

import psutil
import pytest

from tests.servers import PATIENCE_S, ROOT


@pytest.fixture(scope="module")
def demo():
    """What `pce demo` printed. When it is stopped, its three PCEs must end too."""
    command, environment = [sys.executable, "-m", "pce", "demo", "--port", "0"], os.environ | {"PCE_PRECOMPILE": "0"}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed = ""
            while "Ctrl-C" not in printed and (line := process.stdout.readline()):
                printed += line
            children = psutil.Process(process.pid).children()
            yield printed
        finally:
            process.terminate()
        assert process.wait(PATIENCE_S) == 0
    assert [child.is_running() for child in children] == [False] * 3


@pytest.fixture
def servers(demo):
    return dict(re.findall(r"Domain (\w) .* is at (\S+),", demo))


@pytest.fixture
def path(run_pce, servers):
    return lambda *options: run_pce("path", "Seattle", "Berlin", "--server", servers["X"], *options)


def test_the_commands_that_the_demo_suggests_find_commit_and_release_a_path(demo, servers, run_pce):
    find, commit = (shlex.split(line)[1:] for line in re.findall(r"^  (pce .*)", demo, re.MULTILINE))
    heading, *rows = run_pce(*find).stdout.splitlines()
    assert re.split(r"\s{2,}", heading.strip()) == ["Delay", "Cost", "In X", "In Y", "In Z"]
    assert len(rows) > 1

    made = run_pce(*commit).stdout.splitlines()[1].split()
    assert made[1:3] == ["committed", "up"]
    assert made[0] in run_pce("commitments", "--server", servers["Z"]).stdout
    assert "released" in run_pce("release", made[0], "--server", servers["X"]).stdout
    assert json.loads(run_pce("commitments", "--server", servers["Z"], "--json").stdout)["commitments"] == []


def test_bounds_and_algorithm_reach_the_server(path):
    result = path("--destination-domain", "Z", "--max", "hops=20", "--algorithm", "id-mcp", "--k", "1", "--json")
    answer = json.loads(result.stdout)
    assert (answer["exact"], answer["domains"], len(answer["paths"])) == (False, ["X", "Y", "Z"], 1)
    assert answer["paths"][0]["metrics"].keys() == {"delay_us", "igp_cost", "hops"}
    assert "not exact" in result.stderr


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--domains X,Y,Z --max-delay 1ms", 3, "no path"),
        ("--domains X,Y,X", 1, "loops"),
        ("--domains X,Y,Z --exclude-node Denver", 1, "does not apply across domains"),
        ("--domains X,Y,Z --optimize delay", 1, "does not apply across domains"),
        ("--domains X,Y,Z --max hops", 1, "METRIC=N"),
        ("--commit 1", 1, "need --domains"),
    ],
)
def test_no_path_or_a_bad_option_is_one_line_and_a_status(path, options, status, words):
    result = path(*options.split())
    assert (result.returncode, result.stdout) == (status, "")
    assert words in result.stderr


def test_peers_are_listed(run_pce, servers):
    rows = [line.split() for line in run_pce("peers", "--server", servers["Y"]).stdout.splitlines()[1:]]
    assert rows == [["X", servers["X"], "up", "3"], ["Z", servers["Z"], "up", "3"]]
