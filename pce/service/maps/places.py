"""Where each router is drawn: by itself, as part of its area, or not at all.

A place is a router's row, or the number of routers plus an area's row.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from pce.service.maps.outline import Outline, Rows

NOWHERE = -1
MAX_LINKS = 16_000

_MOST_BACKBONE_ROUTERS_APART = 500


def places_in_area(outline: Outline, area: str, pinned: Sequence[int]) -> Rows:
    place = np.full(len(outline.nodes), NOWHERE, np.int64)
    shown = np.concatenate([outline.members(area), np.array(pinned, np.int64)])
    place[shown] = shown
    return place


def collapsed_places(outline: Outline, pinned: Sequence[int]) -> Rows:
    """Routers that are in the backbone alone stay apart while they are few, as they are what joins the areas."""
    apart = outline.is_backbone[outline.home]
    if apart.sum() > _MOST_BACKBONE_ROUTERS_APART:
        apart[:] = False
    apart[list(pinned)] = True
    return np.where(apart, np.arange(len(apart)), len(apart) + outline.home)


def links_between_places(outline: Outline, place: Rows) -> Rows:
    near, far = place[outline.source], place[outline.target]
    return np.flatnonzero((near != far) & (near != NOWHERE) & (far != NOWHERE))


def trimmed(outline: Outline, place: Rows, pinned: Sequence[int], max_places: int) -> Rows:
    """The places that fit, by hops from the pinned routers, or else from the place with the most links."""
    links, count = links_between_places(outline, place), len(outline.nodes) + len(outline.areas)
    drawn = np.unique(place[place != NOWHERE])
    if len(drawn) <= max_places and len(links) <= MAX_LINKS:
        return place
    near, far = place[outline.source[links]], place[outline.target[links]]
    by_degree = drawn[np.argsort(-np.bincount(near, minlength=count)[drawn], kind="stable")]
    order = _breadth_first(near, far, pinned, by_degree[:max_places].tolist(), max_places)
    # The extra entry is the rank of NOWHERE.
    rank = np.full(count + 1, len(order))
    rank[order] = np.arange(len(order))
    joins_at = np.maximum(rank[near], rank[far])
    is_bundled = np.maximum(near, far) >= len(outline.nodes)
    _, one_of_each_bundle = np.unique((near * count + far)[is_bundled], return_index=True)
    joining = np.sort(np.concatenate([joins_at[~is_bundled], joins_at[is_bundled][one_of_each_bundle]]))
    kept = min(len(order), joining[MAX_LINKS]) if len(joining) > MAX_LINKS else len(order)
    return np.where(rank[place] < kept, place, NOWHERE)


def _breadth_first(near: Rows, far: Rows, first: Sequence[int], restarts: Sequence[int], most: int) -> list[int]:
    tails = np.concatenate([near, far])
    by_tail = np.argsort(tails, kind="stable")
    tails, heads = tails[by_tail], np.concatenate([far, near])[by_tail]
    found = dict.fromkeys(first)
    waiting, unvisited = deque(found), (place for place in restarts if place not in found)
    while len(found) < most:
        if waiting:
            here = waiting.popleft()
            begin, end = np.searchsorted(tails, (here, here + 1))
            reached = [place for place in dict.fromkeys(heads[begin:end].tolist()) if place not in found]
        elif (restart := next(unvisited, None)) is not None:
            reached = [restart]
        else:
            break
        found.update(dict.fromkeys(reached))
        waiting.extend(reached)
    return list(found)[:most]
