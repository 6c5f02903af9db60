"""Tables of numbers in text files, as programs, editors and spreadsheets write them."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.locations import require_file
from vlasov_circuits.inputs.recent import SHARED, stamp
from vlasov_circuits.inputs.text import read_text

_MEGABYTES = 16
_SHARED_BYTES = 2**19
_LONGEST_LINE = 10_000
_COMMENT = "#%!"
_QUOTED_WORDS = re.compile(r'"([^"]*)"')
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[edq]([-+]?[0-9]+)|([-+][0-9]{3}))?", re.I)


@dataclass(frozen=True)
class TextTable:
    """The lines above the data, the numbers, each row's line number, and where columns of text were."""

    preamble: list[str]
    values: np.ndarray
    lines: list[int]
    text_columns: tuple[int, ...] = ()


def read_columns(path: Path) -> TextTable:
    """Read rows of equally many finite numbers. Columns of text are dropped; other text is refused."""
    require_file(path)
    if path.stat().st_size > _SHARED_BYTES:
        return _read_columns(path)
    return SHARED.get(("columns", stamp(path)), partial(_read_columns, path))


def _read_columns(path: Path) -> TextTable:
    preamble: list[str] = []
    rows: dict[int, list[str]] = {}
    for number, raw in enumerate(read_text(path, "a text table", _MEGABYTES).split("\n"), start=1):
        if len(raw) > _LONGEST_LINE:
            raise InputError(
                f"line {number} of {path} is longer than the limit of {_LONGEST_LINE} characters"
            )
        line = _unquoted(raw)
        if not re.search(r"[^\s,;|:=-]", line):
            continue
        cells = _cells(re.split(f"[{_COMMENT}]", _unquoted(_QUOTED_WORDS.sub(_one_word, raw)))[0])
        # A title may hold a number or two; a damaged first row holds many.
        if not rows and not _is_row(cells):
            preamble.append(line)
        elif cells:
            rows[number] = cells
    if not rows:
        raise InputError(f"{path} holds no rows of numbers")
    return _numbers(path, preamble, rows)


def _numbers(path: Path, preamble: list[str], rows: dict[int, list[str]]) -> TextTable:
    parsed = {line: [_number(cell) for cell in cells] for line, cells in rows.items()}
    numeric = {index for row in parsed.values() for index, value in enumerate(row) if value is not None}
    values: list[list[float]] = []
    for line, row in parsed.items():
        for index, cell in enumerate(rows[line]):
            if row[index] is None and index in numeric:
                found = f"{cell[:40]!r} is not a finite number" if cell else "a cell is empty"
                raise InputError(f"line {line} of {path}: {found}")
        values.append([value for value in row if value is not None])
        if len(values[-1]) != len(values[0]):
            raise InputError(
                f"line {line} of {path} has {len(values[-1])} columns, "
                f"but line {next(iter(rows))} has {len(values[0])}"
            )
    text = tuple(index for index in range(max(map(len, rows.values()))) if index not in numeric)
    return TextTable(preamble, np.array(values), list(rows), text)


def _unquoted(line: str) -> str:
    return line.replace('"', "").replace("'", "").replace("−", "-").strip()


def _one_word(quoted: re.Match[str]) -> str:
    text = quoted[1].replace("−", "-")
    is_words = re.search(r"[^\W\d_]{2}", text) and not text.lstrip().startswith(tuple(_COMMENT))
    return re.sub(r"\W", "_", text) if is_words else text


def _is_row(cells: list[str]) -> bool:
    count = sum(_number(cell) is not None for cell in cells)
    words = sum(len(cell.split()) or 1 for cell in cells)
    return count >= 2 and (count == len(cells) or (count > words / 2 and len(cells) > 3))


def _cells(line: str) -> list[str]:
    line = re.sub(r"^[\s,;|]+|(?<![\s,;|])[\s,;|]++$", "", line)
    # A comma is a decimal mark only where something else separates the columns.
    if re.search(r"[;|]", line) or (re.search(r"[0-9]\s+[-+0-9]", line) and not re.search(r",\s", line)):
        line = line.replace(",", ".")
    fields = re.split(r" *[,;|] *| *\t\s*", re.sub(r"\s*([,;|])\s*", r"\1", line)) if line else []
    cells: list[str] = []
    for field in fields:
        words = field.split() or [""]
        numbers = [_number(word) is not None for word in words]
        if len(fields) > 3 and not all(numbers):
            cells.append(field)
            continue
        # Where spaces part the columns, a run of words is one cell.
        for is_number, run in groupby(zip(numbers, words, strict=True), itemgetter(0)):
            parts = [word for _, word in run]
            cells += parts if is_number else [" ".join(parts)]
    return cells


def _number(cell: str) -> float | None:
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return None
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return value if abs(value) < 1e100 else None
