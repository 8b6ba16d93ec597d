"""Warnings, gathered by kind so that a large file gives a few lines and not thousands."""

from collections.abc import Iterable

_EXAMPLES = 3


class Notes:
    """Counts each kind of finding and keeps its first few places."""

    def __init__(self) -> None:
        self._counts: dict[tuple[str, str], int] = {}
        self._places: dict[tuple[str, str], list[str]] = {}

    def say(self, text: str) -> None:
        """A warning about the file as a whole."""
        self._counts["", text] = 0

    def extend(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.say(text)

    def count(self, noun: str, text: str, place: str, times: int = 1) -> None:
        """One more case of a warning such as `3 links: <text> (line 2, line 7, line 9)`."""
        kind = (noun, text)
        self._counts[kind] = self._counts.get(kind, 0) + times
        places = self._places.setdefault(kind, [])
        if len(places) <= _EXAMPLES and place not in places:
            places.append(place)

    def warnings(self) -> tuple[str, ...]:
        return tuple(self._line(noun, text, count) if noun else text for (noun, text), count in self._counts.items())

    def _line(self, noun: str, text: str, count: int) -> str:
        places = self._places[noun, text]
        shown = ", ".join(places[:_EXAMPLES]) + (", ..." if len(places) > _EXAMPLES else "")
        return f"{counted(count, noun)}: {text} ({shown})"


def counted(count: int, noun: str) -> str:
    """`1 link`, `1,200 links`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
