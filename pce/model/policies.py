"""SR policies, identified as in RFC 9256 by head-end, colour and endpoint."""

from typing import Annotated, Any, Literal

from pydantic import Field

from pce.model.fields import MAX_MSD, NUMERIC, Bound, Document, Label, Name
from pce.model.queries import Disjointness, Intent
from pce.model.segments import Segment

MAX_SEGMENT_LISTS = 1024

Steering = Literal["color", "end_to_end", "igp_shortcut"]
Origin = Literal["client", "plan", "router", "interdomain"]
Uint32 = Annotated[int, Field(ge=0, le=2**32 - 1), NUMERIC]


def _is_none(value: Any) -> bool:
    return value is None


class SegmentList(Document):
    """One way to the endpoint. Traffic is split over a policy's valid lists by weight."""

    weight: Annotated[int, Field(ge=1, le=2**32 - 1), NUMERIC] = 1
    segments: Annotated[tuple[Segment, ...], Field(min_length=1, max_length=MAX_MSD)]
    delay_us: Bound | None = Field(default=None, exclude_if=_is_none, description="Set by the PCE.")
    igp_cost: Bound | None = Field(default=None, exclude_if=_is_none, description="Set by the PCE.")
    delay_assumed: bool = Field(
        default=False, exclude_if=lambda assumed: not assumed, description="As for a path. Set by the PCE."
    )
    reason: str | None = Field(
        default=None, exclude_if=_is_none, description="Why the list is invalid and carries nothing. Set by the PCE."
    )


class DisjointGroup(Document):
    """Two dynamic policies that name the same group get paths that share no link, node or SRLG."""

    name: Name
    disjoint: Disjointness = "link"
    strict: bool = Field(
        default=True, description="With no disjoint pair both go down. If false, each takes its own best path."
    )


class Policy(Document):
    """Explicit with `segment_lists`, or dynamic with an `intent` from which the PCE fills them in."""

    id: Name | None = None
    name: Name | None = Field(default=None, exclude_if=_is_none)
    headend: Name
    endpoint: Name
    color: Uint32
    steering: Steering = "color"
    intent: Intent | None = None
    segment_lists: Annotated[tuple[SegmentList, ...], Field(max_length=MAX_SEGMENT_LISTS)] = ()
    disjoint_group: DisjointGroup | None = Field(default=None, exclude_if=_is_none)
    binding_sid: Label | None = Field(
        default=None, exclude_if=_is_none, description="The label that steers into the policy at its head-end."
    )
    pinned: bool = Field(default=False, description="Plans leave a pinned policy alone.")
    origin: Origin = Field(default="client", description="What made the policy. Set by the PCE.")
    delegated: Name | None = Field(
        default=None, exclude_if=_is_none, description="The name under which its head-end delegated it. Set by the PCE."
    )
    commitment: Name | None = Field(
        default=None, exclude_if=_is_none, description="The inter-domain commitment that owns it. Set by the PCE."
    )
    status: Literal["up", "down"] = Field(default="up", description="Set by the PCE.")
    reason: str | None = Field(
        default=None, description="Why the policy is down, or is not disjoint from its partner. Set by the PCE."
    )

    @property
    def identity(self) -> tuple[str, int, str, str | None]:
        """What no two policies share. A router need not tell the colour of what it delegates, so the name counts."""
        return self.headend, self.color, self.endpoint, self.delegated

    @property
    def active_lists(self) -> tuple[SegmentList, ...]:
        """The lists that carry traffic (RFC 9256, section 5.1): the valid ones of a policy that is up."""
        return tuple(each for each in self.segment_lists if each.reason is None) if self.status == "up" else ()
