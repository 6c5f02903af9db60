"""The figure of P(k) that `run` and `solve` share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vlasov_circuits.classical.comparison import Comparison, percent, power_spectrum_unit
from vlasov_circuits.formats.pictures import titled_figure
from vlasov_circuits.model.problem import Problem

CIRCLES: dict[str, Any] = {"marker": "o", "linestyle": "none", "markerfacecolor": "none", "color": "C0"}
_CROSSES: dict[str, Any] = {"marker": "x", "linestyle": "none", "color": "black"}
_SQUARES: dict[str, Any] = {"marker": "s", "linestyle": "none", "markersize": 4, "color": "C3"}

Series = tuple[str, np.ndarray, np.ndarray | None, dict[str, Any]]
"""A label, values, their distances to the ends of the error bars, and a style."""


def axis_label(problem: Problem, name: str) -> str:
    units = {"x": "Mpc/h", "y": "Mpc/h", "u": "km/s", "k": "h/Mpc"}
    return f"{name} [{units[name]}]" if problem.physical_units else name


def scale_axis(panel: Axes, values: np.ndarray, floor: float = 0.0) -> None:
    """Use a logarithmic axis if the values need one. It ends a little below `floor`."""
    positive = values[values > 0]
    if positive.size and positive.max() > 10 * positive.min():
        panel.set_yscale("log", nonpositive="clip")
        panel.set_ylim(max(positive.min() / 3, floor / 100), max(positive.max(), floor) * 3)
    else:
        panel.ticklabel_format(axis="y", scilimits=(-2, 4), useOffset=False)


def _series(problem: Problem, spectrum: Sequence[Comparison]) -> list[Series]:
    records, series = [entry.as_dict() for entry in spectrum], list[Series]()

    def column(key: str) -> np.ndarray:
        return np.array([record[key] for record in records])

    if "estimate" in records[0]:
        values = column("power_spectrum")
        bars = np.maximum((column("power_spectrum_interval").T - values) * [[-1], [1]], 0)
        series.append((f"Estimate, {100 * problem.accuracy.confidence:g}% interval", values, bars, CIRCLES))
    if spectrum[0].reference_value is not None:
        series.append(("Classical, same grid", column("reference_power_spectrum"), None, _CROSSES))
    if spectrum[0].continuum_value is not None:
        values, errors = column("continuum_power_spectrum"), column("continuum_power_spectrum_error")
        series.append(("Continuum, standard error", values, np.array([errors, errors]), _SQUARES))
    return series


def _accuracy(problem: Problem, spectrum: Sequence[Comparison], values: np.ndarray) -> tuple[str, np.ndarray]:
    """The label of the accuracy asked for, and its size in P(k)."""
    if relative := problem.accuracy.relative:
        return f"Within {percent(relative)} of the continuum", relative * np.abs(values)
    factors = np.array([entry.to_power_spectrum for entry in spectrum])
    return "Within the accuracy of the continuum", (problem.accuracy.absolute or 0) * factors


def _one_target(figure: Figure, problem: Problem, entry: Comparison, series: list[Series]) -> Axes:
    """With no curve to draw, the answers stand in rows on one scale."""
    panel = figure.subplots()
    for row, (_, values, bars, style) in enumerate(series):
        panel.errorbar(values, [row], xerr=bars, capsize=4, **style)
    panel.set_yticks(range(len(series)), [label.replace(", ", ",\n") for label, *_ in series])
    panel.set_ylim(len(series) - 0.5, -0.9)
    panel.ticklabel_format(axis="x", scilimits=(-2, 4), useOffset=False)
    panel.locator_params(axis="x", nbins=6)
    if entry.discretisation_error is not None:
        centre = float(series[-1][1][0])
        label, (width,) = _accuracy(problem, [entry], series[-1][1])
        panel.axvspan(centre - width, centre + width, color="C3", alpha=0.12, linewidth=0, label=label)
        top = panel.secondary_xaxis(
            "top",
            functions=(
                lambda p: 100 * (np.divide(p, centre) - 1),
                lambda d: centre * (1 + np.divide(d, 100)),
            ),
        )
        top.set_xlabel("Difference from the continuum [%]")
        panel.legend(loc="upper center", fontsize=9)
    return panel


def _several_targets(
    figure: Figure, problem: Problem, spectrum: Sequence[Comparison], series: list[Series]
) -> Axes:
    wavenumbers = np.array([entry.wavenumber for entry in spectrum])
    known = np.array([entry.discretisation_error is not None for entry in spectrum])
    panels = figure.subplots(2, sharex=True, height_ratios=(2, 1)) if known.any() else [figure.subplots()]
    for label, values, bars, style in series:
        panels[0].errorbar(wavenumbers, values, bars, capsize=4, label=label, **style)
    scale_axis(panels[0], np.concatenate([values for _, values, *_ in series]), series[0][1].max() * 1e-10)
    if known.any():
        continuum = np.where(known, series[-1][1], np.nan)
        label, widths = _accuracy(problem, spectrum, continuum)
        order, shares = np.argsort(wavenumbers), 100 * widths / continuum
        band = (wavenumbers[order], -shares[order], shares[order])
        panels[1].fill_between(*band, color="C3", alpha=0.12, linewidth=0)
        for _, values, bars, style in series:
            scaled = None if bars is None else 100 * bars / continuum
            panels[1].errorbar(wavenumbers, 100 * (values / continuum - 1), scaled, capsize=4, **style)
        panels[1].set_ylabel("Difference [%]")
        panels[0].fill_between([], [], color="C3", alpha=0.12, linewidth=0, label=label)
    panels[0].legend()
    panels[-1].set_xlabel(axis_label(problem, "k"))
    return panels[0]


def spectrum_figure(problem: Problem, spectrum: Sequence[Comparison]) -> Figure:
    """Each target's P(k): the estimate if there is one, the grid's classical value, and the continuum's."""
    series, single = _series(problem, spectrum), len(spectrum) == 1
    subject = "P(k) at the final time" + f", for {spectrum[0].target}" * single
    figure = titled_figure(7, 4 if single else 5.6, problem.title, subject, problem.describe())
    quantity = f"P(k) [{power_spectrum_unit(problem)}]"
    if single:
        _one_target(figure, problem, spectrum[0], series).set_xlabel(quantity)
    else:
        _several_targets(figure, problem, spectrum, series).set_ylabel(quantity)
    return figure
