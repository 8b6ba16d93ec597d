"""Finding nodes, links, SRLGs and areas by part of a name."""

import heapq
from collections.abc import Iterable, Iterator

from pce.model.maps import ElementKind, Match, SearchQuery, SearchResult
from pce.service.maps.outline import Outline, outline_of
from pce.service.snapshot import Snapshot

_ORDER: tuple[ElementKind, ...] = ("node", "srlg", "area", "link")

# Whether it is no whole match, the kind's place in the order, whether it begins otherwise, its length, and its row.
_Rank = tuple[bool, int, bool, int, int]


def search(snapshot: Snapshot, query: SearchQuery) -> SearchResult:
    outline, wanted = outline_of(snapshot), query.text.casefold()
    best: list[_Rank] = []
    for order, kind in enumerate(_ORDER):
        if query.kind in (None, kind):
            best += heapq.nsmallest(query.limit, _ranks(order, _spellings(outline, kind), wanted))
    matches = [_match(outline, _ORDER[rank[1]], rank[-1]) for rank in sorted(best)[: query.limit]]
    return SearchResult(revision=snapshot.revision, matches=matches)


def _spellings(outline: Outline, kind: ElementKind) -> list[Iterable[str | None]]:
    """Columns of the texts by which the elements of a kind are known."""
    topology = outline.topology
    if kind == "node":
        return [topology.nodes, (node.name for node in outline.nodes), (node.router_id for node in outline.nodes)]
    if kind == "area":
        used = set(outline.used_areas) if len(outline.used_areas) > 1 else set()
        ids = (area if area in used else None for area in outline.areas)
        return [ids, (outline.area_names.get(row) if used else None for row in range(len(outline.areas)))]
    return [topology.links if kind == "link" else topology.srlgs]


def _ranks(order: int, columns: Iterable[Iterable[str | None]], wanted: str) -> Iterator[_Rank]:
    ranks: dict[int, _Rank] = {}
    for column in columns:
        for row, text in enumerate(column):
            if text and wanted in (folded := text.casefold()):
                rank = (folded != wanted, order, not folded.startswith(wanted), len(folded), row)
                ranks[row] = min(rank, ranks.get(row, rank))
    return iter(ranks.values())


def _match(outline: Outline, kind: ElementKind, row: int) -> Match:
    if kind == "node":
        node = outline.nodes[row]
        return Match(kind=kind, id=node.id, name=node.name, area=outline.areas[outline.home[row]])
    if kind == "link":
        return Match(kind=kind, id=outline.links[row].id, area=outline.area_of(row))
    if kind == "area":
        return Match(kind=kind, id=outline.areas[row], name=outline.area_names.get(row))
    return Match(kind=kind, id=list(outline.topology.srlgs)[row])
