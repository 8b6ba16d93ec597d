import inspect
import io
import json

import pytest

from pce.cli.commands.convert import _reading
from pce.formats import ReadOptions, parse_topology, read_topology
from tests.formats.samples import LINKS, SAMPLES, links_of


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("From;To;Lag;Area\nA;B;1,5;0\nB;C;;1\nX;Y;2;1\n")
    return path


def test_the_document_goes_to_standard_output_and_the_findings_to_standard_error(run_pce, sheet):
    result = run_pce("convert", sheet, "--column", "Lag=delay", "--delay-unit", "ms", "--default-delay", "9ms")
    assert [link["delay_us"] for link in json.loads(result.stdout)["links"]] == [1500, 1500, 9000, 9000, 2000, 2000]
    for finding in (
        "5 nodes, 6 one-way links",
        '2 components: 3 nodes around "A", 2 nodes around "X"',
        '2 areas: "0", "1"',
        "warning: 2 links: no delay",
        "warning: 6 links: no IGP cost",
    ):
        assert finding in result.stderr


@pytest.mark.parametrize("kind", ["json", "yaml", "csv", "graphml", "edge-list"])
def test_standard_input_converts_to_each_format(run_pce, monkeypatch, kind):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SAMPLES["gml"].encode())))
    result = run_pce("convert", "-", "--to", kind, "--quiet")
    assert links_of(parse_topology(result.stdout.encode(), format=kind)) == LINKS
    assert result.stderr == ""


def test_what_the_output_cannot_hold_is_reported(run_pce, tmp_path):
    result = run_pce("convert", "topohub:sndlib/geant", "-o", tmp_path / "geant.csv")
    assert (result.stdout, len(read_topology(tmp_path / "geant.csv").links)) == ("", 72)
    assert "csv cannot hold the nodes' sid_index" in result.stderr


def test_a_matrix_converts_to_a_list_of_demands(run_pce, sheet, tmp_path):
    (tmp_path / "matrix.csv").write_text(",A,C\nA,0,5\n")
    result = run_pce("convert", tmp_path / "matrix.csv", "--demands-for", sheet, "--rate-unit", "Mbps")
    assert json.loads(result.stdout) == {"demands": [{"source": "A", "target": "C", "rate_bps": 5e6}]}
    assert "1 demand, 5Mbps in all" in result.stderr


def test_a_bad_file_gives_one_line_and_no_output(run_pce, sheet, tmp_path):
    result = run_pce("convert", sheet, "--column", "Lag=delay", "-o", tmp_path / "out.json")
    assert (result.returncode, result.stderr.count("\n"), (tmp_path / "out.json").exists()) == (1, 1, False)
    assert 'links.csv, line 2: Lag "1,5" has no unit' in result.stderr


def test_every_reading_option_has_a_flag():
    assert list(inspect.signature(_reading).parameters) == list(ReadOptions.model_fields)
