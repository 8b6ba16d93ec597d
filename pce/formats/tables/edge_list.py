"""The edge list of the BEST2COP authors: `source target delay_ms igp_cost [area]`.

The largest networks come in this format, so it is read straight into columns.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

from pce.formats.drafts.topology import require_room
from pce.formats.fields.records import Record, RecordReader
from pce.formats.fields.vocabulary import EDGE_WORDS
from pce.formats.options import ReadOptions
from pce.formats.syntax.text import lines_of
from pce.model.document import link_ids_for
from pce.model.elements import BACKBONE, Link, Node, unchecked_elements
from pce.model.errors import InvalidInputError, quoted
from pce.model.fields import MAX_IGP_COST, MAX_LINK_DELAY_US, MAX_NAME_LENGTH
from pce.model.topology import MAX_LINKS, MAX_NODES, Topology
from pce.notes import Notes

_SHAPE = "source target delay_ms igp_cost [area]"
_ROW = re.compile(r"\s*\S+\s+\S+\s+[-+.,]?[0-9]\S*(?<![,;])\s+[-+]?[0-9][0-9.,eE+]*(\s+\S+)?(\s+#.*)?\s*")
_COMMENT = re.compile(r"(?<!\S)#.*")


def looks_like_an_edge(line: str) -> bool:
    return _ROW.fullmatch(line) is not None


def read_edge_list(text: str, options: ReadOptions, notes: Notes) -> Topology:
    titles = (f"delay ({options.delay_unit or 'ms'})", "igp_cost")

    def records() -> Iterator[Record]:
        return ((f"line {line}", titles, words[2:4]) for line, words in _rows(text))

    reader = RecordReader(records, EDGE_WORDS, options, notes)
    delay_of = _Values(reader, titles[0], 0, MAX_LINK_DELAY_US)
    cost_of = _Values(reader, titles[1], 1, MAX_IGP_COST)
    names: dict[str, str] = {}
    area_names: dict[str, str] = {}
    sources: list[str] = []
    targets, delays, costs, areas = [], [], [], []
    for line, words in _rows(text):
        if not 4 <= len(words) <= 5:
            raise InvalidInputError(f"line {line}: expected {_SHAPE}, not {quoted(' '.join(words))}")
        delay_of.line = cost_of.line = line
        delay, cost = delay_of[words[2]], cost_of[words[3]]
        source, target = (
            names.get(words[0]) or _new(names, words[0], line),
            names.get(words[1]) or _new(names, words[1], line),
        )
        if source is target:
            notes.count("self-loop", "dropped", f"line {line}")
            continue
        if len(sources) > MAX_LINKS or len(names) > MAX_NODES:
            require_room(len(names), len(sources))
        sources.append(source)
        targets.append(target)
        delays.append(delay)
        costs.append(cost)
        areas.append(BACKBONE if len(words) == 4 else area_names.get(words[4]) or _new(area_names, words[4], line))
    if not names:
        raise InvalidInputError(f"there is no line such as {_SHAPE}")
    if area_names and len(words) == 4 and not text.endswith("\n"):
        raise InvalidInputError(f"line {line}: the last line has no area and no line end; the file may be cut off")
    if options.direction != "one":
        sources, targets = _interleaved(sources, targets), _interleaved(targets, sources)
        delays, costs, areas = _interleaved(delays, delays), _interleaved(costs, costs), _interleaved(areas, areas)
    require_room(len(names), len(sources))
    ids = link_ids_for(sources, targets)
    links = unchecked_elements(
        Link, len(ids), id=ids, source=sources, target=targets, delay_us=delays, igp_cost=costs, area=areas
    )
    return Topology(unchecked_elements(Node, len(names), id=names), links)


def edge_list_of(topology: Topology) -> str:
    """One line for each pair of opposite links that agree in delay, cost and area."""
    has_areas = any(link.area != BACKBONE for link in topology.links.values())
    for name in {*topology.nodes, *(link.area for link in topology.links.values())}:
        if not name.isprintable() or " " in name or name[0] == "#" or not unicodedata.is_normalized("NFC", name):
            raise InvalidInputError(f"an edge list cannot hold the name {quoted(name)}; choose another format")
    awaited: Counter[tuple[Any, ...]] = Counter()
    lines = []
    for link in topology.links.values():
        if not link.up:
            raise InvalidInputError(f"an edge list cannot say that {quoted(link.id)} is down; choose another format")
        own = (link.source, link.target, link.delay_us, link.igp_cost, link.area)
        if awaited.get(own):
            awaited[own] -= 1
            continue
        awaited[link.target, link.source, *own[2:]] += 1
        area = f" {link.area}" if has_areas else ""
        lines.append(f"{link.source} {link.target} {Decimal(link.delay_us) / 1000:f} {link.igp_cost}{area}\n")
    for target, source, *_ in +awaited:
        raise InvalidInputError(
            f"an edge list holds only links that are alike in both directions, unlike the one from {quoted(source)} "
            f"to {quoted(target)}; choose another format"
        )
    return "".join(lines)


class _Values(dict[str, int]):
    """The number for each word of a column, worked out when the word is first met on `line`."""

    def __init__(self, reader: RecordReader, title: str, least: int, most: int) -> None:
        column = reader.column(title)
        assert column is not None
        self._column = column
        self._allowed = range(least, most + 1)
        self.line = 0

    def __missing__(self, word: str) -> int:
        place = f"line {self.line}"
        value: int | None = self._column.read(word, place)
        if value is None or value not in self._allowed:
            limits = f"{self._allowed[0]:,} to {self._allowed[-1]:,}"
            raise InvalidInputError(f"{place}: {self._column.field} should be {limits} (got {quoted(word)})")
        self[word] = value
        return value


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    lines = lines_of(_COMMENT.sub("", text) if "#" in text else text)
    return (row for row in enumerate(map(str.split, lines), 1) if row[1])


def _new(names: dict[str, str], name: str, line: int) -> str:
    if len(name) > MAX_NAME_LENGTH:
        raise InvalidInputError(f"line {line}: {quoted(name)} is longer than {MAX_NAME_LENGTH} characters")
    names[name] = name
    return name


def _interleaved(first: list[Any], second: list[Any]) -> list[Any]:
    return list(chain.from_iterable(zip(first, second, strict=True)))
