"""Commands that keep a running PCE's paths off nodes and links. They change its topology, and no router."""

from typing import Annotated

import typer

from pce.cli.options.groups import with_groups
from pce.cli.options.target import ServerOnly

Nodes = Annotated[list[str] | None, typer.Option("--node", metavar="NODE", help="A node. Repeatable.")]
Links = Annotated[
    list[str] | None, typer.Option("--link", metavar="LINK", help="A link, with its reverse. Repeatable.")
]

commands = typer.Typer()


@commands.command()
@with_groups
def drain(target: ServerOnly, nodes: Nodes = None, links: Links = None) -> None:
    """Keep dynamic policies, paths and plans off nodes and links. The IGP still routes over them."""
    with target.client() as client:
        print(f"Drained in revision {client.drain(nodes=nodes or (), links=links or ())}.")


@commands.command()
@with_groups
def undrain(target: ServerOnly, nodes: Nodes = None, links: Links = None) -> None:
    """Let paths use drained nodes and links again."""
    with target.client() as client:
        print(f"Undrained in revision {client.undrain(nodes=nodes or (), links=links or ())}.")


@commands.command()
@with_groups
def overload(
    node: Annotated[str, typer.Argument(help="The router.")],
    target: ServerOnly,
    clear: Annotated[bool, typer.Option("--clear", help="Say that it no longer has.")] = False,
) -> None:
    """Tell the PCE that a router has set its overload bit, so that the IGP sends nothing through it."""
    with target.client() as client:
        print(f"Overload {'cleared' if clear else 'set'} in revision {client.set_overload(node, not clear)}.")
