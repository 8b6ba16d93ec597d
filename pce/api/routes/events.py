"""The stream of server-sent events."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Header, Response
from starlette.responses import StreamingResponse

from pce.api.http.routing import Service, make_router
from pce.model.errors import BusyError
from pce.service.events import Event

MAX_READERS = 1024
_KEEPALIVE_S = 15.0

router = make_router("events")


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/events", response_class=EventStream, status_code=200)
async def get_events(
    pce: Service, last_event_id: Annotated[int | None, Header(ge=0, description="Resume after this event.")] = None
) -> Response:
    """Revisions, policy changes and progress. After a `reset` event some were missed: read the state afresh."""
    if pce.events.readers >= MAX_READERS:
        raise BusyError(f"{MAX_READERS} event streams are open already")
    if last_event_id is not None and last_event_id > pce.events.last_id:
        await pce.writes.run(pce.state.catch_up)  # the reader may come from a replica that was ahead
    batches = pce.events.read(last_event_id, _KEEPALIVE_S)
    return EventStream(_stream(batches), headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _stream(batches: AsyncIterator[list[Event]]) -> AsyncIterator[str]:
    yield ": open\n\n"
    async for batch in batches:
        yield "".join(map(_framed, batch)) or ": idle\n\n"


def _framed(event: Event) -> str:
    numbered = "" if event.id is None else f"id: {event.id}\n"
    return f"{numbered}event: {event.name}\ndata: {event.data}\n\n"
