"""Uvicorn's HTTP protocol, with problem documents for requests that never reach the application."""

from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from pce.api.http.problems import MEDIA_TYPE, problem_response

# The most that httptools can parse.
MAX_URL_BYTES = 65_535


class HttpProtocol(HttpToolsProtocol):
    url = b""

    def on_url(self, url: bytes) -> None:
        self.url += url
        if len(self.url) > MAX_URL_BYTES:
            raise ValueError("the URL is too long")  # the parser gives up, and uvicorn calls `send_400_response`

    def send_400_response(self, msg: str) -> None:
        status, detail = HTTPStatus.BAD_REQUEST, "the request is not valid HTTP; in a URL, write a space as %20"
        if len(self.url) > MAX_URL_BYTES:
            status = HTTPStatus.REQUEST_URI_TOO_LONG
            detail = f"the URL is over {MAX_URL_BYTES:,} bytes; POST /v1/paths takes longer queries"
        body = problem_response(status, detail).body
        head = f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}"
        self.transport.write(f"{head}\r\nconnection: close\r\n\r\n".encode() + body)
        self.transport.close()
