import queue
import threading

from pce.service.threads.background import BackgroundTask
from tests.servers import PATIENCE_S, eventually


def test_requests_during_a_run_make_one_more_run():
    began, may_end = queue.Queue(), threading.Event()
    task = BackgroundTask("test", lambda: began.put(task.is_requested) or may_end.wait(PATIENCE_S))
    task.request()
    task.start()
    assert began.get(timeout=PATIENCE_S) is False
    for _ in range(5):
        task.request()
    assert task.is_requested and not task.is_idle
    may_end.set()
    eventually(lambda: task.is_idle)
    task.close()
    assert began.qsize() == 1


def test_a_failure_is_logged_and_the_next_request_is_served(caplog):
    outcomes = [None, RuntimeError("broken")]

    def work():
        if error := outcomes.pop():
            raise error

    task = BackgroundTask("test", work)
    task.start()
    for left in (1, 0):
        task.request()
        eventually(lambda left=left: len(outcomes) == left and task.is_idle)
    task.close()
    assert [record.message for record in caplog.records] == ["pce-test failed"]


def test_closing_ends_a_pause_and_starts_no_further_run():
    runs = []
    task = BackgroundTask("test", lambda: runs.append(1) or task.pause(3600))
    task.request()
    task.start()
    eventually(lambda: runs)
    task.request()
    task.close()
    assert runs == [1]
