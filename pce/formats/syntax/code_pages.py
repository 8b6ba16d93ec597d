"""Text that is not Unicode and does not say what it is: guess only where the result reads like words."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice, pairwise

from pce.model.errors import InvalidInputError, quoted
from pce.notes import Notes

_SAMPLE_WORDS = 500
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_BETWEEN_WORDS = re.compile("[\xa0°µ«»·×€§©®™…\u2013\u2014\u2018\u2019“”„•´ºª]")  # noqa: RUF001
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_OTHER_SUSPECTS = ("cp1252", "cp1250", "cp850", "mac_roman", "gbk", "shift_jis", "euc_kr", "big5")


def _is_latin(word: str) -> bool:
    return re.search("[^\0-\x7f]{4}", word) is None and (len(word) < 3 or any(map(str.isascii, word)))


def _is_cyrillic(word: str) -> bool:
    return re.fullmatch("[\u0400-\u04ff]+", word) is not None


_GUESSES = (("cp1252", _is_latin), ("cp1250", _is_latin), ("cp1251", _is_cyrillic))


def decoded_by_guess(data: bytes, notes: Notes) -> str:
    """Decode data that is not valid UTF-8, with a warning that shows the guess, or refuse."""
    as_utf8 = data.decode(errors="surrogateescape")
    first_stray = _STRAY_BYTES.search(as_utf8)
    assert first_stray is not None
    line = max(as_utf8.count(line_end, 0, first_stray.start()) for line_end in "\n\r") + 1
    offset = len(as_utf8[: first_stray.start()].encode())
    found = next(word for word in _WORD.finditer(data, max(0, offset - 20)) if word.end() > offset)[0]
    words = [word[0] for word in islice(_WORD.finditer(data), _SAMPLE_WORDS)]
    in_utf8 = sum(_is_utf8(word) for word in words)
    if in_utf8 * 2 >= len(words):
        raise InvalidInputError(
            f"line {line}: the file is UTF-8 but for {quoted(found.decode(errors='replace'))}; retype that word"
        )
    for encoding, fits in _GUESSES:
        with suppress(UnicodeDecodeError):
            if not in_utf8 and all(_reads_well(word.decode(encoding), fits) for word in words):
                text = data.decode(encoding)
                notes.say(
                    f"the file is not UTF-8 and was read as {encoding}, so line {line} has "
                    f"{quoted(found.decode(encoding))}; if that is wrong, set the option encoding"
                )
                return text
    readings = []
    for encoding in _OTHER_SUSPECTS:
        with suppress(UnicodeDecodeError):
            data.decode(encoding)
            readings.append(f"{quoted(found.decode(encoding, 'replace'))} in {encoding}")
    raise InvalidInputError(
        f"line {line}: the file is not UTF-8, and its encoding is unclear ({', '.join(readings)}); "
        "save it as UTF-8, or set the option encoding"
    )


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode(errors="replace")


def _reads_well(text: str, fits: Callable[[str], bool]) -> bool:
    return all(word.isascii() or (_is_spelt_as_a_word(word) and fits(word)) for word in _BETWEEN_WORDS.split(text))


def _is_spelt_as_a_word(word: str) -> bool:
    """Only letters, and no accented capital after a small letter."""
    return word.isalpha() and not any(
        before.islower() and before != "ß" and letter.isupper() and not letter.isascii()
        for before, letter in pairwise(word)
    )
