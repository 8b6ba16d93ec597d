"""What a planner decides, before it is given colours and names."""

from typing import NamedTuple

from pce.model.policies import Steering
from pce.traffic.instance import Steered


class Proposal(NamedTuple):
    """A new policy. Each list is a waypoint with its weight; the endpoint as waypoint makes a single segment."""

    headend: int
    endpoint: int
    steering: Steering
    lists: tuple[tuple[int, int], ...]


class Diff(NamedTuple):
    add: list[Proposal]
    remove: list[Steered]
