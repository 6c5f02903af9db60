"""One line of the benchmark table, and how a topic's script hands its lines over."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    ours: str
    peer: str


def markdown(row: Row) -> str:
    return "| " + " | ".join(row) + " |"


def report(rows: Iterable[Row]) -> None:
    """Print each row as it comes, and write them all to the JSON file named on the command line, if any."""
    done = []
    for row in rows:
        print(markdown(row), flush=True)
        done.append(row._asdict())
    if len(sys.argv) > 1:
        Path(sys.argv[1]).write_text(json.dumps(done), encoding="utf-8")
