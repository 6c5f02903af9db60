"""Figures of an estimate: where the gates and the error go, and the classical cost beside them."""

import math
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from vlasov_circuits.formats.pictures import titled_figure
from vlasov_circuits.reports.estimate_sections import accuracy_asked, choices, error_label, short
from vlasov_circuits.resources.costing import Costing


def bars(panel: Axes, values: Mapping[str, float], label: str, colour: str | list[str] = "C0") -> None:
    """Labelled bars on a logarithmic axis, from the top down."""
    exponents = [math.log10(value) for value in values.values() if value > 0] or [0.0]
    low, high = math.floor(min(exponents) - 0.3), max(exponents)
    floor = 10.0**low
    ends = [max(float(value), floor) for value in values.values()]
    panel.set_xscale("log")
    # The room on the right is for the longest bar's label.
    panel.set_xlim(floor, 10.0 ** (high + 0.25 * max(high - low, 2)))
    drawn = panel.barh(list(values), [end - floor for end in ends], left=floor, color=colour, height=0.65)
    panel.bar_label(drawn, [short(value) for value in values.values()], padding=3, fontsize=9)
    panel.set_ylim(len(values) - 0.5, -0.5)
    panel.set_xlabel(label)
    panel.xaxis.set_minor_locator(NullLocator())
    panel.spines[["top", "right"]].set_visible(False)


def figures(result: Costing, in_report: bool = False) -> dict[str, Figure]:
    """The figures by name. A report names the problem once, above them."""
    rows, total, problem = result.breakdown, result.total, result.compilation.problem
    notes = (
        ()
        if in_report
        else (problem.describe(), f"Compiled with {choices(result)}, for {accuracy_asked(result)}.")
    )

    def figure(height: float, subject: str) -> Figure:
        return titled_figure(
            9, height + 0.2 * len(notes), "" if in_report else problem.title, subject, *notes
        )

    breakdown = figure(1.5 + 0.28 * len(rows), "One preparation, by subroutine")
    left, right = breakdown.subplots(1, 2, sharey=True)
    bars(left, {name: counts.t_count for name, counts in rows.items()}, "T count")
    bars(right, {name: counts.clifford for name, counts in rows.items()}, "Cliffords", "C1")

    budget = figure(3, "Error budget, without the grid's discretisation error")
    errors = {error_label(name): error for name, error in result.error_budget.items() if name != "total"}
    bars(budget.subplots(), errors, "Bound on the amplitude error", "C2")

    comparison = figure(2.9, "The whole estimation beside the classical methods")
    operations = {
        "classical particle steps": result.particles.particles * result.particles.steps,
        "classical cell updates": result.classical.cell_updates,
        "Toffolis": total.toffoli,
        "T count": total.t_count,
        "Cliffords": total.clifford,
    } | ({"QRAM calls": total.qram_calls} if total.qram_calls else {})
    bars(
        comparison.subplots(),
        operations,
        "Operations",
        ["0.5", "0.5", "C0", "C0", "C1", "C4"][: len(operations)],
    )
    return {"breakdown": breakdown, "error_budget": budget, "comparison": comparison}
