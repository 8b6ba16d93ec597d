"""The OpenAPI document: FastAPI's, with the tokens, problem documents and parameters that all routes share."""

from collections.abc import Sequence
from typing import Any

from fastapi.openapi.utils import get_openapi
from starlette.routing import BaseRoute

from pce.api.http.problems import MEDIA_TYPE, Problem
from pce.api.http.routing import Route

_MIN_REVISION = {
    "name": "min_revision",
    "in": "query",
    "required": False,
    "description": "Answer from this revision or a later one, on whichever replica.",
    "schema": {"type": "integer", "minimum": 0},
}
_PROBLEM = {"description": "A problem.", "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}


def describe(routes: Sequence[BaseRoute]) -> dict[str, Any]:
    document = get_openapi(
        title="pce",
        version="1",
        description="A Path Computation Element for Segment Routing. Units are in the names of fields.",
        routes=routes,
        separate_input_output_schemas=False,
    )
    schemas = document["components"]["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    schemas["Problem"] = Problem.model_json_schema()
    document["components"]["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
    for operations in document["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["default"] = _PROBLEM
    document["paths"]["/metrics"]["get"]["security"] = [{"bearer": ["read"]}]
    for route in routes:
        if isinstance(route, Route) and route.include_in_schema:
            for method in route.methods or ():
                operation = document["paths"][route.path_format][method.lower()]
                operation["security"] = [{"bearer": [route.role]}]
                operation["parameters"] = [*operation.get("parameters", ()), _MIN_REVISION]
    return document
