"""Sweeps as jobs, and the plans that they hold ready."""

from pce.model.plans import Plan, PlanRequest, SweepRequest, SweepResult, new_job_fields
from pce.service.policies.feature import Policies
from pce.service.records import json_kind
from pce.service.snapshot import Snapshot
from pce.service.state import State
from pce.service.threads.jobs import Job, JobRunner
from pce.service.traffic.demands import demands_of
from pce.service.traffic.job_records import Entry, JobRecords
from pce.traffic.planning import check_plannable, time_limit_of
from pce.traffic.sweeps import sweep_failures

MOST_SWEEPS_KEPT = 10


class SweepRecord(Entry[SweepResult], frozen=True):
    """A sweep as it is stored."""


class Sweeps(JobRecords[SweepRecord]):
    def __init__(
        self, state: State, policies: Policies, jobs: JobRunner, threads: int | None, dask_scheduler: str | None
    ) -> None:
        super().__init__(state, jobs, "sweep", json_kind("sweeps", SweepRecord), MOST_SWEEPS_KEPT)
        self._policies = policies
        self._threads = threads
        self._dask_scheduler = dask_scheduler

    def start(self, request: SweepRequest) -> tuple[SweepRecord, Job[SweepRecord]]:
        snapshot = self._policies.settled()
        check_plannable(snapshot.topology, demands_of(snapshot))
        queued = SweepRecord(shown=SweepResult(**new_job_fields(snapshot.revision), request=request))

        def work(job: Job[SweepRecord]) -> SweepRecord:
            scenarios = sweep_failures(
                snapshot.topology,
                demands_of(snapshot),
                snapshot.policies.values(),
                request,
                threads=self._threads,
                dask_scheduler=self._dask_scheduler,
                reroute=self._policies.reroute,
                should_stop=job.should_stop,
                on_progress=job.report,
            )
            return SweepRecord(shown=queued.shown.model_copy(update={"scenarios": scenarios}))

        return queued, self.submit(queued, work)

    def ready_plan(self, snapshot: Snapshot, digest: str, request: PlanRequest) -> tuple[str, Plan] | None:
        """The newest sweep that has answered this request for this very network, and its plan."""
        for record in reversed(list(snapshot.records(self.kind).values())):
            for scenario in record.shown.scenarios:
                if (
                    scenario.plan
                    and scenario.digest == digest
                    and _answers(record.shown.request, scenario.plan, request)
                ):
                    return record.shown.id, scenario.plan
        return None


def _answers(swept: SweepRequest, plan: Plan, request: PlanRequest) -> bool:
    """Whether the plan is one that the request could have given. On the clock, MOLS promises nothing for a seed."""
    same = ["algorithm", "target_mlu", "preferred_mlu", "alpha", "beta", "refine"]
    if request.iterations or request.algorithm == "srte+":
        same += ["seed", "iterations", "max_changes"]
    if any(getattr(request, name) != getattr(swept, name) for name in same):
        return False
    if request.lower_bound and plan.lower_bound is None:
        return False
    if plan.target_met:
        return request.max_changes is None or len(plan.add) + len(plan.remove) <= request.max_changes
    tried_as_hard = request.iterations == swept.iterations and time_limit_of(request) <= time_limit_of(swept)
    return tried_as_hard and request.max_changes == swept.max_changes
