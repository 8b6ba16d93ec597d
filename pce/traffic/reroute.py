"""What this service would make of its policies after a failure. Dask workers call it too."""

from collections.abc import Sequence

from pce.model.policies import Policy
from pce.model.topology import Topology
from pce.paths.engine import PathEngine
from pce.paths.policies.resolve import resolve, resolve_pair
from pce.paths.policies.rules import disjoint_groups


def reroute(topology: Topology, policies: Sequence[Policy]) -> list[Policy]:
    """Colour-steered policies take none of the demand matrix, so they are left as they are."""
    by_key = {policy.id or str(row): policy for row, policy in enumerate(policies)}
    steering = dict.fromkeys(key for key, policy in by_key.items() if policy.steering != "color")
    if not steering:
        return list(policies)
    engine = PathEngine(topology, threads=1)
    for members in disjoint_groups(by_key).values():
        if len(members) == 2 and any(key in steering for key in members):
            by_key.update(zip(members, resolve_pair(engine, by_key[members[0]], by_key[members[1]]), strict=True))
            for key in members:
                steering.pop(key, None)
    for key in steering:
        by_key[key] = resolve(engine, by_key[key])
    return list(by_key.values())
