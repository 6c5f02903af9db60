"""Text for LaTeX, in macros that need no package and no particular font encoding."""

import re
import unicodedata

from vlasov_circuits.formats.text import printable

SUBSCRIPT = re.compile(r"(?<=[A-Za-z])(?<![A-Za-z]{2})_([A-Za-z0-9]+)")
"""The subscript of a one-letter symbol, as in O_row."""

_MATH = {
    **{"†": r"{}^\dagger", "×": r"\times", "−": "-", "⋯": r"\cdots", "…": r"\ldots", "·": r"\cdot"},
    **{"<": "<", ">": ">", "|": "|", "\\": r"\backslash", "~": r"\sim", "{": r"\lbrace", "}": r"\rbrace"},
    **{"²": "{}^2", "³": "{}^3"},
}
# Qiskit rewrites spaces, underscores and dollar signs in labels, so none may be left.
_TEXT = {
    **{character: f"\\{character}" for character in "#%&"},
    **{"$": r"\symbol{36}", "_": r"\textunderscore{}", "^": r"\^{}", '"': "''", " ": "~"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "ß": r"\ss{}", "ø": r"\o{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def _character(character: str) -> str:
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return rf"\ensuremath{{\{name.capitalize() if character.isupper() else name}}}"
    parts = unicodedata.normalize("NFD", character)
    letter, mark = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return rf"\{_ACCENTS[mark]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def escaped(text: str) -> str:
    """Text that prints as itself, with spaces that do not break."""
    return "".join(map(_character, printable(text)))


def symbol(text: str) -> str:
    """The same, with subscripts lowered."""
    pieces = SUBSCRIPT.split(text)
    return "".join(
        rf"\ensuremath{{{{}}\sb{{\mathrm{{{piece}}}}}}}" if index % 2 else escaped(piece)
        for index, piece in enumerate(pieces)
    )
