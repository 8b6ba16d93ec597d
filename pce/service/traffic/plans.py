"""Plans as jobs, and applying them and rolling them back."""

import time

from pce.model.errors import ConflictError, quoted
from pce.model.plans import Plan, PlanRequest, PlanResult, PlanState, new_job_fields
from pce.service.draft import Draft
from pce.service.policies.feature import Policies
from pce.service.records import json_kind
from pce.service.snapshot import Snapshot
from pce.service.state import Revisions, State
from pce.service.threads.jobs import Job, JobRunner
from pce.service.traffic.demands import demands_of
from pce.service.traffic.job_records import Entry, JobRecords
from pce.service.traffic.sweeps import Sweeps
from pce.traffic.digest import network_digest
from pce.traffic.failures import after_failure
from pce.traffic.planning import check_plannable, make_plan

MOST_PLANS_KEPT = 100


class PlanRecord(Entry[PlanResult | PlanState], frozen=True):
    """A plan as it is stored, with the digests of the network that it is for and of the one that applying it left."""

    digest: str
    applied_digest: str | None = None


class Plans(JobRecords[PlanRecord]):
    def __init__(self, state: State, policies: Policies, jobs: JobRunner, sweeps: Sweeps, threads: int | None) -> None:
        super().__init__(state, jobs, "plan", json_kind("plans", PlanRecord), MOST_PLANS_KEPT)
        self._policies = policies
        self._sweeps = sweeps
        self._threads = threads

    def start(self, request: PlanRequest) -> tuple[PlanRecord, Job[PlanRecord] | None]:
        """There is no job if a sweep has the plan ready."""
        began, snapshot = time.monotonic(), self._policies.settled()
        demands, reroute = demands_of(snapshot), self._policies.reroute
        topology, policies = after_failure(snapshot.topology, list(snapshot.policies.values()), request.fail, reroute)
        check_plannable(topology, demands)
        digest = network_digest(topology, demands, policies, working_only=bool(request.fail))
        queued = PlanRecord(shown=PlanState(**new_job_fields(snapshot.revision), request=request), digest=digest)
        if snapshot.records(self._sweeps.kind):
            working = network_digest(topology, demands, policies, working_only=True)
            if ready := self._sweeps.ready_plan(snapshot, working, request):
                sweep, plan = ready
                record = _with_plan(queued, plan.model_copy(update={"elapsed_s": time.monotonic() - began}), sweep)
                return self.store(record.in_state("done", progress=1.0)), None

        def work(job: Job[PlanRecord]) -> PlanRecord:
            plan = make_plan(
                topology,
                demands,
                policies,
                request.model_copy(update={"fail": PlanRequest().fail}),
                threads=self._threads,
                reroute=reroute,
                should_stop=job.should_stop,
                on_progress=job.report,
            )
            return _with_plan(queued, plan, None)

        return queued, self.submit(queued, work)

    def apply(self, key: str, if_match: Revisions = None) -> int:
        """Make the whole diff in one write, if the network is the one that the plan is for. Returns the revision."""
        settled = self._settled()
        with self._state.write(if_match) as draft:
            record = self.find(draft.base, key)
            plan = record.shown
            if not isinstance(plan, PlanResult) or plan.status == "applied":
                raise ConflictError(f"plan {quoted(key)} is {plan.status}, so there is nothing to apply")
            if not _is_still(draft, settled) or _digest(settled, bool(plan.request.fail)) != record.digest:
                raise ConflictError(_why_stale(plan, draft.base))
            self._policies.stage(draft, plan.add, [str(policy.id) for policy in plan.remove])
            applied_digest = _digest(draft.snapshot, False)
            self.put(draft, record.model_copy(update={"applied_digest": applied_digest}).in_state("applied"))
        return draft.revision

    def roll_back(self, key: str, if_match: Revisions = None, force: bool = False) -> int:
        """Undo the diff in one write. With `force` the network may have changed, but for the plan's own policies."""
        settled = self._settled()
        with self._state.write(if_match) as draft:
            record = self.find(draft.base, key)
            plan = record.shown
            if not isinstance(plan, PlanResult) or plan.status != "applied":
                raise ConflictError(f"plan {quoted(key)} is {plan.status}, not applied")
            if not force and (not _is_still(draft, settled) or _digest(settled, False) != record.applied_digest):
                raise ConflictError(
                    f"the network has changed since plan {quoted(key)} was applied, so the load may not return to what "
                    "it was; to roll back all the same, give force=true, or --force on the command line"
                )
            _refuse_touched(plan, draft.base)
            self._policies.stage(draft, plan.remove, [str(policy.id) for policy in plan.add], strict=False)
            self.put(draft, record.in_state("rolled_back"))
        return draft.revision

    def _settled(self) -> Snapshot:
        self._state.catch_up()
        return self._policies.settled()


def _with_plan(queued: PlanRecord, plan: Plan, sweep: str | None) -> PlanRecord:
    """The added policies get their ids now, so that the diff shows what will be there."""
    ids = [f"{queued.shown.id}-{number}" for number in range(1, len(plan.add) + 1)]
    add = [policy.model_copy(update={"id": key}) for policy, key in zip(plan.add, ids, strict=True)]
    moves = [move.model_copy(update={"id": key}) for move, key in zip(plan.moves, ids, strict=False)]
    fields = dict(queued.shown) | dict(plan) | {"add": add, "moves": moves + plan.moves[len(add) :], "sweep": sweep}
    return PlanRecord(shown=PlanResult(**fields), digest=queued.digest)


def _is_still(draft: Draft, settled: Snapshot) -> bool:
    return draft.base.revision == settled.revision


def _digest(snapshot: Snapshot, working_only: bool) -> str:
    policies = snapshot.policies.values()
    return network_digest(snapshot.topology, demands_of(snapshot), policies, working_only=working_only)


def _why_stale(plan: PlanResult, now: Snapshot) -> str:
    if plan.request.fail:
        return f"plan {quoted(plan.id)} is for a failure; it applies only once that, and nothing else, has happened"
    return (
        f"the network has changed since plan {quoted(plan.id)} was made, from revision {plan.revision} to "
        f"{now.revision}; ask for a new plan"
    )


def _refuse_touched(plan: PlanResult, now: Snapshot) -> None:
    """A client's write gives a policy the origin "client"."""
    edited = [policy.id for policy in plan.add if now.policies.get(str(policy.id), policy).origin != "plan"]
    recreated = [policy.id for policy in plan.remove if policy.id in now.policies]
    if touched := edited + recreated:
        raise ConflictError(
            f"policy {quoted(str(touched[0]))} has been written since plan {quoted(plan.id)} was applied, "
            "and a rollback would lose that; delete the policy first"
        )
