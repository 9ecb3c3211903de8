"""The ``mmbcorrect`` program: it gathers the commands, and turns bad input into one line."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from mmbcorrect.cli import commands
from mmbcorrect.cli.messages import say_error
from mmbcorrect.errors import MmbError
from mmbcorrect.notices import show_notices

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"mmbcorrect {version('mmbcorrect')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Camera colour from metamer mismatch bodies."""


for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_module.name)
    else:
        app.command(_module.name, no_args_is_help=True)(_command)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit."""
    # Our matrices are small and our own threads fill the cores; BLAS's would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    show_notices()
    try:
        app(arguments, prog_name="mmbcorrect")
    except MmbError as error:
        say_error(str(error))
        sys.exit(1)
    except MemoryError:
        say_error("there is not enough memory for this")
        sys.exit(1)
