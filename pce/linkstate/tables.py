"""Tables that follow their inputs, at the cost of what changes.

A derived value is a plain function of other tables. Each table notes who reads which key, so a change marks just those
values to be computed again, and stops at any that comes out the same. A table may read only tables made before it.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Member = TypeVar("Member", bound=Hashable)
Value = TypeVar("Value")

_EMPTY: Mapping[Any, Any] = MappingProxyType({})


class Tables:
    """Tables that belong together. `reader` is the value that is being computed."""

    def __init__(self) -> None:
        self.reader: tuple[Derived[Any, Any], Any] | None = None
        self.steps: list[Callable[[], None]] = []

    def refresh(self) -> None:
        """Bring every table up to date."""
        for step in self.steps:
            step()


class _Watched(Generic[Key]):
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._readers: dict[Key, set[tuple[Derived[Any, Any], Any]]] = defaultdict(set)
        self._watchers: dict[object, dict[Key, None]] = {}

    def watch(self, watcher: object, changed: dict[Key, None]) -> None:
        """From now on, add each key that changes. Their order is kept, as it is kinder to the processor's cache."""
        self._watchers[watcher] = changed

    def _read(self, key: Key) -> None:
        reader = self._tables.reader
        # A table that watches this one hears of its own keys anyway.
        if reader and (reader[0] not in self._watchers or reader[1] != key):
            self._readers[key].add(reader)

    def _touch(self, key: Key) -> None:
        for changed in self._watchers.values():
            changed[key] = None
        for table, its_key in self._readers.pop(key, ()) if self._readers else ():
            table.outdated[its_key] = None


class Table(_Watched[Key], Generic[Key, Value]):
    """Values by key. None stands for no value."""

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self._values: dict[Key, Value] = {}
        self._indexes: list[tuple[Index[Any, Any], Callable[[Key, Value], Iterable[tuple[Any, Any]]]]] = []

    def get(self, key: Key) -> Value | None:
        self._read(key)
        return self._values.get(key)

    def __getitem__(self, key: Key) -> Value:
        self._read(key)
        return self._values[key]

    def put(self, key: Key, value: Value | None) -> None:
        old = self._values.get(key)
        if old == value:
            return
        if value is None:
            del self._values[key]
        else:
            self._values[key] = value
        self._touch(key)
        for index, entries in self._indexes:
            index.replace(() if old is None else entries(key, old), () if value is None else entries(key, value))

    def feed(self, index: "Index[Any, Any]", entries: Callable[[Key, Value], Iterable[tuple[Any, Any]]]) -> None:
        """Keep in the index the (key, member) pairs that each value gives."""
        self._indexes.append((index, entries))


class Derived(Table[Key, Value]):
    """The values of a function, for each key of the tables that it is `over`."""

    def __init__(self, tables: Tables, compute: Callable[[Key], Value | None], *over: _Watched[Key]) -> None:
        super().__init__(tables)
        self.outdated: dict[Key, None] = {}
        self._compute = compute
        for table in over:
            table.watch(self, self.outdated)
        tables.steps.append(self._refresh)

    def _refresh(self) -> None:
        try:
            for key in self.outdated:
                self._tables.reader = (self, key)
                self.put(key, self._compute(key))
        finally:
            self._tables.reader = None
        self.outdated.clear()


class Groups(_Watched[Key], Generic[Key, Member, Value]):
    """For each key, its members with a value each."""

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self.groups: dict[Key, dict[Member, Value]] = {}

    def __getitem__(self, key: Key) -> Mapping[Member, Value]:
        self._read(key)
        return self.groups.get(key, _EMPTY)

    def put(self, key: Key, member: Member, value: Value | None) -> None:
        group = self.groups.get(key)
        if group is None:
            if value is not None:
                self.groups[key] = {member: value}
        elif value is not None:
            group[member] = value
        elif group.pop(member, None) is not None and not group:
            del self.groups[key]
        self._touch(key)


class Index(Groups[Key, Member, int]):
    """For each key, the members that something lists under it. Readers hear only of members that come or go."""

    def replace(self, old: Iterable[tuple[Key, Member]], new: Iterable[tuple[Key, Member]]) -> None:
        # Adding first keeps a member that is in both from going and coming.
        for key, member in new:
            group = self.groups.get(key)
            if group and member in group:
                group[member] += 1
            else:
                self.put(key, member, 1)
        for key, member in old:
            if self.groups[key][member] > 1:
                self.groups[key][member] -= 1
            else:
                self.put(key, member, None)
