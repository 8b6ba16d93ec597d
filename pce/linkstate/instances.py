"""What holds for a whole IGP instance: which of its topologies is read, and whether strict SPF works in it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from pce.linkstate.advertisements import STRICT_SPF, Origin
from pce.linkstate.routers import Routers
from pce.linkstate.state import Finding, LinkState
from pce.linkstate.tables import Derived, Index, Table

Member = TypeVar("Member")


class Instance(NamedTuple):
    """`label` is its name in the topology: None if it is the only one."""

    label: str | None
    topology: int
    unread_topologies: tuple[int, ...]
    has_strict_spf: bool


class Instances:
    """`of` has each instance that has a router."""

    def __init__(self, state: LinkState, routers: Routers) -> None:
        self._state = state
        self._names: Index[None, str] = Index(state)
        routers.described.feed(self._names, lambda origin, _: [(None, origin.instance)])
        self._strict_spf: Index[str, bool] = Index(state)
        routers.described.feed(
            self._strict_spf, lambda origin, said: [(origin.instance, not said.srgb or STRICT_SPF in said.algorithms)]
        )
        self._with_links = by_instance(state, Derived(state, self._topologies_of_links, state.links_from))
        self._with_sids = by_instance(state, Derived(state, self._topologies_of_sids, state.prefixes))
        self.of = Derived(state, self._instance, self._strict_spf)
        self.of.feed(state.findings, _findings)

    def _topologies_of_links(self, origin: Origin) -> frozenset[int] | None:
        return frozenset(nlri.topology for nlri in self._state.links_from[origin]) or None

    def _topologies_of_sids(self, origin: Origin) -> frozenset[int] | None:
        return (
            frozenset(nlri.topology for nlri, found in self._state.prefixes[origin].items() if found.prefix_sids)
            or None
        )

    def _instance(self, name: str) -> Instance | None:
        if not (strict_spf := self._strict_spf[name]):
            return None
        with_links, with_sids = self._with_links[name].keys(), self._with_sids[name].keys()
        # The lowest is that of IPv4, where there is one (RFC 5120, section 7.5).
        topology = min(with_links & with_sids or with_links or with_sids, default=0)
        return Instance(
            label=name if len(self._names[None]) > 1 else None,
            topology=topology,
            unread_topologies=tuple(sorted((with_links | with_sids) - {topology})),
            has_strict_spf=all(strict_spf),
        )


def by_instance(state: LinkState, table: Table[Origin, frozenset[Member]]) -> Index[str, Member]:
    """The union of the table's sets over the origins of each instance."""

    def entries(origin: Origin, members: frozenset[Member]) -> Iterable[tuple[str, Member]]:
        return [(origin.instance, member) for member in members]

    index: Index[str, Member] = Index(state)
    table.feed(index, entries)
    return index


def _findings(name: str, instance: Instance) -> Iterator[Finding]:
    for other in instance.unread_topologies:
        yield ("instance", f"topology {other} is left out, and topology {instance.topology} is read"), name
