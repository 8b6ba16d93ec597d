"""YAML without tags and with bounded aliases.

Scalars stay text, and the field that receives one decides what it is: `NO` is Norway, and `010` is not 8.
"""

import json
import unicodedata
from dataclasses import dataclass
from typing import Any

import yaml

from pce.formats.syntax.strict_json import MAX_DEPTH
from pce.model.errors import InvalidInputError, quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NULLS = ("", "~", "null", "Null", "NULL")
_MERGE = "<<"
_LEAST_ALIAS_BUDGET = 100_000
_ALIAS_BUDGET_PER_CHARACTER = 10


@dataclass
class _Open:
    """A collection whose end has not come yet. `size` counts it with its aliases written out."""

    is_mapping: bool
    anchor: str | None
    line: int
    items: list[Any]
    size: int = 1
    depth: int = 0


def load_yaml(text: str) -> Any:
    """The one document in the text, as lists, dictionaries, strings and None."""
    try:
        return _built(text)
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\n\t" in text else ""
        hint += "; put a plain space after a colon, not a no-break space" if ":\xa0" in text else ""
        raise InvalidInputError(f"{place}not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError:
        raise InvalidInputError("not valid YAML: it holds a control character") from None


def yaml_of(document: Any) -> str:
    composed = unicodedata.is_normalized("NFC", json.dumps(document, ensure_ascii=False))
    return yaml.dump(
        document, Dumper=_DUMPER, sort_keys=False, default_flow_style=None, allow_unicode=composed, width=200
    )


def _built(text: str) -> Any:
    budget = _LEAST_ALIAS_BUDGET + _ALIAS_BUDGET_PER_CHARACTER * len(text)
    anchors: dict[str, tuple[Any, int, int]] = {}
    stack = [_Open(False, None, 1, [])]
    for event in yaml.parse(text, _LOADER):
        line, anchor = event.start_mark.line + 1 if event.start_mark else 0, getattr(event, "anchor", None)
        if tag := getattr(event, "tag", None):
            raise InvalidInputError(f"line {line}: YAML tags such as {quoted(tag)} are refused; remove it")
        if isinstance(event, yaml.ScalarEvent):
            value: Any = None if not event.style and event.value in _NULLS else event.value
            value, size, depth = (_MergeKey if value == _MERGE and not event.style else value), 1 + len(event.value), 0
        elif isinstance(event, yaml.CollectionStartEvent):
            _require_depth(len(stack), line)
            stack.append(_Open(isinstance(event, yaml.MappingStartEvent), anchor, line, []))
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            value, anchor = _mapping(done) if done.is_mapping else done.items, done.anchor
            size, depth = done.size, done.depth + 1
        elif isinstance(event, yaml.AliasEvent):
            if anchor not in anchors:
                raise InvalidInputError(
                    f"line {line}: the alias {quoted(str(anchor))} has no finished anchor before it"
                )
            value, size, depth = anchors[anchor]
            budget -= size
            if budget < 0:
                raise InvalidInputError(f"line {line}: YAML aliases make the file far larger than it is; write it out")
            _require_depth(len(stack) + depth, line)
            anchor = None
        else:
            continue
        if anchor:
            anchors[anchor] = (value, size, depth)
        parent = stack[-1]
        if value is _MergeKey and not (parent.is_mapping and len(parent.items) % 2 == 0):
            value = _MERGE
        parent.items.append(value)
        parent.size, parent.depth = parent.size + size, max(parent.depth, depth)
    documents = [document for document in stack[0].items if document is not None]
    if len(documents) != 1:
        raise InvalidInputError(f"the YAML holds {len(documents)} documents; it should hold one")
    return documents[0]


class _MergeKey:
    """Stands for a `<<` without quotes, which merges mappings into the one that holds it."""


def _mapping(done: _Open) -> dict[str, Any]:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in zip(done.items[::2], done.items[1::2], strict=True):
        if key is _MergeKey:
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise InvalidInputError(f"line {done.line}: only mappings can be merged with <<")
                for name, inherited in source.items():
                    merged.setdefault(name, inherited)
        elif not isinstance(key, str):
            raise InvalidInputError(f"line {done.line}: a key should be a name")
        elif key in own:
            raise InvalidInputError(f"line {done.line}: key {quoted(key)} is repeated; keep one of the values")
        else:
            own[key] = value
    return merged | own if merged else own


def _require_depth(depth: int, line: int) -> None:
    if depth > MAX_DEPTH:
        raise InvalidInputError(f"line {line}: the YAML is nested more than {MAX_DEPTH} levels deep")
