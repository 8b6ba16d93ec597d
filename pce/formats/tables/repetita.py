"""REPETITA's `.graph` and `.demands` files. Rates are in kbit/s, and nodes are named by their row."""

from collections.abc import Iterator
from itertools import islice

from pce.formats.drafts.demands import DemandList
from pce.formats.drafts.filling import FAR_PAST_ANY_LIMIT
from pce.formats.drafts.topology import Draft, on_the_globe
from pce.formats.options import ReadOptions
from pce.formats.syntax.text import lines_of
from pce.model.errors import InvalidInputError, quoted
from pce.model.fields import MAX_RATE_BPS
from pce.model.units import bits_per_second_in, microseconds_in

Rows = Iterator[tuple[int, list[str]]]


def read_repetita_graph(text: str, draft: Draft) -> None:
    rows = _rows(text)
    options = draft.options
    delay_unit_us = float(microseconds_in(options.delay_unit or "us") or 1)
    rate_unit_bps = _rate_unit_bps(options)
    listed = [
        (number, label, _number(x, number, "x"), _number(y, number, "y"))
        for number, (label, x, y) in _section(rows, "NODES", "label x y")
    ]
    geographic = all(on_the_globe(x, y) for _, _, x, y in listed)
    # (0, 0) stands for an unknown position.
    ids = [
        draft.add_node(f"line {number}", label, **({"lon": x, "lat": y} if geographic and (x or y) else {}))
        for number, label, x, y in listed
    ]
    for number, (_, source, target, cost, rate, delay) in _section(rows, "EDGES", "label src dest weight bw delay"):
        if _number(delay, number, "delay") < 0:
            raise InvalidInputError(f"line {number}: delay {quoted(delay)} is negative")
        entry = {
            "source": ids[_node_row(source, number, len(ids))],
            "target": ids[_node_row(target, number, len(ids))],
            "igp_cost": cost,
            "capacity_bps": _number(rate, number, "bw") * rate_unit_bps,
            "delay_us": round(_number(delay, number, "delay") * delay_unit_us),
        }
        draft.add_link(f"line {number}", entry, both_ways=False)
    _expect_end(rows, "EDGES")


def read_repetita_demands(text: str, demands: DemandList, options: ReadOptions) -> None:
    rows = _rows(text)
    node_count, rate_unit_bps = len(demands.nodes), _rate_unit_bps(options)
    for number, (_, source, target, rate) in _section(rows, "DEMANDS", "label src dest bw"):
        rate_bps = _number(rate, number, "bw") * rate_unit_bps
        if not 0 <= rate_bps <= MAX_RATE_BPS:
            raise InvalidInputError(f"line {number}: bw {quoted(rate)} is out of range")
        demands.add(_node_row(source, number, node_count), _node_row(target, number, node_count), rate_bps)
    _expect_end(rows, "DEMANDS")


def _rate_unit_bps(options: ReadOptions) -> int:
    return bits_per_second_in(options.rate_unit or "kbps") or 1


def _rows(text: str) -> Rows:
    return ((number, words) for number, line in enumerate(lines_of(text), 1) if (words := line.split()))


def _section(rows: Rows, title: str, header: str) -> Rows:
    number, words = next(rows, (0, []))
    if not words:
        raise InvalidInputError(f"there is no {title} section; the file may be cut off")
    if len(words) != 2 or words[0] != title or not words[1].isdecimal() or len(words[1]) > 12:
        raise InvalidInputError(f"line {number}: expected {title} and a count, not {quoted(' '.join(words))}")
    promised, found, width = int(words[1]), 0, len(header.split())
    if next(rows, (0, []))[1] != header.split():
        raise InvalidInputError(f'line {number + 1}: expected the header "{header}"')
    for number, words in islice(rows, promised):
        if len(words) != width:
            raise InvalidInputError(f'line {number}: expected "{header}", not {quoted(" ".join(words))}')
        found += 1
        yield number, words
    if found < promised:
        raise InvalidInputError(f"{title} promises {promised} rows, but has {found}; the file may be cut off")


def _expect_end(rows: Rows, title: str) -> None:
    if extra := next(rows, None):
        raise InvalidInputError(f"line {extra[0]}: there are more rows than {title} promises; correct its count")


def _number(word: str, line: int, column: str) -> float:
    try:
        if abs(value := float(word)) < FAR_PAST_ANY_LIMIT:
            return value
    except ValueError:
        pass
    raise InvalidInputError(f"line {line}: {column} {quoted(word)} is not a number")


def _node_row(word: str, line: int, node_count: int) -> int:
    if word.isdecimal() and len(word) < 12 and (row := int(word)) < node_count:
        return row
    raise InvalidInputError(f"line {line}: there is no node in row {quoted(word)}; the topology has {node_count} nodes")
