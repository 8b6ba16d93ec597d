"""From the objects of a request or a report to the intent that the same question has over REST.

What we can honour is applied, required or not. What we cannot is refused if required, and skipped if optional.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic import ValidationError

from pce.linkstate.state import affinity_names
from pce.model.fields import MAX_BOUND, MAX_RATE_BPS, invalid
from pce.model.policies import DisjointGroup
from pce.model.queries import Disjointness, Intent
from pce.pcep.directory import Directory
from pce.pcep.names import short_name
from pce.pcep.wire.attributes import (
    Association,
    Bandwidth,
    Diversity,
    ExcludedRoute,
    IncludedRoute,
    LspAttributes,
    Metric,
    MetricType,
    ObjectiveFunction,
    VendorInformation,
)
from pce.pcep.wire.codec import KNOWN_CLASSES
from pce.pcep.wire.errors import ErrorCode, RefusedError
from pce.pcep.wire.hops import ITS_INTERFACES, ITS_NODES, ITS_SRLGS, Hop, PrefixHop, SrHop, SrlgHop
from pce.pcep.wire.objects import PcepObject, UnknownObject

_BOUND_AND_OBJECTIVE: dict[int, tuple[str, str]] = {
    MetricType.IGP: ("max_cost", "igp_cost"),
    MetricType.TE: ("max_te_metric", "te_metric"),
    MetricType.HOPS: ("max_hops", "hops"),
    MetricType.SID_DEPTH: ("max_segments", "segments"),
    MetricType.DELAY: ("max_delay_us", "delay"),
}


class Wish(NamedTuple):
    """`relaxed` is the intent without what the router would merely like to avoid."""

    intent: Intent
    relaxed: Intent
    group: DisjointGroup | None


class ConstraintError(RefusedError):
    """A required constraint that we cannot honour. `cause` is the object that states it."""

    def __init__(self, code: ErrorCode, text: str, cause: PcepObject | None) -> None:
        super().__init__(code, text)
        self.cause = cause


def _unsupported(text: str) -> RefusedError:
    return RefusedError(ErrorCode.UNSUPPORTED_PARAMETER, text)


def wish_of(objects: Iterable[PcepObject], source: str, msd: int | None, directory: Directory) -> Wish:
    """Raises `ConstraintError`. A waypoint or wanted affinity that the topology lacks stays in, and gives no path."""
    draft = _Draft(source, directory, {} if msd is None else {"max_segments": msd})
    # Required objects go first, so that an optional one never stands in their way.
    for one in sorted(objects, key=lambda one: not one.required):
        try:
            draft.add(one)
        except RefusedError as error:
            if one.required or isinstance(one, Association):
                raise ConstraintError(error.code, str(error), one) from None
    try:
        return draft.finish()
    except ValidationError as error:
        raise ConstraintError(ErrorCode.UNSUPPORTED_PARAMETER, str(invalid(error)), None) from None


def disjointness_of(flags: int, directory: Directory) -> Disjointness | None:
    """The kind of pair that has all the diversity asked for."""
    nodes, srlgs = flags & Diversity.NODE, flags & Diversity.SRLG
    if nodes and srlgs and directory.srlgs:
        raise _unsupported("paths can be node-disjoint or SRLG-disjoint, but not both")
    return "node" if nodes else "srlg" if srlgs else "link" if flags & Diversity.LINK else None


class _Draft:
    """Each method either raises and changes nothing, or applies its whole object."""

    def __init__(self, source: str, directory: Directory, fields: dict[str, Any]) -> None:
        self._source = source
        self._directory = directory
        self._fields = fields
        self._excluded: set[tuple[str, str]] = set()
        self._avoided: set[tuple[str, str]] = set()
        self._group: DisjointGroup | None = None

    def add(self, one: PcepObject) -> None:
        match one:
            case Metric():
                self._add_metric(one)
            case Bandwidth(rate, kind=1):
                if not rate >= 0:
                    raise _unsupported(f"a bandwidth cannot be {rate}")
                if rate:
                    so_far = self._fields.get("min_available_bps", 0)
                    self._fields["min_available_bps"] = min(max(so_far, rate * 8), MAX_RATE_BPS)
            case LspAttributes():
                self._add_affinities(one)
            case IncludedRoute(hops):
                self._add_waypoints(hops)
            case ExcludedRoute(hops):
                self._add_exclusions(hops)
            case Association(remove=False):
                self._add_association(one)
            case ObjectiveFunction(function) if function != ObjectiveFunction.LEAST_COST:
                raise _unsupported(f"objective function {function} is not supported")
            case VendorInformation(color=None):
                raise _unsupported("the vendor's constraint is not supported")
            case UnknownObject(object_class, object_type):
                known = object_class in KNOWN_CLASSES
                code = ErrorCode.UNKNOWN_OBJECT_TYPE if known else ErrorCode.UNKNOWN_OBJECT_CLASS
                raise RefusedError(code, f"object class {object_class}, type {object_type} is not supported")

    def finish(self) -> Wish:
        relaxed = self._intent(self._excluded)
        return Wish(self._intent(self._excluded | self._avoided) if self._avoided else relaxed, relaxed, self._group)

    def _intent(self, exclusions: set[tuple[str, str]]) -> Intent:
        lists: dict[str, list[str]] = {}
        for field, name in sorted(exclusions):
            lists.setdefault(field, []).append(name)
        return Intent.model_validate(self._fields | lists)

    def _add_metric(self, metric: Metric) -> None:
        # Where the two metrics are one, the cached fronts answer, and a pair may mix routers that name either.
        kind = MetricType.IGP if metric.kind == MetricType.TE and self._directory.te_is_igp else metric.kind
        if kind in (MetricType.DELAY_VARIATION, MetricType.LOSS):
            raise RefusedError(ErrorCode.UNSUPPORTED_PERFORMANCE_CONSTRAINT, f"metric type {kind} is not supported")
        if kind not in _BOUND_AND_OBJECTIVE:
            raise _unsupported(f"metric type {kind} is not supported")
        bound, objective = _BOUND_AND_OBJECTIVE[kind]
        if not metric.bound:
            # A metric that only asks for its computed value, beside an objective, is no second objective.
            if self._fields.setdefault("optimize", objective) != objective and not metric.computed:
                raise _unsupported("only one metric can be minimised")
        elif not metric.value >= (1 if kind == MetricType.SID_DEPTH else 0):
            raise _unsupported(f"a bound on metric type {kind} cannot be {metric.value}")
        else:
            self._fields[bound] = math.floor(min(metric.value, self._fields.get(bound, MAX_BOUND)))

    def _add_affinities(self, lspa: LspAttributes) -> None:
        known = self._directory.affinities
        if "include_all" in self._fields:
            raise _unsupported("a path can have only one LSPA object")
        if lspa.flags & LspAttributes.ENFORCE_PROTECTION:
            raise _unsupported("protection cannot be enforced")
        if lspa.exclude_any and known and not any(name.startswith("bit") for name in known):
            raise _unsupported('no affinity in the topology is named for a bit, as in "bit0"')
        any_of = affinity_names(lspa.include_any)
        self._fields |= {
            "exclude_any": [name for name in affinity_names(lspa.exclude_any) if name in known],
            "include_any": [name for name in any_of if name in known] or any_of,
            "include_all": affinity_names(lspa.include_all),
        }

    def _add_waypoints(self, hops: Iterable[Hop]) -> None:
        if "waypoints" in self._fields:
            raise _unsupported("a path can have only one IRO")
        waypoints, detours, at = [], set(), self._source
        for hop in hops:
            waypoint = self._waypoint(hop, at)
            if waypoint == at:
                continue
            # A strict hop follows the one before it directly (RFC 7896). A segment is a hop in itself.
            if not hop.loose and not isinstance(hop, SrHop):
                wires = self._directory.wires_from(at)
                detours |= {("exclude_link", wire.id) for wire in wires if wire.target != waypoint}
            waypoints.append(at := waypoint)
        self._fields["waypoints"] = waypoints
        self._excluded |= detours

    def _waypoint(self, hop: Hop, at: str) -> str:
        directory = self._directory
        match hop:
            case SrHop(node=str(address)):
                return directory.node_at(address) or address
            case SrHop(label=int(label)):
                segments = directory.labels.segments_of(at, [label])
                if segments and segments[0].type == "node":
                    return segments[0].node
            case PrefixHop(address, length):
                owners = {directory.node_at(inside) for inside in directory.addresses_in(address, length)}
                if len(owners) <= 1:
                    return next(iter(owners), None) or address
        raise _unsupported("each hop of an IRO must name one node")

    def _add_exclusions(self, hops: Iterable[Hop]) -> None:
        excluded: set[tuple[str, str]] = set()
        avoided: set[tuple[str, str]] = set()
        for hop in dict.fromkeys(hops):
            try:
                (avoided if hop.loose else excluded).update(self._exclusions(hop))
            except RefusedError:
                if not hop.loose:
                    raise
        self._excluded |= excluded
        self._avoided |= avoided

    def _exclusions(self, hop: Hop) -> list[tuple[str, str]]:
        directory = self._directory
        if isinstance(hop, SrlgHop):
            return [("exclude_srlg", str(hop.srlg))] if str(hop.srlg) in directory.srlgs else []
        if not isinstance(hop, PrefixHop) or hop.attribute not in (ITS_INTERFACES, ITS_NODES, ITS_SRLGS):
            raise _unsupported("an XRO can exclude only prefixes and SRLGs")
        addresses = directory.addresses_in(hop.address, hop.length)
        wires = [wire for address in addresses for wire in directory.wires_at(address)]
        # The only way to keep off a router's loopback is to keep off the router.
        if hop.attribute == ITS_NODES or (hop.attribute == ITS_INTERFACES and addresses and not wires):
            return [("exclude_node", node) for address in addresses if (node := directory.node_at(address))]
        if not wires and not directory.knows_every_interface:
            raise _unsupported(f"no link is known to have {hop.address}, but some links have no address")
        if hop.attribute == ITS_SRLGS:
            return [("exclude_srlg", srlg) for wire in wires for srlg in wire.srlgs]
        return [("exclude_link", wire.id) for wire in wires]

    def _add_association(self, association: Association) -> None:
        if association.kind != Association.DISJOINT:
            if association.required and association.kind != Association.SR_POLICY:
                text = f"association type {association.kind} is not supported"
                raise RefusedError(ErrorCode.UNSUPPORTED_ASSOCIATION_TYPE, text)
            return
        if association.diversity is None:
            raise RefusedError(ErrorCode.DISJOINTNESS_CONFIGURATION_MISSING, "a disjoint group says not of what kind")
        if self._group:
            raise RefusedError(ErrorCode.CANNOT_JOIN_ASSOCIATION, "a path can be in only one disjoint group")
        if kind := disjointness_of(association.diversity, self._directory):
            strict = bool(association.diversity & Diversity.STRICT)
            self._group = DisjointGroup(name=short_name(f"pcep:{association.group}"), disjoint=kind, strict=strict)
