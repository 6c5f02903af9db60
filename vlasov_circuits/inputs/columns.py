"""Tables of numbers in text files, as programs, editors and spreadsheets write them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.text import read_text

_MEGABYTES = 16
_LONGEST_LINE = 10_000
_COMMENT = "#%!"
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[edq]([-+]?[0-9]+)|([-+][0-9]{3}))?", re.I)


@dataclass(frozen=True)
class TextTable:
    """The lines above the data, the data, and each row's line number."""

    preamble: list[str]
    values: np.ndarray
    lines: list[int]


def read_columns(path: Path) -> TextTable:
    """Read rows of equally many finite numbers. Below the first, anything else is refused, not skipped."""
    preamble: list[str] = []
    rows: list[list[float]] = []
    lines: list[int] = []
    for number, raw in enumerate(read_text(path, "a text table", _MEGABYTES).split("\n"), start=1):
        if len(raw) > _LONGEST_LINE:
            raise InputError(
                f"line {number} of {path} is longer than the limit of {_LONGEST_LINE} characters"
            )
        line = raw.replace('"', "").replace("'", "").replace("−", "-").strip()
        if not re.search(r"[^\s,;|:=-]", line):
            continue
        cells = _cells(re.split(f"[{_COMMENT}]", line)[0])
        values = [value for cell in cells if (value := _number(cell)) is not None]
        # A title may hold a number or two; a damaged first row holds many.
        if not rows and (len(values) < 2 or (len(values) < len(cells) and not _is_row(cells, values))):
            preamble.append(line)
        elif len(values) < len(cells):
            bad = next(cell for cell in cells if _number(cell) is None)
            found = f"{bad[:40]!r} is not a finite number" if bad else "a cell is empty"
            raise InputError(f"line {number} of {path}: {found}")
        elif cells:
            if rows and len(values) != len(rows[0]):
                raise InputError(
                    f"line {number} of {path} has {len(values)} columns, "
                    f"but line {lines[0]} has {len(rows[0])}"
                )
            rows.append(values)
            lines.append(number)
    if not rows:
        raise InputError(f"{path} holds no rows of numbers")
    return TextTable(preamble, np.array(rows), lines)


def _is_row(cells: list[str], values: list[float]) -> bool:
    return len(values) > len(cells) / 2 and len(cells) > 3


def _cells(line: str) -> list[str]:
    line = re.sub(r"^[\s,;|]+|[\s,;|]+$", "", line)
    # A comma is a decimal mark only where something else separates the columns.
    if re.search(r"[;|]", line) or (re.search(r"[0-9]\s+[-+0-9]", line) and not re.search(r",\s", line)):
        return re.split(r"\s*[;|]\s*|\s+", line.replace(",", "."))
    return re.split(r"\s*,\s*|\s+", line) if line else []


def _number(cell: str) -> float | None:
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return None
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return value if abs(value) < 1e100 else None
