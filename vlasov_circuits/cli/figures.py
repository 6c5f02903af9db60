"""The options of every command that writes figures."""

from typing import Annotated, Literal

import typer

FigureFormat = Annotated[Literal["png", "pdf", "svg"], typer.Option(help="The format of the figures.")]
Titles = Annotated[
    bool, typer.Option("--titles/--no-titles", help="Print headings and notes on the figures.")
]
