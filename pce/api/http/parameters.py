"""Query strings as models, several times faster than FastAPI's own binding."""

from functools import cache
from typing import Any, TypeVar
from urllib.parse import parse_qsl

from pydantic import BaseModel, ValidationError

from pce.model.errors import InvalidInputError, quoted
from pce.model.fields import invalid

Model = TypeVar("Model", bound=BaseModel)


def parse_query(model: type[Model], query_string: bytes) -> Model:
    """A field that holds several values is a parameter that may be repeated."""
    repeatable = _repeatable(model)
    values: dict[str, Any] = {}
    for name, value in pairs_of(query_string):
        if name in repeatable:
            values.setdefault(name, []).append(value)
        elif name in values:
            raise repeated(name)
        else:
            values[name] = value
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise invalid(error) from None


def pairs_of(query_string: bytes) -> list[tuple[str, str]]:
    return parse_qsl(query_string.decode(errors="replace"), keep_blank_values=True)


def repeated(name: str) -> InvalidInputError:
    return InvalidInputError(f"parameter {quoted(name)} is given twice; keep one of the values")


def query_parameters(model: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that calls `parse_query` with this model."""
    whole = model.model_json_schema()
    parameters = []
    for name, schema in whole["properties"].items():
        # A query string has no null: an unset parameter is left out.
        choices = [choice for choice in schema.pop("anyOf", [{}]) if choice.get("type") != "null"]
        schema = {key: value for key, value in (schema | choices[0]).items() if value is not None}
        described = {"description": schema.pop("description")} if "description" in schema else {}
        required = name in whole.get("required", ())
        parameters.append({"name": name, "in": "query", "required": required, "schema": schema, **described})
    return {"parameters": sorted(parameters, key=lambda parameter: not parameter["required"])}


@cache
def _repeatable(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(name for name, field in model.model_fields.items() if field.default == ())
