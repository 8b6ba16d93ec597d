"""What a policy's paths and status are on a given topology."""

from collections.abc import Callable, Container, Mapping, Sequence
from weakref import WeakKeyDictionary

from pce.model.errors import InvalidInputError, NotFoundError, PceError, quoted
from pce.model.policies import Policy, SegmentList
from pce.model.queries import DisjointQuery, PathQuery
from pce.model.segments import BindingSegment, Path, Segment
from pce.paths.engine import PathEngine
from pce.paths.query import METRICS

_AFFINITIES: WeakKeyDictionary[PathEngine, set[str]] = WeakKeyDictionary()


def resolve(engine: PathEngine, policy: Policy, *, strict: bool = False) -> Policy:
    """The policy made right: the same object if it is. With `strict`, a bad name or list raises an error."""
    if policy.intent is None:
        return _resolve_explicit(engine, policy, strict)
    try:
        query = _query_of(engine, policy, strict=strict)
        best = engine.answer(query)
    except PceError as error:
        if strict:
            raise
        return _without_path(policy, str(error))
    present = _present_segments(policy)
    if best.path and best.path.segments == present:
        return _with_path(policy, best.path)
    kept = engine.check(query, present) if present else None
    if kept and (best.path is None or _objective(query, kept) <= _objective(query, best.path)):
        return _with_path(policy, kept)
    return _with_path(policy, best.path) if best.path else _without_path(policy, best.reason)


def resolve_pair(engine: PathEngine, first: Policy, second: Policy) -> tuple[Policy, Policy]:
    """The two members of a disjoint group. Their paths stay while they are valid, disjoint and unbeaten in total."""
    assert first.disjoint_group and second.disjoint_group
    group = first.disjoint_group
    queries = _query_of(engine, first), _query_of(engine, second)
    query = DisjointQuery(queries=queries, disjoint=group.disjoint)
    try:
        best = engine.disjoint(query)
        paths, reason, proved = best.paths, best.reason, best.exact
        present = _present_segments(first), _present_segments(second)
        kept = engine.check_disjoint(query, present) if all(present) else None
        if kept and (paths is None or _total(queries[0], kept) <= _total(queries[0], paths)):
            paths = kept
    except PceError as error:
        paths, reason, proved = None, str(error), True
    if paths:
        return _with_path(first, paths[0]), _with_path(second, paths[1])
    lack = (
        f"has no {group.disjoint}-disjoint pair" if proved else f"may have a {group.disjoint}-disjoint pair, not found"
    )
    reason = f"group {quoted(group.name)} {lack}: {reason}"
    if group.strict:
        return _without_path(first, reason), _without_path(second, reason)
    return _alone(engine, first, reason), _alone(engine, second, reason)


def _query_of(engine: PathEngine, policy: Policy, *, strict: bool = False) -> PathQuery:
    """Unless `strict`, what is excluded but has since left the topology is dropped: every path avoids it."""
    assert policy.intent
    topology, fields = engine.topology, dict(vars(policy.intent))
    if not strict:
        known: Mapping[str, Callable[[], Container[str]]] = {
            "exclude_link": lambda: topology.links,
            "exclude_node": lambda: topology.nodes,
            "exclude_srlg": lambda: topology.srlgs,
            "exclude_any": lambda: _affinities(engine),
            "include_any": lambda: _affinities(engine),
        }
        for field, names in known.items():
            if fields[field]:
                left = tuple(filter(names().__contains__, fields[field]))
                # With none of `include_any` left no link may be used, and the engine names what is missing.
                fields[field] = left if left or field != "include_any" else fields[field]
    return PathQuery(source=policy.headend, destination=policy.endpoint, **fields)


def _affinities(engine: PathEngine) -> set[str]:
    if engine not in _AFFINITIES:
        _AFFINITIES[engine] = {name for link in engine.topology.links.values() for name in link.affinities}
    return _AFFINITIES[engine]


def _alone(engine: PathEngine, policy: Policy, reason: str) -> Policy:
    resolved = resolve(engine, policy)
    return _updated(policy, resolved.segment_lists, resolved.status == "up", resolved.reason or reason)


def _resolve_explicit(engine: PathEngine, policy: Policy, strict: bool) -> Policy:
    if strict:
        engine.topology.node(policy.headend)
        engine.topology.node(policy.endpoint)
    lists = []
    for row, given in enumerate(policy.segment_lists):
        try:
            lists.append(_list_of(_trace(engine, policy, given), given.weight))
        except (InvalidInputError, NotFoundError) as error:
            if strict and isinstance(error, NotFoundError):
                raise
            if strict:
                raise InvalidInputError(f"segment_lists[{row}]: {error}") from None
            lists.append(SegmentList(weight=given.weight, segments=given.segments, reason=str(error)))
    up = any(each.reason is None for each in lists)
    return _updated(policy, tuple(lists), up, None if up else lists[0].reason)


def _trace(engine: PathEngine, policy: Policy, given: SegmentList) -> Path:
    segments = _own_segments(given)
    if len(segments) < len(given.segments):
        raise InvalidInputError("a binding segment belongs only in a committed inter-domain path")
    msd = engine.topology.node(policy.headend).msd
    if len(segments) > msd:
        raise InvalidInputError(
            f"the list has {len(segments)} segments, but the MSD of {quoted(policy.headend)} is {msd}"
        )
    path = engine.trace(policy.headend, segments)
    if (end := path.segments[-1].node) != policy.endpoint:
        raise InvalidInputError(f"the list ends at {quoted(end or '')}, not at the endpoint {quoted(policy.endpoint)}")
    return path


def _own_segments(segment_list: SegmentList) -> list[Segment]:
    return [segment for segment in segment_list.segments if not isinstance(segment, BindingSegment)]


def _present_segments(policy: Policy) -> list[Segment]:
    return _own_segments(policy.segment_lists[0]) if policy.segment_lists else []


def _objective(query: PathQuery, path: Path) -> int:
    totals = path.delay_us, path.igp_cost, path.te_metric or 0, path.hops or 0
    return len(path.segments) if query.optimize == "segments" else totals[METRICS.index(query.optimize)]


def _total(query: PathQuery, paths: Sequence[Path]) -> int:
    return sum(_objective(query, path) for path in paths)


def _list_of(path: Path, weight: int = 1) -> SegmentList:
    return SegmentList(
        weight=weight,
        segments=tuple(path.segments),
        delay_us=path.delay_us,
        igp_cost=path.igp_cost,
        delay_assumed=path.delay_assumed,
    )


def _with_path(policy: Policy, path: Path) -> Policy:
    return _updated(policy, (_list_of(path),), True, None)


def _without_path(policy: Policy, reason: str | None) -> Policy:
    return _updated(policy, (), False, reason)


def _updated(policy: Policy, lists: tuple[SegmentList, ...], up: bool, reason: str | None) -> Policy:
    status = "up" if up else "down"
    if (policy.segment_lists, policy.status, policy.reason) == (lists, status, reason):
        return policy
    return policy.model_copy(update={"segment_lists": lists, "status": status, "reason": reason})
