"""Names in CSV and GraphML: written so that no spreadsheet runs them and no reader trims them, and read back."""

import re
import unicodedata

_SPECIAL_SPACES = "\xa0\u1680\u202f\u205f" + "".join(map(chr, range(0x2000, 0x200B)))
_BLANKS = f" \t\n\r\v\f\0\x85\u200b\u2028\u2029\u2060\u3000\ufeff{_SPECIAL_SPACES}"
_SPECIAL_SPACE = re.compile(f"[{_SPECIAL_SPACES}]")
_FORMULA_STARTS = "=+-@\uff1d\uff0b\uff0d\uff20"
_FORMULA = f"[{re.escape(_FORMULA_STARTS)}]"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile(
    f"^[#{_BLANKS}]|[{_BLANKS}]\\Z|{_SPECIAL_SPACE.pattern}|[\0-\x1f\x7f-\x9f\ufffe\uffff]"
    f"|_(?=x[0-9A-Fa-f]{{4}})|^'(?={_FORMULA})"
)
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one, even inside quotes.
_INNER_FORMULA = re.compile(f';(?=[ "]*{_FORMULA})')


def trimmed(text: str) -> str:
    """The text without the spaces, visible or not, that editors leave around it."""
    return text.strip(_BLANKS)


def plainly_spaced(text: str) -> str:
    """The text with a plain space for each no-break or thin one, which looks the same and comes with pasted text."""
    return text if text.isascii() else _SPECIAL_SPACE.sub(" ", text)


def escaped(text: str) -> str:
    """The text with `_x000A_`, as in Office Open XML, for each character that would not survive."""
    text = _NEEDS_ESCAPE.sub(lambda match: escape_of(match[0]), text)
    if unicodedata.is_normalized("NFC", ">" + text):
        return text
    return "".join(char if char.isascii() else escape_of(char) for char in text)


def escape_of(char: str) -> str:
    units = char.encode("utf-16-be").hex().upper()
    return "".join(f"_x{units[start : start + 4]}_" for start in range(0, len(units), 4))


def defused(cell: str) -> str:
    """The cell as text that a spreadsheet does not take for a formula."""
    cell = _INNER_FORMULA.sub(escape_of(";"), cell)
    return "'" + cell if cell and cell[0] in _FORMULA_STARTS else cell


def unescaped(text: str) -> str:
    """Undo `escaped` and `defused`. A no-break space that is not escaped becomes a plain one."""
    text = plainly_spaced(text)
    if len(text) > 1 and text[0] == "'" and text[1] in _FORMULA_STARTS:
        text = text[1:]
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
