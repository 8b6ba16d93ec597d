"""The shape of a part that plugs into the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Feature:
    """Made before the store is read: a subclass registers its kinds of record, listeners and metrics then.

    It takes the other parts that it uses as arguments. The methods below are called only if it is in `Pce.features`.
    """

    def start(self) -> None:
        """Called on a thread, once the state and `--topology` are loaded, before the service is ready."""

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        """Entered on the server's event loop after `start`, and left when the last request has ended."""
        yield

    def close(self) -> None:
        """Called on a thread, after jobs have ended and before the store closes; also if `start` never was."""
