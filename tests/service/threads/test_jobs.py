import threading

import pytest

from pce.model.errors import BusyError, InvalidInputError
from pce.service.events import EventLog
from pce.service.threads.jobs import JobRunner
from tests.servers import PATIENCE_S, eventually
from tests.service.diamond import emptied


@pytest.fixture
def jobs():
    runner = JobRunner(EventLog(), max_queued=1)
    yield runner
    runner.close()


def until_cancelled(job):
    job.report(0.5)
    eventually(job.should_stop)
    return "stopped"


def test_job_shows_progress_and_can_be_cancelled(jobs):
    job = jobs.submit("sweep", until_cancelled)
    eventually(lambda: job.progress == 0.5)
    assert (jobs.get(job.id), job.status) == (job, "running")
    job.cancel()
    assert (job.future.result(PATIENCE_S), job.status, jobs.get(job.id)) == ("stopped", "cancelled", None)


def test_each_kind_has_its_own_bounded_queue(jobs):
    sweeps = [jobs.submit("sweep", until_cancelled) for _ in range(2)]
    with pytest.raises(BusyError):
        jobs.submit("sweep", until_cancelled)
    assert jobs.submit("plan", lambda job: 7).future.result(PATIENCE_S) == 7
    assert sweeps[1].status == "queued"


def test_failure_reaches_the_waiter_and_frees_the_queue(jobs):
    def fail(job):
        raise InvalidInputError("no capacity")

    for _ in range(3):
        job = jobs.submit("plan", fail)
        assert (str(job.future.exception(PATIENCE_S)), job.status) == ("no capacity", "failed")


def test_paths_are_answered_while_jobs_run_and_a_write_is_stuck(serve):
    server = serve()
    http, writing = emptied(server), threading.Event()

    def hold_the_write_lock(job):
        with server.pce.state.write():
            writing.set()
            until_cancelled(job)

    server.pce.jobs.submit("plan", hold_the_write_lock)
    server.pce.jobs.submit("sweep", until_cancelled)
    assert writing.wait(PATIENCE_S)
    assert http.get("/v1/paths?source=A&destination=D").json()["path"]["igp_cost"] == 2
