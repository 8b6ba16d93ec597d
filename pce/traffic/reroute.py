"""What this service would make of its policies after a failure. Dask workers call it too."""

from collections.abc import Sequence

from pce.model.policies import Policy
from pce.model.topology import Topology
from pce.paths.engine import PathEngine
from pce.paths.policies.rules import disjoint_groups
from pce.paths.policies.sendable import resolve_sendable


def reroute(topology: Topology, policies: Sequence[Policy], *, pushed: bool = False) -> list[Policy]:
    """Colour-steered policies take none of the demand matrix, so they are left as they are."""
    by_key = {policy.id or str(row): policy for row, policy in enumerate(policies)}
    steering = dict.fromkeys(key for key, policy in by_key.items() if policy.steering != "color")
    if not steering:
        return list(policies)
    engine = PathEngine(topology, threads=1)
    for members in disjoint_groups(by_key).values():
        if len(members) == 2 and any(key in steering for key in members):
            pair = resolve_sendable(engine, [by_key[key] for key in members], pushed=pushed)
            by_key.update(zip(members, pair, strict=True))
            for key in members:
                steering.pop(key, None)
    for key in steering:
        (by_key[key],) = resolve_sendable(engine, [by_key[key]], pushed=pushed)
    return list(by_key.values())
