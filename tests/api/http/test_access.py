import re
import ssl

import httpx
import pytest
import trustme

from pce.api.app import ROUTES
from pce.api.schema import describe
from pce.model.errors import InvalidInputError
from pce.service.pce import Pce
from pce.service.settings import load_settings
from tests.servers import http_client
from tests.service.diamond import problem, write_diamond

SECRETS = {"read": "r-3f9a1c", "write": "w-77b0e2", "peer": "p-c41d58"}
TOKENS = [f"{role.replace('peer', 'peer:X')}={secret}" for role, secret in SECRETS.items()]
OPEN = {"/healthz", "/readyz"}
OPERATIONS = [
    (method.upper(), path, operation)
    for path, operations in describe(ROUTES)["paths"].items()
    for method, operation in operations.items()
    if path not in OPEN
]
QUESTIONS = {"/v1/paths", "/v1/disjoint-paths", "/v1/interdomain/paths", "/v1/map"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture(scope="module")
def guarded(serve_for_module):
    return serve_for_module(access_token=TOKENS).http


@pytest.mark.parametrize(
    ("method", "path", "operation"), OPERATIONS, ids=[each[2]["operationId"] for each in OPERATIONS]
)
def test_every_route_refuses_a_missing_token_and_a_wrong_role(guarded, method, path, operation):
    (role,) = operation["security"][0]["bearer"]
    assert role != "read" or method == "GET" or path in QUESTIONS
    assert role != "peer" or path.startswith("/v1/interdomain/")

    def status(headers):
        with guarded.stream(method, re.sub(r"{\w+}", "x", path), headers=headers) as response:
            return response.status_code

    assert status({}) == status(bearer("unknown")) == status({"Authorization": f"Basic {SECRETS[role]}"}) == 401
    for holder, secret in SECRETS.items():
        allowed = holder == role or (holder, role) == ("write", "read")
        assert (status(bearer(secret)) not in (401, 403)) if allowed else (status(bearer(secret)) == 403)


def test_no_route_under_v1_escapes_the_walk():
    served = {
        (method, route.path_format) for route in ROUTES if route.path.startswith("/v1") for method in route.methods
    }
    assert served == {(method, path) for method, path, _ in OPERATIONS if path != "/metrics"}


def test_health_needs_no_token_and_a_refusal_says_what_to_send(guarded):
    assert [guarded.get(path).status_code for path in OPEN] == [200, 200]
    response = guarded.get("/v1/topology")
    assert "Authorization: Bearer" in problem(response, 401)
    assert response.headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example:8000"},
        {"Host": "[broken"},
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_foreign_page_cannot_drive_an_open_server(http, headers):
    before = http.get("/readyz").json()
    assert "no token" in problem(http.patch("/v1/topology", json={}, headers=headers), 403)
    assert "no token" in problem(http.get("/v1/topology", headers=headers), 403)
    assert http.get("/readyz").json() == before


def test_own_page_and_allowed_host_are_served(serve):
    server = serve(allow_host=["pce.example"])
    for host in ("localhost:9", "[::1]:9", "PCE.example"):
        headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        assert server.http.get("/v1/policies", headers=headers).status_code == 200


def test_service_beyond_loopback_needs_a_token_or_leave(tmp_path):
    # A `Pce` opens no socket; only the server around it would.
    with pytest.raises(InvalidInputError, match="--allow-unauthenticated"):
        Pce(load_settings(data_dir=tmp_path, host="0.0.0.0"))
    for remedy in ({"allow_unauthenticated": True}, {"access_token": TOKENS}):
        Pce(load_settings(data_dir=tmp_path, host="0.0.0.0", **remedy)).close()


@pytest.mark.parametrize("text", ["hunter2", "peer=hunter2", "read=", "read=hunter2\nwrite=hunter2", "# none\n"])
def test_bad_token_file_is_refused_without_showing_the_secret(tmp_path, text):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(InvalidInputError, match="tokens") as refusal:
        Pce(load_settings(data_dir=tmp_path, access_token_file=tmp_path / "tokens"))
    assert "hunter2" not in str(refusal.value)


def test_tls_with_client_certificates_and_tokens_that_never_reach_the_log(spawn, run_pce, tmp_path):
    authority = trustme.CA()
    ca, ours, theirs = (tmp_path / name for name in ("ca.pem", "server.pem", "client.pem"))
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(ours)
    authority.issue_cert("client.example").private_key_and_cert_chain_pem.write_to_path(theirs)
    arguments = (
        "--tls-cert",
        ours,
        "--tls-client-ca",
        ca,
        "--topology",
        write_diamond(tmp_path),
        "--log-level",
        "debug",
    )
    server = spawn(*arguments, env={"PCE_ACCESS_TOKEN": ",".join(TOKENS)})
    trusting = ssl.create_default_context(cafile=ca)
    with http_client(server.url, verify=trusting) as anonymous, pytest.raises(httpx.TransportError):
        anonymous.get("/healthz")
    command = ("export", "--server", server.url, "--server-ca", ca, "--client-cert", theirs, "--token")
    assert [run_pce(*command, secret).returncode for secret in (*SECRETS.values(), "guess-91")] == [1, 0, 1, 1]
    assert server.stop() == 0
    assert '"status": 401' in server.output
    assert not any(secret in server.output for secret in (*SECRETS.values(), "guess-91"))
