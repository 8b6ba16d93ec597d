"""Demands under construction, and the native demands document."""

import unicodedata
from array import array
from functools import cached_property
from typing import Any

import numpy as np

from pce.formats.syntax.escapes import plainly_spaced
from pce.formats.syntax.strict_json import Pairs, load_json, object_of
from pce.model.demands import NO_DELAY_BOUND, Demands
from pce.model.errors import InvalidInputError, UnknownNameError
from pce.model.fields import MAX_BOUND, MAX_RATE_BPS, Bound, Document, Name, Rate, validating
from pce.model.topology import Topology
from pce.notes import Notes


class _Demand(Document):
    source: Name
    target: Name
    rate_bps: Rate
    max_delay_us: Bound | None = None


class _DemandsDocument(Document):
    demands: list[Any]
    # Ignored, so that what a GET returns can be PUT back.
    revision: Any = None
    warnings: Any = None


class DemandList:
    """Collects demands in columns, over the topology's nodes in their order."""

    def __init__(self, topology: Topology, notes: Notes) -> None:
        self.nodes = tuple(topology.nodes)
        self.index = {node_id: row for row, node_id in enumerate(self.nodes)}
        self.notes = notes
        self._source, self._target = array("i"), array("i")
        self._rate, self._bound = array("d"), array("q")

    def row_of(self, node_id: str, place: str) -> int:
        row = self.index.get(node_id)
        if row is None and (row := self._by_plain_id.get(node_id)) is None:
            raise InvalidInputError(f"{place}: {UnknownNameError('node', node_id, self.index)}")
        return row

    @cached_property
    def _by_plain_id(self) -> dict[str, int]:
        """Reading composes accents and makes spaces plain, while an id that came another way may have neither."""
        return {plainly_spaced(unicodedata.normalize("NFC", node_id)): row for node_id, row in self.index.items()}

    def add(self, source: int, target: int, rate_bps: float, max_delay_us: int = NO_DELAY_BOUND) -> None:
        self._source.append(source)
        self._target.append(target)
        self._rate.append(rate_bps)
        self._bound.append(max_delay_us)

    def repeats(self) -> int:
        """How many demands have the same ends and delay bound as an earlier one."""
        pairs = np.array(self._source, np.int64) * len(self.nodes) + np.array(self._target, np.int64)
        bounds = np.array(self._bound, np.int64)
        order = np.lexsort((bounds, pairs))
        return int(np.count_nonzero((np.diff(pairs[order]) == 0) & (np.diff(bounds[order]) == 0)))

    def finish(self, both_ways: bool = False) -> Demands:
        source, target = np.array(self._source, np.int32), np.array(self._target, np.int32)
        rate, bound = np.array(self._rate, np.float64), np.array(self._bound, np.int64)
        if both_ways:
            source, target = np.concatenate((source, target)), np.concatenate((target, source))
            rate, bound = np.tile(rate, 2), np.tile(bound, 2)
        return Demands(self.nodes, source, target, rate, bound, self.notes.warnings())


def read_demands_json(text: str, demands: DemandList) -> None:
    """Turns each plain entry into a tuple while parsing, since a million dictionaries take a lot of memory."""
    row_of = demands.index.get

    def compact(pairs: Pairs) -> Any:
        entry = object_of(pairs)
        source, target, rate = entry.get("source"), entry.get("target"), entry.get("rate_bps")
        bound = entry.get("max_delay_us")
        if (
            type(source) is str
            and type(target) is str
            and (type(rate) is float or type(rate) is int)
            and 0 <= rate <= MAX_RATE_BPS
            and len(entry) == 3 + ("max_delay_us" in entry)
            and (bound is None or (type(bound) is int and 0 <= bound <= MAX_BOUND))
        ):
            plain = (row_of(source), row_of(target), rate, NO_DELAY_BOUND if bound is None else bound)
            if plain[0] is not None and plain[1] is not None:
                return plain
        return entry

    read_demands_document(load_json(text, compact), demands)


def read_demands_document(document: Any, demands: DemandList) -> None:
    """Read `{"demands": [...]}`, or the bare list."""
    if not isinstance(document, list):
        if not isinstance(document, dict) or "demands" not in document:
            raise InvalidInputError('demands are an object such as {"demands": [{"source", "target", "rate_bps"}]}')
        with validating():
            document = _DemandsDocument.model_validate(document).demands
    for row, entry in enumerate(document):
        if type(entry) is tuple:
            demands.add(*entry)
            continue
        place = f"demands[{row}]"
        with validating(place):
            demand = _Demand.model_validate(entry)
        bound = NO_DELAY_BOUND if demand.max_delay_us is None else demand.max_delay_us
        demands.add(demands.row_of(demand.source, place), demands.row_of(demand.target, place), demand.rate_bps, bound)
