"""Options of `pce serve` for traffic."""

from pydantic import Field
from pydantic_settings import BaseSettings


class TrafficSettings(BaseSettings):
    """Traffic"""

    demands: str | None = Field(
        default=None,
        description="A file or topohub:GROUP/NAME, loaded if it differs from the last one loaded this way.",
    )
    dask_scheduler: str | None = Field(
        default=None, description="Run sweeps on the Dask cluster with this scheduler, such as tcp://HOST:8786."
    )
