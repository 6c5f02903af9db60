"""What the Matplotlib figures share."""

import os
import textwrap
import warnings
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure

from vlasov_circuits.files import whole_file
from vlasov_circuits.formats.text import printable

VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
"""The options with which Matplotlib shows users' text as it is."""

_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Users' text in a few lines of at most `width` characters."""
    return textwrap.fill(printable(text), width, max_lines=lines, placeholder=" …")


def titled_figure(width: float, height: float, title: str, subject: str, note: str = "") -> Figure:
    """A figure, in inches, with the problem's title and its own subject above, and a note below."""
    figure = Figure(figsize=(width, height), layout="constrained")
    heading = (wrapped(title, int(9 * width)), wrapped(subject, int(10 * width)))
    figure.suptitle("\n".join(filter(None, heading)), fontsize=11, **VERBATIM)
    if note:
        figure.supxlabel(wrapped(note, int(15 * width), 3), fontsize=8, color="0.35", **VERBATIM)
    return figure


def render(figure: Figure, target: str | os.PathLike[str] | IO[bytes], kind: str, dpi: float = 150) -> None:
    """Write a figure as png, svg or pdf. The same figure always gives the same bytes."""
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": "vlasov-circuits"}):
        # A title in a script that the font lacks is no fault of the input.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(target, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))


def save_png(figure: Figure, path: str | os.PathLike[str]) -> None:
    with whole_file(path) as scratch:
        render(figure, scratch, "png")
