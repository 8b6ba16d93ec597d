"""Routes for whatever watches the process."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel
from starlette.responses import PlainTextResponse

from pce.api.http.routing import Service, authorize
from pce.model.errors import UnavailableError

router = APIRouter(tags=["health"], generate_unique_id_function=lambda route: route.name)


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(BaseModel):
    status: Literal["ready"] = "ready"
    revision: int


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_health() -> Health:
    """Succeeds while the process answers at all."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def get_readiness(pce: Service) -> Readiness:
    """Succeeds once the state is loaded and the kernels are compiled, and while a replica follows its database."""
    if problem := pce.problem:
        raise UnavailableError(problem)
    return Readiness(revision=pce.snapshot.revision)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request, pce: Service) -> Response:
    """Prometheus metrics."""
    authorize(request, "read")
    return Response(generate_latest(pce.registry), media_type=CONTENT_TYPE_LATEST)
