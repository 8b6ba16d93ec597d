"""Routes for router sessions."""

from fastapi import Response

from pce.api.http.routing import Service, answer, make_router
from pce.model.routers import RouterPaths, RouterSessions

router = make_router("routers")


@router.get("/routers", response_model=RouterSessions)
def list_routers(pce: Service) -> Response:
    """This replica's PCEP and BGP-LS sessions."""
    routers = pce.routers
    return answer(
        RouterSessions(
            revision=pce.snapshot.revision,
            ports=routers.ports,
            push=pce.settings.pcep_push,
            topology_stale=routers.topology_is_stale,
            warnings=routers.learnt_warnings,
            sessions=routers.sessions(),
        )
    )


@router.get("/routers/{router:path}/paths", response_model=RouterPaths)
def list_router_paths(router: str, pce: Service) -> Response:
    """Every path that a router reports over PCEP, delegated or not. A router is named by its node id or address."""
    return answer(RouterPaths(revision=pce.snapshot.revision, paths=pce.routers.reports_of(router)))
