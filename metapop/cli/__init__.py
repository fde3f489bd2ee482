"""The command line: one thin file for each command. Heavy imports wait until a command runs."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Annotated

import typer

from metapop.cli import spei
from metapop.cli.streams import outlast_closed_pipes
from metapop.errors import InputError, keep_note
from metapop.questions import COMMANDS
from metapop.readers.account import recording

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for name in (*COMMANDS, "explore", "studies", "init", "tables", "patches", "describe"):
    app.command()(resolve_name(f"metapop.cli.{name}:{name}"))
app.add_typer(spei.app, name="spei")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"metapop {version('metapop-harvest')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Set a waterfowl harvest that you can defend. Start with: metapop season victoria"""


def main(arguments: Sequence[str] | None = None) -> None:
    outlast_closed_pipes()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe cannot take every letter
    if arguments is None:
        gc.set_threshold(30_000)  # imports and figures make many objects, and little garbage
        atexit.register(gc.freeze)  # sweeping up at the very end would take a fifth of a second, for nothing
    with warnings.catch_warnings(), recording():
        show_other = warnings.showwarning
        noted = set()

        def show(message: Warning | str, category: type[Warning], *place: object) -> None:
            if category.__name__ not in ("InputWarning", "ClimateDataWarning"):
                show_other(message, category, *place)  # type: ignore[arg-type]
            elif str(message) not in noted:
                noted.add(str(message))
                keep_note(str(message))
                print(f"Note: {message}", file=sys.stderr)

        warnings.showwarning = show  # type: ignore[assignment]
        warnings.simplefilter("always", UserWarning)
        try:
            app(args=arguments, prog_name="metapop")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        except MemoryError:
            print("Error: out of memory. Use fewer --workers, replicates, years or regions.", file=sys.stderr)
            sys.exit(2)
