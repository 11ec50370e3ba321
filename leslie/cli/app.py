"""The entry point, and how any command reports trouble."""

import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from leslie.axes.escapes import escaped
from leslie.cli import commands
from leslie.cli.terminal import escaping_output
from leslie.errors import InputError, MissingExtra
from leslie.version import __version__


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Older versions of Typer echo an unexpected argument as it is, through rich."""
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            if hasattr(error, "message"):
                error.message = escaped(error.message)
            raise


app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for module in pkgutil.iter_modules(commands.__path__):
    command = getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
    app.command(cls=_Command)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"leslie {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Project populations under thousands of policies at once."""


def _print_warning(message: object, *_: object, **__: object) -> None:
    # While a progress bar is up, standard error is rich's, which passes colours on.
    print(escaped(f"Warning: {message}"), file=sys.stderr)


def main() -> None:
    """Run a command. A warning is one line, and so is an error, which exits with 1."""
    with escaping_output(), warnings.catch_warnings():
        warnings.showwarning = _print_warning
        try:
            app(prog_name="leslie")
        except (InputError, MissingExtra, OSError, MemoryError) as error:
            print(f"Error: {str(error) or 'out of memory.'}", file=sys.stderr)
            sys.exit(1)
