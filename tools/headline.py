"""Regenerate the surveys' figures in README.md and docs/resources.md, and docs/images/cost.png.

With --check nothing is written, and the exit status is 1 if either page's figures have drifted. The grids'
errors are those that benchmarks/survey_grid.py last measured.
"""

import argparse
import difflib
import json
import re
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from vlasov_circuits import Hardware, InputError, Options, estimate, load_problem
from vlasov_circuits.api.estimate import Estimate
from vlasov_circuits.files import write_text
from vlasov_circuits.resources.physical import physical_cost

ROOT = Path(__file__).resolve().parent.parent
PAPER = {"encoding": "sparse", "method": "qsvt"}
PHASE = {"estimator": "phase"}
_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


@cache
def costed(name: str, **options: Any) -> Estimate:
    return estimate(name, Options(**options))


@cache
def ideas() -> dict[str, Estimate]:
    """From the paper's construction to the tuned survey, with one change at a time."""
    tuned = load_problem("survey-spectral")
    changes = {
        "spectral scheme": {"grid.scheme": "spectral"},
        "converged grid: 64³ × 32³, 16 steps": {
            "grid.position_points": 64,
            "grid.velocity_points": 32,
            "time.slices": 16,
        },
        "force in 8 bits": {"force.bits": 8},
        "phase estimation": PHASE,
        "6 steps, better placed": {f"time.{key}": value for key, value in tuned.settings["time"].items()},
        "tighter velocity range": {"grid.velocity_max": tuned.grid.velocity_max},
        "5 to 7 bits, by slice": {"force.bits": list(tuned.scheme.bits)},
    }
    results = {"the paper's construction": costed("survey", **PAPER), "stencil and GQSP": costed("survey")}
    settings: dict[str, Any] = {}
    for idea, change in changes.items():
        settings |= change
        overrides = {key: value for key, value in settings.items() if key not in PHASE}
        options = Options(**{key: value for key, value in settings.items() if key in PHASE})
        results[idea] = estimate(load_problem("survey", overrides), options)
    assert results[idea].total == costed("survey-spectral", **PHASE).total
    return results


def rounded(number: float, digits: int = 3) -> str:
    """A figure that rests on seeded runs or on another package, and so is good to a few digits only."""
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if number >= 1e6 else f"{float(f'{mantissa}e{exponent}'):,g}"


def span(seconds: float) -> str:
    unit, size = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), _UNITS[-1])
    return f"{rounded(seconds / size, 2)} {unit}"


def machine(result: Estimate, **hardware: Any) -> list[str]:
    cost = physical_cost(result.logical_qubits, result.total, Hardware(**hardware))
    return [rounded(cost.qubits, 2), span(cost.runtime_seconds)]


def grid_error(name: str) -> str:
    results = json.loads((ROOT / "benchmarks" / "results.json").read_text(encoding="utf-8"))
    rows = results["survey_grid"]["rows"]
    return next(row["ours"] for row in rows if row["work"] == f"Grid error of `{name}`").replace("-", "−")


def table(headings: Sequence[str], *rows: Sequence[str]) -> str:
    rule = ["---", *["--:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows))


def headline() -> str:
    def column(name: str, known: str, **options: Any) -> list[str]:
        result = costed(name, **options)
        grid, flags = result.compilation.problem.grid, "".join(f" --{k} {v}" for k, v in options.items())
        return [
            f"`{name}{flags}`",
            f"{grid.position_points}³ × {grid.velocity_points}³",
            grid_error(name),
            known,
            f"{result.logical_qubits:,}",
            rounded(result.total.toffoli, 2),
            rounded(result.total.clifford, 2),
            *machine(result),
        ]

    particles = costed("survey-spectral", **PHASE).particles
    names = ["`estimate … --physical`", "Grid", "Its error", "Measured on", "Logical qubits", "Toffolis"]
    columns = (
        [*names, "Cliffords, not priced", "Physical qubits", "Time"],
        column("survey", "one linear wave", **PAPER),
        column("survey", "one linear wave"),
        column("survey-spectral", "a nonlinear box", **PHASE),
        [
            "",
            f"{rounded(particles.particles, 2)} particles",
            *[""] * 6,
            f"{span(particles.core_seconds)}, one core",
        ],
    )
    headings = ["", "The paper's construction", "Default", "Cheapest", "Classical particles"]
    return table(headings, *zip(*columns, strict=True))


def details() -> str:
    def row(label: str, result: Estimate, **hardware: Any) -> list[str]:
        counts = (
            f"{result.logical_qubits:,}",
            rounded(result.preparation.toffoli),
            rounded(result.total.toffoli, 2),
        )
        return [label, *counts, *machine(result, **hardware)]

    steps = "; ".join(f"{idea}, {rounded(result.total.toffoli, 2)}" for idea, result in ideas().items())
    variants = table(
        [
            "With `--estimator phase`",
            "Logical qubits",
            "Toffolis a preparation",
            "In all",
            "Physical qubits",
            "Time",
        ],
        row("`survey-spectral --factory best`", costed("survey-spectral", **PHASE), factory="best"),
        row("`survey-spectral --max-qubits 2400`", costed("survey-spectral", **PHASE, max_qubits=2400)),
        row("`survey-light`, one neutrino of 0.06 eV", costed("survey-light", **PHASE)),
        row("`production`, central scheme", costed("production", **PHASE)),
        row("`production --max-qubits 10000`", costed("production", **PHASE, max_qubits=10_000)),
        row("`production --memory qram`", costed("production", **PHASE, memory="qram")),
    )
    return f"Toffolis after each change: {steps}.\n\n{variants}"


def plot(folder: Path) -> None:
    from vlasov_circuits.formats.pictures import save_figures, titled_figure
    from vlasov_circuits.reports.estimate_plots import bars

    figure = titled_figure(11, 3.6, "", "")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    totals = {
        "+ " * bool(at) + idea: result.total.toffoli for at, (idea, result) in enumerate(ideas().items())
    }
    bars(left, totals, "Toffolis of the whole survey", ["0.5"] * 2 + ["C0"] * (len(totals) - 2))
    rows = costed("survey-spectral", **PHASE).breakdown
    bars(
        right,
        {name: row.toffoli for name, row in rows.items() if row.toffoli},
        "Toffolis of one tuned preparation",
    )
    save_figures({"cost": figure}, folder)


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
        plot(ROOT / "docs" / "images")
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
