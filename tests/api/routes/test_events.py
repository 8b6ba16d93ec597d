import socket
from contextlib import closing
from itertools import islice

from pce.client.client import Client
from tests.servers import eventually
from tests.service.diamond import change_link, dynamic, emptied


def read_events(server, after, count):
    # Just under the stream's keep-alive, so that a missing event fails the test instead of hanging it.
    with Client(server.url, timeout_s=14) as client, closing(client.events(after)) as events:
        return list(islice(events, count))


def test_revisions_and_policy_changes_come_in_order(http, diamond_server):
    start = diamond_server.pce.events.last_id
    created = http.post("/v1/policies", json=dynamic(optimize="delay") | {"id": "line\nbreak"})
    revision = change_link(http, "A-D", up=False)
    http.get("/v1/policies")
    http.delete(created.headers["Location"]).raise_for_status()
    events = read_events(diamond_server, start, 6)
    assert [event.id for event in events] == list(range(start + 1, start + 7))
    assert [(e.name, e.data["revision"] - revision, e.data.get("action") or e.data["changed"]) for e in events] == [
        ("revision", -1, ["policies"]),
        ("policy", -1, "created"),
        ("revision", 0, ["topology"]),
        ("policy", 0, "updated"),
        ("revision", 1, ["policies"]),
        ("policy", 1, "deleted"),
    ]
    assert events[3].data["policy"]["segment_lists"][0]["delay_us"] == 2000


def test_new_reader_hears_only_what_happens_next(http):
    with http.stream("GET", "/v1/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        revision = change_link(http, "A-B", up=False)
        assert f'"revision":{revision},' in next(line for line in stream.iter_lines() if line.startswith("data:"))


def test_reader_resumes_across_a_restart_or_is_told_to_start_afresh(serve):
    first = serve()
    revisions = [change_link(emptied(first), "A-B", igp_cost=7), change_link(first.http, "A-B", igp_cost=8)]
    first.stop()
    second = serve(first.data_dir)
    assert [event.data["revision"] for event in read_events(second, 1, 2)] == revisions
    (reset,) = read_events(second, 99, 1)
    assert (reset.name, reset.id) == ("reset", 3)


def test_reader_that_never_reads_holds_nobody_up_and_is_forgotten_when_it_leaves(http, diamond_server):
    events = diamond_server.pce.events
    eventually(lambda: events.readers == 0)
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", http.base_url.port))
        stalled.sendall(b"GET /v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        eventually(lambda: events.readers == 1)
        for _ in range(1000):
            events.announce("filler", {"text": "x" * 10_000})
        start = events.last_id
        revision = change_link(http, "A-B", up=False)
        assert read_events(diamond_server, start, 1)[0].data["revision"] == revision
    eventually(lambda: events.readers == 0)
