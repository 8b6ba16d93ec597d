"""Which source files a kernel is compiled from.

Compiled code can only use what its module imports: steps, primitives, structs and constants. So those files are its own
and, import by import, every other file of this package that it leads to.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Parsing each file would add a tenth of a second to every start. The linter allows only absolute imports, one a line.
_IMPORT = re.compile(rb"^ *(?:from (pce[\w.]*) import (\([^)]*\)|.*)|import (pce\b[\w.]*))", re.MULTILINE)
_COMMENT = re.compile(rb"#.*")
_NAME = re.compile(rb"\w+")


@cache
def file_of(module: str) -> Path | None:
    """The source of a module or package within `pce`, by its full name."""
    path = ROOT.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def sources_of(files: Iterable[Path]) -> set[Path]:
    """These files, and all of `pce` that they import, directly or not."""
    found = set(files)
    waiting = list(found)
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return found


def digest_of(files: Iterable[Path]) -> str:
    """Changes whenever one of the `sources_of` these files does, but not with where the package is installed."""
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in sources_of(files)))).hexdigest()


@cache
def _read(file: Path) -> tuple[bytes, frozenset[Path]]:
    """The digest of the file's name and text, and the files that it imports."""
    source = file.read_bytes()
    imported = frozenset(filter(None, map(file_of, _imported_names(source))))
    return hashlib.sha256(file.name.encode() + b"\0" + source).digest(), imported


def _imported_names(source: bytes) -> Iterator[str]:
    """What follows `import` may be a module too, so each such name is tried as one."""
    for origin, names, module in _IMPORT.findall(source):
        yield (origin or module).decode()
        yield from (f"{origin.decode()}.{name.decode()}" for name in _NAME.findall(_COMMENT.sub(b"", names)))
