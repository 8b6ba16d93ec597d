"""Demands in a CSV or TSV file: one a row, or a matrix with a row for each source."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from pce.formats.drafts.demands import DemandList
from pce.formats.fields.records import Glossary, Record, RecordReader, require_stated_columns
from pce.formats.fields.vocabulary import DEMAND_WORDS, key_of, meaning_of
from pce.formats.options import ReadOptions
from pce.formats.syntax.escapes import plainly_spaced, trimmed, unescaped
from pce.formats.syntax.spelling import plain_forms
from pce.formats.syntax.text import lines_of
from pce.formats.tables.table import TOTALS, Table, find_table, header_score, records_of, report_skipped
from pce.model.demands import NO_DELAY_BOUND
from pce.model.errors import InvalidInputError, quoted
from pce.model.fields import MAX_BOUND, MAX_RATE_BPS
from pce.model.units import bits_per_second_in
from pce.notes import Notes, counted

_NUMBER = re.compile(r"\W*\d")
_RATE_UNIT = re.compile(r"(?i)(?<![a-z])[kmgt]?(?:bps|b/s|bits?/s|bit)(?![a-z])")


def read_demand_table(text: str, demands: DemandList, options: ReadOptions) -> None:
    glossary = Glossary(DEMAND_WORDS, options)
    listing = find_table(text, lambda cells: header_score(cells, glossary, "rate_bps"))
    matrix = find_table(text, partial(_matrix_score, {plainly_spaced(node_id).casefold() for node_id in demands.nodes}))
    # "Mbps,A,B" passes for both.
    if matrix and (listing is None or listing.line == matrix.line):
        require_stated_columns(options, ())
        _read_matrix(matrix, demands, options)
    elif listing:
        _read_list(listing, glossary, demands, options)
    else:
        raise InvalidInputError(
            'no row near the top is a header such as "source,target,rate_mbps", or names the topology\'s nodes as '
            'the columns of a matrix; add one, or name the columns with the option column, as in "Noon=rate_mbps"'
        )


def _read_list(table: Table, glossary: Glossary, demands: DemandList, options: ReadOptions) -> None:
    require_stated_columns(options, table.titles)
    records = records_of(table, glossary, demands.notes)
    reader = RecordReader(records, DEMAND_WORDS, options, demands.notes, table.separator)
    for place, entry in reader:
        rate, bound = entry.get("rate_bps"), entry.get("max_delay_us", NO_DELAY_BOUND)
        if rate is None:
            raise InvalidInputError(f"{place}: the rate is missing; write 0, or remove the row")
        if rate > MAX_RATE_BPS or bound > MAX_BOUND:
            raise InvalidInputError(f"{place}: the rate or the delay bound is too large")
        demands.add(demands.row_of(entry["source"], place), demands.row_of(entry["target"], place), rate, bound)
    reader.report_unused("columns")
    if repeats := demands.repeats():
        demands.notes.say(f"{counted(repeats, 'row')}: the same ends as an earlier row, so the rates add up")


def _matrix_score(nodes: set[str], cells: list[str]) -> int:
    """1 for a row of mostly nodes that does not start with one: where ids are numbers, rates look like them."""
    corner, *names = (unescaped(cell).casefold() for cell in cells)
    known = nodes.intersection(names)
    return corner not in nodes and len(known) * 2 >= sum(map(bool, names)) and len(known) > 1


def _read_matrix(table: Table, demands: DemandList, options: ReadOptions) -> None:
    corner, header = table.titles[0], f"line {table.line}"
    remarks = _remark_columns(table, demands)
    columns = {
        position: demands.row_of(unescaped(name), header)
        for position, name in enumerate(table.titles)
        if position and not _is_total(name, demands) and position not in remarks
    }
    if len(set(columns.values())) < len(columns):
        raise InvalidInputError(f"{header}: a node heads two columns; merge them")
    title = _rate_title(table)
    notes, seen = demands.notes, set()
    diagonal_order = {node: position for position, node in columns.items()}
    sides: Counter[bool] = Counter()

    def records() -> Iterator[Record]:
        for line, cells in table.rows(Notes(), may_be_short=False):
            yield f"line {line}", (title,) * len(columns), [cells[position] for position in columns]

    rates = RecordReader(records, DEMAND_WORDS, options, notes, table.separator).column(title)
    assert rates is not None
    first_word = meaning_of(re.split(r"[\\/ ]", corner)[0], DEMAND_WORDS)
    rows_are_targets = first_word is not None and first_word.field == "target" and len(corner) > 1
    notes.say(f"the matrix has a row for each {'target' if rows_are_targets else 'source'}")
    for line, cells in table.rows(notes, may_be_short=False):
        place, name = f"line {line}", trimmed(cells[0])
        if _is_total(name, demands):
            report_skipped(line, notes)
            continue
        node = demands.row_of(unescaped(name), place)
        if node in seen:
            raise InvalidInputError(f"{place}: {quoted(name)} has a row already; merge the two")
        seen.add(node)
        for position, other in columns.items():
            if other == node and trimmed(cells[position]) in ("x", "X"):
                continue
            rate = rates.read(cells[position], place)
            if rate is None and other != node and trimmed(cells[position]).strip("-\u2013\u2014"):
                notes.count("cell", "the rate is not known, so there is no demand", place)
            if rate:
                sides[position > diagonal_order.get(node, 0)] += 1
                if rate > MAX_RATE_BPS:
                    raise InvalidInputError(f"{place}: rate {quoted(cells[position])} is too large")
                demands.add(*((other, node) if rows_are_targets else (node, other)), rate)
    if not seen:
        raise InvalidInputError(f"{header}: there are no rows below the header")
    if len(sides) == 1 and sides.total() > 1 and seen <= diagonal_order.keys() and not options.direction:
        notes.say("only half of the matrix is filled; if each rate flows both ways, set the option direction to both")


def _remark_columns(table: Table, demands: DemandList) -> set[int]:
    """The columns that no node heads and that hold no number."""
    remarks = {position for position, name in enumerate(table.titles) if unescaped(name) not in demands.index} - {0}
    for _, cells in table.rows(Notes(), may_be_short=False) if remarks else ():
        remarks -= {position for position in remarks if _NUMBER.match(cells[position])}
    for position in sorted(remarks):
        demands.notes.count("column", "not used, having no node and no number", quoted(table.titles[position]))
    return remarks


def _is_total(name: str, demands: DemandList) -> bool:
    return key_of(name) in TOTALS and name not in demands.index


def _rate_title(table: Table) -> str:
    """`rate`, with the unit that the corner cell or else the lines above the matrix name."""
    above = "".join(line for _, line in zip(range(table.line - 1), lines_of(table.text), strict=False))
    for text in (table.titles[0], above):
        units = _RATE_UNIT.findall(plain_forms(text))
        if len({bits_per_second_in(unit) for unit in units}) == 1:
            return f"rate ({units[0]})"
    return "rate"
