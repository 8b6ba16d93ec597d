"""The operator's page and the REST reference. Their files need no token: all that they show comes through REST."""

import base64
import gzip
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

STATIC = Path(__file__).parent.with_name("static")

router = APIRouter(include_in_schema=False)

# The system's own table is not used, because on some it calls scripts plain text, which browsers refuse to run.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".mjs": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; script-src 'self'"
)
_IMPORT_MAP = re.compile(rb'(?s)<script type="importmap">(.*?)</script>')


class _File(NamedTuple):
    plain: bytes
    packed: bytes
    headers: dict[str, str]


@router.api_route("/", methods=["GET", "HEAD"])
def get_page(request: Request) -> Response:
    return _send(request, "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
def get_reference(request: Request) -> Response:
    return _send(request, "docs.html")


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def get_static_file(name: str, request: Request) -> Response:
    if name not in _names():
        raise HTTPException(404)
    return _send(request, name)


def _send(request: Request, name: str) -> Response:
    file, media_type = _read(name), _MEDIA_TYPES.get(Path(name).suffix, "text/plain")
    if file.headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(None, 304, file.headers)
    if "gzip" in map(str.strip, request.headers.get("accept-encoding", "").split(",")):
        return Response(file.packed, 200, {**file.headers, "Content-Encoding": "gzip"}, media_type)
    return Response(file.plain, 200, file.headers, media_type)


@cache
def _names() -> frozenset[str]:
    """A request's path is only ever looked up in this list, so it cannot lead out of the folder."""
    files = (path for path in STATIC.rglob("*") if path.is_file() and path.suffix != ".html")
    return frozenset(path.relative_to(STATIC).as_posix() for path in files)


@cache
def _read(name: str) -> _File:
    plain = (STATIC / name).read_bytes()
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": _page_policy(plain) if name == "index.html" else _POLICY,
        "ETag": f'W/"{hashlib.sha256(plain).hexdigest()[:32]}"',
        "Referrer-Policy": "same-origin",
        "Vary": "Accept-Encoding",
    }
    return _File(plain, gzip.compress(plain, 6), headers)


def _page_policy(page: bytes) -> str:
    """An import map has to be inline, so it is allowed by its hash. Trusted Types bar turning any text into markup."""
    (import_map,) = _IMPORT_MAP.findall(page.replace(b"\r\n", b"\n"))
    digest = base64.b64encode(hashlib.sha256(import_map).digest()).decode()
    return f"{_POLICY} 'sha256-{digest}'; require-trusted-types-for 'script'; trusted-types layout-worker"
