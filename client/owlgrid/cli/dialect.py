"""The options that settle what a table cannot say of itself."""

from typing import Annotated

import typer

from owlgrid.tables.table import DecimalMark

_PANEL = "Ambiguous files"

Encoding = Annotated[
    str | None,
    typer.Option(
        help="The code page of files that are not Unicode, such as cp1250.",
        metavar="NAME",
        rich_help_panel=_PANEL,
    ),
]
Decimal = Annotated[
    DecimalMark | None,
    typer.Option(help="The decimal mark in all tables.", rich_help_panel=_PANEL),
]
