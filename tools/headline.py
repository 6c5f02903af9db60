"""Regenerate the production figures in README.md and docs/resources.md, and docs/images/cost.png.

With --check nothing is written, and the exit status is 1 if either page's figures have drifted.
"""

import argparse
import difflib
import re
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from vlasov_circuits import InputError, Options, estimate
from vlasov_circuits.api.estimate import Estimate
from vlasov_circuits.files import write_text
from vlasov_circuits.reports import estimate_sections as words
from vlasov_circuits.resources.physical import PhysicalCost, physical_cost

ROOT = Path(__file__).resolve().parent.parent
PAPER = {"encoding": "sparse", "method": "qsvt"}
QUBIT_LIMITS = (1000, 10_000, 100_000)
PLOTTED_LIMITS = (1000, 3000, 10_000, 30_000, 100_000)


@cache
def production(**options: Any) -> Estimate:
    return estimate("production", Options(**options))


@cache
def _physical(qubits: int, total: Any) -> PhysicalCost:
    return physical_cost(qubits, total)


def physical(result: Estimate) -> PhysicalCost:
    return _physical(result.logical_qubits, result.total)


def rounded(number: float, digits: int = 3) -> str:
    """A figure that rests on seeded runs or on another package, and so is good to a few digits only."""
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if number >= 1e6 else f"{float(f'{mantissa}e{exponent}'):,g}"


FIGURES: dict[str, Callable[[Estimate], str]] = {
    "Logical qubits": lambda result: f"{result.logical_qubits:,}",
    "Queries per preparation": lambda result: f"{result.queries:,}",
    "Toffolis per preparation": lambda result: rounded(result.preparation.toffoli),
    "Preparations": lambda result: rounded(result.preparations),
    "Toffolis in all": lambda result: rounded(result.total.toffoli),
    "T count in all": lambda result: rounded(result.total.t_count),
    "Cliffords in all": lambda result: rounded(result.total.clifford),
    "Physical qubits": lambda result: rounded(physical(result).qubits, 2),
    "Run time in years": lambda result: rounded(physical(result).runtime_seconds / (365.25 * 86400), 2),
}


def table(headings: Sequence[str], *rows: Sequence[str]) -> str:
    rule = ["---", *["--:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows))


def side_by_side() -> str:
    pair = production(), production(**PAPER)
    rows = ([name, *map(figure, pair)] for name, figure in FIGURES.items())
    return table(["`estimate production --physical`", "Default", "`--encoding sparse --method qsvt`"], *rows)


def classical() -> str:
    cost = production().classical
    return (
        f"A classical solver on the same grid holds {words.memory(cost.memory_bytes)} and makes "
        f"{rounded(cost.cell_updates)} cell updates."
    )


def headline() -> str:
    return f"{side_by_side()}\n\n{classical()} Cliffords are not priced in the run time."


def details() -> str:
    default, paper = production(), production(**PAPER)
    phases = [
        sum(alpha * time for alpha, time in zip(one.alpha, one.compilation.problem.durations, strict=True))
        for one in (default, paper)
    ]
    factors = table(
        ["Factor", "Default", "The paper's", "Ratio"],
        *(
            [name, rounded(ours, 4), rounded(theirs, 4), rounded(theirs / ours)]
            for name, (ours, theirs) in {
                "Σατ": phases,
                "Queries for each unit of Σατ": (default.queries / phases[0], paper.queries / phases[1]),
                "Toffolis for each query": [
                    one.preparation.toffoli / one.queries for one in (default, paper)
                ],
            }.items()
        ),
    )
    subroutines = table(
        ["Subroutine", "Toffolis, default", "Cliffords, default", "Toffolis, the paper's"],
        *(
            [
                name,
                *(
                    words.short(getattr(one.breakdown[name], column)) if name in one.breakdown else "–"
                    for one, column in ((default, "toffoli"), (default, "clifford"), (paper, "toffoli"))
                ),
            ]
            for name in default.breakdown | paper.breakdown
        ),
    )
    choices = {
        "Default": default,
        **{f"`--max-qubits {limit}`": production(max_qubits=limit) for limit in reversed(QUBIT_LIMITS)},
        "`--memory qrom`": production(memory="qrom"),
        "`--memory qram`": (qram := production(memory="qram")),
    }
    shown = ("Logical qubits", "Toffolis per preparation", "Physical qubits", "Run time in years")
    trade = table(
        ["Options", *shown],
        *([label, *(FIGURES[name](one) for name in shown)] for label, one in choices.items()),
    )
    return "\n\n".join(
        [
            side_by_side(),
            f"The bound on the default's preparations is {rounded(default.preparations_bound)}. "
            f"{classical()} {words.comparison(default)}",
            "### The gap between the two constructions",
            factors,
            "### One preparation, by subroutine",
            subroutines,
            "### Qubits against Toffolis",
            trade,
            f"The last row leaves out the QRAM, with {qram.preparation.qram_calls:,} calls per preparation.",
        ]
    )


def plot(path: Path) -> None:
    from vlasov_circuits.formats.pictures import save_png, titled_figure
    from vlasov_circuits.reports.estimate_plots import bars

    default = production()
    figure = titled_figure(10, 4, default.compilation.problem.title, "")
    left, right = figure.subplots(1, 2)
    bars(
        left, {name: counts.t_count for name, counts in default.breakdown.items()}, "T count per preparation"
    )
    for label, options, colour in (("default", {}, "C0"), ("sparse, qsvt (the paper's)", PAPER, "C1")):
        results = [
            *(production(**options, max_qubits=limit) for limit in PLOTTED_LIMITS),
            production(**options),
        ]
        points = [(result.logical_qubits, result.preparation.toffoli) for result in results]
        right.loglog(*zip(*points, strict=True), "o-", color=colour, label=label)
        qram = production(**options, memory="qram")
        right.loglog(qram.logical_qubits, qram.preparation.toffoli, "D", color=colour, markerfacecolor="none")
    right.plot([], [], "D", color="0.3", markerfacecolor="none", label="with an ideal QRAM, not priced")
    right.set(xlabel="Logical qubits", ylabel="Toffolis per preparation")
    right.legend(frameon=False, fontsize=9, loc="lower right")
    right.spines[["top", "right"]].set_visible(False)
    save_png(figure, path)


def refresh(path: Path, marker: str, make: Callable[[], str], check: bool) -> bool:
    """Whether a page's marked part was current. Unless `check`, it is rewritten."""
    old = path.read_text(encoding="utf-8")
    start, end = f"<!-- {marker}:start -->", f"<!-- {marker}:end -->"
    found = re.search(f"{start}.*?{end}", old, re.DOTALL)
    if not found:
        raise InputError(f"{path.name} lacks the markers {start} and {end}")
    new = f"{old[: found.start()]}{start}\n\n{make()}\n\n{end}{old[found.end() :]}"
    if check:
        sys.stdout.writelines(
            difflib.unified_diff(old.splitlines(True), new.splitlines(True), path.name, "current")
        )
    elif new != old:
        write_text(path, new)
    return new == old


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and fail if a figure has drifted"
    )
    check = parser.parse_args().check
    if not check:
        plot(ROOT / "docs/images/cost.png")
    pages = (("docs/resources.md", "production", details), ("README.md", "headline", headline))
    current = [refresh(ROOT / name, marker, make, check) for name, marker, make in pages]
    if check and not all(current):
        print("The figures have drifted. Run: python tools/headline.py", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
