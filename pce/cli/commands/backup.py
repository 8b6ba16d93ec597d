"""Commands that export and restore a running PCE's whole state."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pce.cli.options.groups import with_groups
from pce.cli.options.target import ServerOnly
from pce.model.errors import InvalidInputError

commands = typer.Typer()


@commands.command()
@with_groups
def export(target: ServerOnly) -> None:
    """Print a running PCE's whole state, as a backup."""
    with target.client() as client:
        sys.stdout.buffer.write(client.export_state() + b"\n")


@commands.command()
@with_groups
def restore(
    file: Annotated[Path, typer.Argument(help="What export printed, gzipped or not.")], target: ServerOnly
) -> None:
    """Replace a running PCE's whole state with a backup."""
    try:
        backup = file.read_bytes()
    except OSError as error:
        raise InvalidInputError(f"{file} cannot be read: {error.strerror}") from None
    with target.client() as client:
        print(f"Restored as revision {client.restore_state(backup)}.")
