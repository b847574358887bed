"""The `gpusub` command. Results go to standard output, notes and progress to standard error."""

from __future__ import annotations

import io
import sys
import warnings
from functools import cache
from typing import Annotated

import typer

from gpusub import InputError, __version__
from gpusub.cli import compare, demo, doctor, info, reproduce, solve, sweep
from gpusub.cli.options import with_flag_groups
from gpusub.cli.output import note, printable

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (solve.solve, info.info, demo.demo, doctor.doctor, compare.compare, sweep.sweep, reproduce.reproduce):
    app.command()(with_flag_groups(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gpusub {__version__}")
        raise typer.Exit


@app.callback()
def gpusub(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Picks the best subset under a budget, on a GPU or a CPU."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    note_once = cache(note)  # Python forgets what it has shown whenever an import adds a filter
    warnings.showwarning = lambda message, *_, **__: note_once(str(message))
    try:
        app(prog_name="gpusub")
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: There is not enough memory. Use fewer runs, a wider step or a smaller input.", file=sys.stderr)
        sys.exit(2)
