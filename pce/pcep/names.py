"""Names for paths and policies, made from what routers send."""

import hashlib

_LONGEST_NAME = 200


def digest(*parts: object, size: int = 4) -> str:
    """A short name for the parts, the same in every process."""
    return hashlib.blake2s(repr(parts).encode(), digest_size=size).hexdigest()


def short_name(text: str) -> str:
    """A router's text, made printable and short enough for a policy."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
    return shown if len(shown) <= _LONGEST_NAME else f"{shown[:_LONGEST_NAME]}~{digest(text)}"
