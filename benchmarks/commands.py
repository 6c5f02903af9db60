"""Whole commands in fresh processes: their time beside importing Aer, and their growth with the work."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import NamedTuple

from rows import Row, report

IMPORT = "import"

QUICK = (
    "run demo",
    "solve demo",
    "estimate production",
    "estimate production --set grid.position_points=65536",
    "draw production --output x.svg",
)

# The command, what grows tenfold, and the command after that.
GROWTH = (
    ("estimate production", "equal slices", "estimate production --set time.slices=640"),
    (
        f"estimate production --set force.maximum={[0.5 + n / 128 for n in range(64)]}".replace(", ", ","),
        "slices with different bounds",
        "estimate production --set time.slices=640 "
        + f"--set force.maximum={[0.5 + n / 1280 for n in range(640)]}".replace(", ", ","),
    ),
    (
        "run demo --set time.duration=0.4 --set time.slices=2",
        "slices and duration",
        "run demo --set time.duration=4 --set time.slices=20",
    ),
    (
        "export demo --level toffoli --output x.qpy",
        "slices and duration",
        "export demo --level toffoli --output x.qpy --set time.duration=2 --set time.slices=10",
    ),
)


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str = ""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def cost(command: str) -> Cost:
    arguments = (
        ["-c", "import qiskit_aer"] if command == IMPORT else ["-m", "vlasov_circuits", *command.split()]
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+") as log,
        tempfile.TemporaryFile("w+") as output,
    ):
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=output, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"`{command}` failed:\n{log.read()}")
        output.seek(0)
        return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, output.read())


def interleaved(commands: list[str], repeats: int) -> list[Cost]:
    """Each command's best time and largest memory. Taking turns spreads the machine's noise over all."""
    rounds = [[cost(command) for command in commands] for _ in range(repeats)]
    return [
        Cost(min(run.seconds for run in runs), max(run.megabytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def measure() -> Iterator[Row]:
    base, *costs = interleaved([IMPORT, *QUICK], repeats=5)
    for command, found in zip(QUICK, costs, strict=True):
        ratio = found.seconds / base.seconds
        yield Row(f"`{command}`", f"{found}: {ratio:.1f} imports", f"`import qiskit_aer` {base}")
    for before, grown, after in GROWTH:
        small, large = cost(before), cost(after)
        slower, larger = large.seconds / small.seconds, large.megabytes / small.megabytes
        yield Row(
            f"`{' '.join(before.split()[:2])}` with ten times the {grown}",
            f"{large}: {slower:.1f} and {larger:.1f} times",
            f"Before: {small}",
        )


if __name__ == "__main__":
    report(measure())
