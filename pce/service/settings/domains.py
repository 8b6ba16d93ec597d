"""Options of `pce serve` for domains."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr
from pydantic_settings import BaseSettings

from pce.model.domains import Metrics, Timeout
from pce.model.errors import InvalidInputError, quoted
from pce.model.fields import MAX_LABEL, Name
from pce.service.settings.options import Repeated


def _check_range(value: str) -> str:
    found = re.fullmatch(r"([0-9]{1,7})-([0-9]{1,7})", value)
    if not found or not 16 <= int(found[1]) <= int(found[2]) <= MAX_LABEL:
        raise ValueError(f"write FIRST-LAST, two labels from 16 to {MAX_LABEL}, such as 900000-900999")
    return value


def _bounds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not re.fullmatch(r"[^=+]+=[0-9]+(\+[^=+]+=[0-9]+)*", value):
        raise ValueError("write METRIC=BOUND joined by +, such as delay_us=50000+igp_cost=900")
    return dict(bound.split("=") for bound in value.split("+"))


class DomainSettings(BaseSettings):
    """Domains"""

    domain: Name | None = Field(default=None, description="This PCE's domain, as its neighbours' border links name it.")
    peer: Repeated[str] = Field(default=(), description="NAME=URL: the PCE of a neighbouring domain.")
    peer_token: Repeated[SecretStr] = Field(default=(), description="NAME=SECRET: the token to show to that peer.")
    peer_ca: Repeated[str] = Field(default=(), description="NAME=FILE: the only CA to trust for that peer.")
    peer_cert: Repeated[str] = Field(
        default=(), description="NAME=FILE: a PEM certificate and its key, to show to that peer."
    )
    peer_timeout_s: Timeout = Field(default=15.0, description="The deadline of a whole exchange with peers.")
    domain_link: Repeated[str] = Field(
        default=(), description="NAME=NAME: two domains that touch, for requests that give no sequence."
    )
    binding_sids: Annotated[str, AfterValidator(_check_range)] | None = Field(
        default=None, description="FIRST-LAST: the labels that committed paths may bind. Commits need it."
    )
    service_class: Repeated[Annotated[Metrics, BeforeValidator(_bounds)]] = Field(
        default=(), description="Bounds to precompute pieces for, such as delay_us=50000+igp_cost=900."
    )

    @property
    def binding_labels(self) -> range:
        first, last = map(int, (self.binding_sids or "1-0").split("-"))
        return range(first, last + 1)


def pairs_of(option: str, form: str, values: Iterable[str]) -> list[tuple[str, str]]:
    """Each value of a repeatable option, split at its first equals sign. The error shows none, as it may be secret."""
    pairs = [value.partition("=")[::2] for value in values]
    if not all(name and value for name, value in pairs):
        raise InvalidInputError(f"{option}: write {form}")
    return pairs


def by_peer(option: str, form: str, values: Iterable[str], peers: Iterable[str] | None = None) -> dict[str, str]:
    """The values of an option that is given at most once for each of the peers."""
    found: dict[str, str] = {}
    for number, (name, value) in enumerate(pairs_of(option, form, values), 1):
        if peers is not None and name not in peers:
            raise InvalidInputError(f"{option} number {number} does not start with the name of a --peer")
        if name in found:
            raise InvalidInputError(f"{option} is given twice for {quoted(name)}")
        found[name] = value
    return found
