"""A topology under construction: names nodes and links, and has what a file lacks filled in."""

import math
from collections.abc import Container
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pce.formats.drafts.filling import Pending, fill_costs, fill_delays
from pce.formats.options import ReadOptions
from pce.model.document import Entry, LinkNamer, reversed_entry
from pce.model.elements import BACKBONE, BorderLink, Link, Node, level_fits_area
from pce.model.errors import TooLargeError, quoted
from pce.model.fields import invalid
from pce.model.topology import MAX_LINKS, MAX_NODES, Topology
from pce.model.units import parse_delay_us
from pce.notes import Notes

_make_node = TypeAdapter(Node).validator.validate_python
_make_link = TypeAdapter(Link).validator.validate_python
_make_border_link = TypeAdapter(BorderLink).validator.validate_python


class Draft:
    """Readers add nodes and links in the file's order, each with its place in the file for messages."""

    def __init__(self, options: ReadOptions, notes: Notes) -> None:
        self.options = options
        self.notes = notes
        self.nodes: dict[str, Node] = {}
        self._links: Pending = []
        self._repeats: dict[str, int] = {}

    def add_node(self, place: str, label: str, **fields: Any) -> str:
        """Add a node and return its id: the label, or `label#2` if that is taken."""
        require_room(len(self.nodes) + 1, 0)
        node_id = self._numbered(label, self.nodes)
        if node_id != label:
            self.notes.count("node", "the label is repeated, so the id has a number added", quoted(node_id))
            fields.setdefault("name", label)
        try:
            self.nodes[node_id] = _make_node(fields | {"id": node_id})
        except ValidationError as error:
            raise invalid(error, place) from None
        return node_id

    def add_link(self, place: str, entry: Entry, both_ways: bool) -> None:
        """Add a link, and its ends if they are new. One with a `domain` is a border link."""
        require_room(0, len(self._links) + 1)
        is_border = "domain" in entry
        for end in ("source",) if is_border else ("source", "target"):
            if entry[end] not in self.nodes:
                self.add_node(place, entry[end])
        if entry["source"] == entry["target"] and not is_border:
            self.notes.count("self-loop", "dropped", place)
            return
        if entry.get("capacity_bps") == 0:
            del entry["capacity_bps"]
            self.notes.count("link", "the capacity is 0, so it counts as not given", place, 1 + both_ways)
        self._links.append((place, entry, both_ways and not is_border))

    def finish(self) -> Topology:
        default = self.options.default_delay
        fill_delays(self._links, self.nodes, None if default is None else parse_delay_us(default), self.notes)
        fill_costs(self._links, self.notes)
        self._drop_levels_that_contradict_areas()
        namer = LinkNamer()
        namer.reserve(self._given_ids())
        links: list[Link] = []
        border_links: list[BorderLink] = []
        for place, entry, both_ways in self._links:
            if "id" not in entry:
                entry["id"] = namer.name(entry["source"], entry["target"])
            try:
                if "domain" in entry:
                    border_links.append(_make_border_link(entry))
                    continue
                links.append(_make_link(entry))
                if both_ways:
                    links.append(_make_link(reversed_entry(entry, namer)))
            except ValidationError as error:
                raise invalid(error, place) from None
        return Topology(self.nodes.values(), links, border_links)

    def _drop_levels_that_contradict_areas(self) -> None:
        """An export that names level-2 links after their routers' area does not mean by area what we do."""
        for place, entry, _ in self._links:
            if "level" in entry and not level_fits_area(entry["level"], entry.get("area", BACKBONE)):
                self.notes.say(f'IS-IS levels were not read: level 2 must be area "0", and level 1 another ({place})')
                break
        else:
            return
        for _, entry, _ in self._links:
            entry.pop("level", None)

    def _given_ids(self) -> set[str]:
        given: set[str] = set()
        self._repeats.clear()
        for place, entry, _ in self._links:
            if "id" in entry:
                if entry["id"] in given:
                    entry["id"] = self._numbered(entry["id"], given)
                    self.notes.count("link", "the id is repeated, so it has a number added", place)
                given.add(entry["id"])
        return given

    def _numbered(self, name: str, taken: Container[str]) -> str:
        free = name
        while free in taken:
            self._repeats[name] = self._repeats.get(name, 1) + 1
            free = f"{name}#{self._repeats[name]}"
        return free


def both_ways_of(entry: Entry) -> bool | None:
    """Take out what the entry itself says of its direction."""
    by_gephi = {"directed": True, "undirected": False}.get(entry.pop("gephi_type", "").lower())
    directed = entry.pop("directed", by_gephi)
    both_ways: bool | None = entry.pop("bidirectional", None if directed is None else not directed)
    return both_ways


def require_room(nodes: int, links: int) -> None:
    """Stop at a topology's limits while reading, before the memory is spent."""
    if nodes > MAX_NODES or links > MAX_LINKS:
        raise TooLargeError(f"the file is past the limit of {MAX_NODES:,} nodes and {MAX_LINKS:,} links")


def on_the_globe(lon: float, lat: float) -> bool:
    return math.fabs(lon) <= 180 and math.fabs(lat) <= 90
