"""What the Matplotlib figures share."""

import os
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from vlasov_circuits.files import whole_file
from vlasov_circuits.formats.text import printable

VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
"""The options with which Matplotlib shows users' text as it is."""


_TITLE = "title"
_UNDATED: dict[str, dict[str, str | None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Users' text in a few lines of at most `width` characters."""
    return textwrap.fill(printable(text), width, max_lines=lines, placeholder=" …")


def titled_figure(width: float, height: float, title: str, subject: str, *notes: str) -> Figure:
    """A figure, in inches, with the problem's title and its own subject above, and notes below."""
    figure = Figure(figsize=(width, height), layout="constrained")
    heading = (wrapped(title, int(9 * width)), wrapped(subject, int(10 * width)))
    figure.suptitle("\n".join(filter(None, heading)), fontsize=11, **VERBATIM).set_gid(_TITLE)
    if lines := [wrapped(note, int(15 * width), 4) for note in notes if note]:
        figure.supxlabel("\n".join(lines), fontsize=8, color="0.35", **VERBATIM).set_gid(f"{_TITLE}-notes")
    return figure


def _titles(figure: Figure) -> list[Text]:
    return [text for text in figure.texts if (text.get_gid() or "").startswith(_TITLE)]


def render(figure: Figure, target: str | os.PathLike[str] | IO[bytes], kind: str, dpi: float = 150) -> None:
    """Write a figure as png, svg or pdf. The same figure always gives the same bytes.

    Titles that are hidden go into the file's metadata, so that it still says what it shows.
    """
    hidden = "; ".join(printable(text.get_text()) for text in _titles(figure) if not text.get_visible())
    metadata = _UNDATED.get(kind, {}) | ({"Title": hidden} if hidden else {})
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    style = matplotlib.rc_context({"svg.hashsalt": "vlasov-circuits", "pdf.fonttype": 42})
    with warnings.catch_warnings(), style:
        # A title in a script that the font lacks is no fault of the input.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(target, format=kind, dpi=dpi, metadata=metadata or None)


def save_figures(
    figures: Mapping[str, Figure],
    directory: str | os.PathLike[str],
    figure_format: str = "png",
    titles: bool = True,
) -> None:
    """Write each figure as NAME.png, .pdf or .svg. Without `titles`, its heading and notes are hidden."""
    for name, figure in figures.items():
        for text in _titles(figure):
            text.set(visible=titles, in_layout=titles)
        with whole_file(Path(directory) / f"{name}.{figure_format}") as scratch:
            render(figure, scratch, figure_format)
