"""Carrying the rows that an update does not touch from an area over to its successor."""

from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from pce.igp.spf import INFINITE, distances_from
from pce.igp.sr_graph.area import Area
from pce.jit.kernels import inline_step, kernel, lean_kernel
from pce.jit.primitives import BITS_AT_ONCE, bits_from, is_published, publish, wide
from pce.jit.structs import Int64s


def reuse_rows(old: Area, new: Area) -> None:
    """Copy each built row whose shortest paths lose no arc and gain none. A changed arc counts as both."""
    # A node that comes or goes changes nearly every row.
    by_node = attrgetter("node", "border", "overload", "no_transit")
    if not (old.built.any() and all(map(np.array_equal, by_node(old), by_node(new)))):
        return
    lost, gained, runs = _compare_arcs(old, new)
    # Judging a gained arc costs as much as two rows, and so many would leave few untouched.
    if len(gained) > 2 + old.size // 8:
        return
    _copy_rows(old, new, np.flatnonzero(old.built & ~_drawn_to(old, new, gained)), lost, runs)


@kernel
def _compare_arcs(old: Area, new: Area) -> tuple[Int64s, Int64s, Int64s]:
    """The arcs that only the old area has, those that only the new one has, and the runs of common ones.

    A run is (old position, new position, length) of arcs that stay side by side. Both areas order their arcs by tail
    and then by link, so one pass merges them.
    """
    old_count, new_count = wide(old.out.first[old.size]), wide(new.out.first[new.size])
    lost, gained = np.empty(old_count, np.int64), np.empty(new_count, np.int64)
    runs = np.empty((old_count, 3), np.int64)
    was = now = lost_count = gained_count = run_count = 0
    in_run = False
    while was < old_count or now < new_count:
        before = _place(old, was) if was < old_count else INFINITE
        after = _place(new, now) if now < new_count else INFINITE
        same = before == after and old.out.head[was] == new.out.head[now]
        same = same and old.out.metric[was] == new.out.metric[now] and old.other[was] == new.other[now]
        if same:
            if not in_run:
                runs[run_count, 0], runs[run_count, 1], runs[run_count, 2] = was, now, 0
                run_count += 1
            runs[run_count - 1, 2] += 1
            was, now = was + 1, now + 1
        elif before <= after:
            lost[lost_count] = was
            was, lost_count = was + 1, lost_count + 1
        else:
            gained[gained_count] = now
            now, gained_count = now + 1, gained_count + 1
        in_run = same
    return lost[:lost_count], gained[:gained_count], runs[:run_count]


@inline_step
def _place(area: Area, arc: int) -> int:
    return wide(area.tail[arc]) << 32 | wide(area.out.link[arc])


def _drawn_to(old: Area, new: Area, gained: Int64s) -> NDArray[np.bool_]:
    """The rows for which some gained arc equals or beats the old way to its head."""
    drawn = np.zeros(old.size, np.bool_)
    for arc in gained:
        via_arc = distances_from(old.into, new.tail[arc], no_transit=old.overload) + new.out.metric[arc]
        drawn |= via_arc <= distances_from(old.into, new.out.head[arc], no_transit=old.overload)
    return drawn


@lean_kernel
def _copy_rows(old: Area, new: Area, rows: Int64s, lost: Int64s, runs: Int64s) -> None:
    for row in rows:
        before, after = 64 * row * old.row_words, 64 * row * new.row_words
        touched = 1 - is_published(old.built, row)
        for arc in lost:
            touched |= bits_from(old.dag, before + arc) & 1
        if touched:
            continue
        for run in range(len(runs)):
            _copy_bits(old.dag, before + runs[run, 0], new.dag, after + runs[run, 1], runs[run, 2])
            _copy_bits(old.tree, before + runs[run, 0], new.tree, after + runs[run, 1], runs[run, 2])
        for at in range(2 * row * old.border_count, 2 * (row + 1) * old.border_count):
            new.to_border[at] = old.to_border[at]
        if old.slot[row] >= 0:
            for at in range(2 * old.slot[row] * old.size, 2 * (old.slot[row] + 1) * old.size):
                new.from_border[at] = old.from_border[at]
        publish(new.built, row)


@inline_step
def _copy_bits(source: Int64s, start: int, target: Int64s, position: int, count: int) -> None:
    while count > 0:
        if (start | position) & 63 == 0 and count >= 64:
            for word in range(count >> 6):
                target[(position >> 6) + word] = source[(start >> 6) + word]
            taken = count & ~63
        else:
            taken = min(count, BITS_AT_ONCE, 64 - (position & 63))
            target[position >> 6] |= (bits_from(source, start) & (1 << taken) - 1) << (position & 63)
        start, position, count = start + taken, position + taken, count - taken
