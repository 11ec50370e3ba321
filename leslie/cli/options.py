"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from leslie.axes.escapes import as_typed
from leslie.errors import InputError

# So that an option matches the labels in a file, whatever the locale.
_TEXT: dict[str, Any] = {"parser": as_typed, "metavar": "TEXT"}


def _reading(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Reading a table", **_TEXT)


Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select",
        "-s",
        help="As in sex=female, decay=0,0.01 or age=15:45. Repeatable.",
        **_TEXT,
    ),
]
Columns = Annotated[
    list[str] | None, _reading("OLD=NEW renames a heading, and OLD= leaves it out. Repeatable.")
]
Header = Annotated[str | None, _reading("The line of the headings, or their lines, as in 2-4.")]
Labels = Annotated[
    list[str] | None, _reading("What labels mean, as in SEX=1:male,2:female. Repeatable.")
]
Where = Annotated[list[str] | None, _reading("The rows to keep, as in geo=DE,FR. Repeatable.")]
Units = Annotated[str | None, _reading("What the figures are in, such as thousands.")]
Decimal = Annotated[str | None, _reading("The decimal mark: . or ,")]
Encoding = Annotated[str | None, _reading("A legacy code page, such as cp1250.")]
Sheet = Annotated[str | None, _reading("The sheet of a workbook.")]


def require_free(output: Path | str, *, force: bool) -> None:
    from leslie.io.places import writable_cube

    if writable_cube(output).exists() and not force:
        raise InputError(f"{output} exists. Add --force to replace it.")
