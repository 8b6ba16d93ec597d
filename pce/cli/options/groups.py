"""Sets of options that several commands take, each declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, Generic, TypeVar, get_args, get_origin

Value = TypeVar("Value")


class Group(Generic[Value]):
    """Marks a parameter as made by a function, whose own parameters become options of the command."""

    def __init__(self, make: Callable[..., Value]) -> None:
        self.make = make


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Expand each parameter that is `Annotated` with a `Group`. It goes below Typer's own decorator."""
    groups: dict[str, tuple[Group[Any], list[str]]] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        marks = get_args(parameter.annotation) if get_origin(parameter.annotation) is Annotated else ()
        if group := next((mark for mark in marks if isinstance(mark, Group)), None):
            own = inspect.signature(group.make).parameters
            groups[name] = group, list(own)
            parameters.extend(own.values())
        else:
            parameters.append(parameter)

    @wraps(command)
    def expanded(**given: Any) -> None:
        made = {name: group.make(**{key: given.pop(key) for key in keys}) for name, (group, keys) in groups.items()}
        command(**given, **made)

    return with_parameters(expanded, parameters)


def with_parameters(function: Callable[..., Value], parameters: list[inspect.Parameter]) -> Callable[..., Value]:
    """Have a function of `**keywords` show these parameters to Typer."""
    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__dict__.pop("__wrapped__", None)
    function.__dict__["__signature__"] = inspect.Signature(keywords)
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return function
