"""Numbers as people write them: `1,5`, `1 200`, `1.234,5`, `1E+10`, with a unit after them."""

import re
from decimal import Decimal
from typing import NamedTuple

from pce.model.errors import InvalidInputError

POINT, COMMA = "point", "comma"

_LONGEST = 80
_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\xa0\u2007\u2009\u202f\u3000\u2212\u2019", "     -'"
)
_QUANTITY = re.compile(r"([-+]?)([.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]))*)([eE][-+]?[0-9]{1,3}(?![0-9]))?\s*(.*)", re.S)
_WITH_MARK = {
    name: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{mark}]([0-9]*))?")
    for name, mark, other in ((POINT, ".", ","), (COMMA, ",", "."))
}
_NOT_DIGITS = str.maketrans("", "", ".,' ")


class Spelt(NamedTuple):
    """The value under each decimal mark that fits the text, and the unit after it."""

    readings: dict[str, Decimal]
    unit: str


def plain_forms(text: str) -> str:
    """The text with ASCII for full-width characters, special spaces and the minus sign."""
    return text if text.isascii() else text.translate(_PLAIN_FORMS)


def spelt(text: str) -> Spelt:
    match = _QUANTITY.fullmatch(plain_forms(text)) if len(text) <= _LONGEST else None
    if match is None:
        raise InvalidInputError("is not a number")
    sign, digits, exponent, unit = match.groups("")
    if digits.isdigit():
        number = Decimal(sign + digits + exponent)
        return Spelt({POINT: number, COMMA: number}, unit)
    readings = {}
    for mark, pattern in _WITH_MARK.items():
        if (parts := pattern.fullmatch(digits)) and not (exponent and parts[2]):
            readings[mark] = Decimal(f"{sign}{parts[1].translate(_NOT_DIGITS)}.{parts[3] or ''}{exponent}")
    if not readings:
        raise InvalidInputError("is not a number")
    return Spelt(readings, unit)
