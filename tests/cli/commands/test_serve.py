import json
import shlex
import socket
import subprocess
import sys

import pytest

from pce.model.errors import InvalidInputError
from pce.service.settings import Settings, load_settings
from tests.servers import PATIENCE_S, ROOT


def test_it_prints_a_curl_line_that_works_logs_json_and_stops_cleanly_with_a_stream_open(spawn):
    server = spawn(env={"PCE_TOPOLOGY": "topohub:sndlib/geant"})
    (curl,) = (shlex.split(line) for line in server.output.splitlines() if line.startswith("  curl "))
    assert curl[1].startswith(server.url)
    assert server.http.get(curl[1]).json()["path"]["segments"]
    server.http.patch("/v1/topology", json={})
    with server.http.stream("GET", "/v1/events") as stream:
        assert server.stop() == 0
        assert stream.read() == b": open\n\n"
    logged = [
        json.loads(line) for line in server.output.splitlines() if not line.startswith(("pce is ready", "  curl"))
    ]
    assert [(line["route"], line["status"]) for line in logged if "route" in line] == [("/v1/topology", 200)]
    assert "error" not in {line["level"] for line in logged}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--topology missing.json", "missing.json: cannot be read"),
        ("--port TAKEN", "cannot listen"),
        ("--tls-cert missing.pem", "missing.pem"),
    ],
)
def test_failure_to_start_is_one_line_and_exit_1(tmp_path, arguments, named):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        given = arguments.replace("TAKEN", str(taken.getsockname()[1])).split()
        command = [sys.executable, "-m", "pce", "serve", "--data-dir", tmp_path, "--port", "0", "--log-level", "error"]
        done = subprocess.run([*command, *given], cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE_S)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
    assert named in done.stderr


def test_every_setting_is_an_option_with_help(run_pce, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    text = run_pce("serve", "--help").stdout
    for name, field in Settings.model_fields.items():
        assert f"--{name.replace('_', '-')} " in text
        assert field.description


@pytest.mark.parametrize("text", ["a,b", "a b", " a, b\n", '["a", "b"]'])
def test_variable_holds_a_repeated_option_and_the_flag_wins(monkeypatch, text):
    monkeypatch.setenv("PCE_ALLOW_HOST", text)
    assert load_settings().allow_host == ("a", "b")
    assert load_settings(allow_host=["c"]).allow_host == ("c",)


def test_bad_setting_names_its_option_and_variable(monkeypatch):
    monkeypatch.setenv("PCE_CACHE_MB", "lots")
    with pytest.raises(InvalidInputError, match=r"--cache-mb \(PCE_CACHE_MB\)"):
        load_settings()
