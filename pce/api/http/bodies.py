"""Request bodies, within their limits."""

import re
from collections.abc import Mapping
from typing import Any

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from pce.formats.syntax.strict_json import load_json
from pce.formats.syntax.text import unpacked
from pce.model.errors import InvalidInputError, TooLargeError, quoted

MAX_JSON_BYTES = 16 << 20
_SMALL_BYTES = 1 << 14
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class JsonRequest(Request):
    """A request whose body is read as JSON whatever type it declares, because `curl -d` declares a form."""

    _document: Any

    @classmethod
    async def read(cls, request: Request) -> "JsonRequest":
        data = await read_body(request, MAX_JSON_BYTES)
        headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        parsed = cls(request.scope, request.receive)
        parsed._body = data
        if len(data) > _SMALL_BYTES or data.startswith(b"\x1f\x8b"):
            parsed._document = await run_in_threadpool(parse_json, data, MAX_JSON_BYTES)
        elif data:
            parsed._document = parse_json(data, MAX_JSON_BYTES)
        return parsed

    async def json(self) -> Any:
        return self._document


async def read_body(request: Request, max_bytes: int) -> bytes:
    """The body as it was sent. Readers recognise gzip by content, and bound what it unpacks to."""
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise InvalidInputError(f"Content-Encoding {quoted(encoding)} is not supported; use gzip")
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise InvalidInputError("the body is a form; send the file itself, as curl -T FILE does")
    too_large = TooLargeError(f"the body is over this route's limit of {max_bytes >> 20} MiB")
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    chunks, size = [], 0
    async for chunk in request.stream():
        chunks.append(chunk)
        size += len(chunk)
        if size > max_bytes:
            raise too_large
    return b"".join(chunks)


def parse_json(data: bytes, max_bytes: int) -> Any:
    try:
        text = unpacked(data, max_bytes).decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise InvalidInputError(f"byte {error.start} of the body is not UTF-8") from None
    document = load_json(text)
    if _SURROGATE.search(text):
        _refuse_lone_surrogates(document)
    return document


def upload_body(schema: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes a file, or else JSON with the given schema."""
    content = {
        "application/json": {"schema": schema or {"type": "object"}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    }
    return {"requestBody": {"required": True, "content": content}}


def _refuse_lone_surrogates(value: Any) -> None:
    if isinstance(value, str) and any("\ud800" <= char <= "\udfff" for char in value):
        raise InvalidInputError(f"{quoted(value)} holds half of a surrogate pair, which is not text")
    for inner in [*value, *value.values()] if isinstance(value, dict) else value if isinstance(value, list) else ():
        _refuse_lone_surrogates(inner)
