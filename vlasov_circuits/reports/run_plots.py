"""Figures of a run: the simulated fields beside the classical ones, and the estimated spectrum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vlasov_circuits.formats.pictures import titled_figure
from vlasov_circuits.model import observables
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.simulation.findings import Findings

FIELD_NOTE = (
    "The full field is visible only in simulation: a quantum computer returns the power estimate alone."
)
_SIMULATED, _REFERENCE = "Circuit's statevector", "Classical solver"
_CIRCLES: dict[str, Any] = {"marker": "o", "linestyle": "none", "markerfacecolor": "none", "color": "C0"}


def figures(result: Findings) -> dict[str, Figure]:
    """The paper's f(x, u), δ(x) and |δ(k)|² at the final time, and P(k) from amplitude estimation."""
    problem = result.compilation.problem
    pair = (result.distribution, result.reference_distribution)
    return {
        "distribution": _distribution(problem, pair),
        "contrast": _contrast(problem, pair),
        "power": _power(problem, pair),
        "spectrum": _spectrum(result),
    }


def _label(problem: Problem, name: str) -> str:
    units = {"x": "Mpc/h", "y": "Mpc/h", "u": "km/s", "k": "h/Mpc"}
    return f"{name} [{units[name]}]" if problem.physical_units else name


def _subject(problem: Problem, *parts: str) -> str:
    ensemble = f"mean of {problem.members} members" if problem.members > 1 else ""
    return ", ".join(filter(None, (*parts, ensemble)))


def _maps(figure: Figure, pair: list[np.ndarray], axes: dict[str, np.ndarray], signed: bool) -> None:
    """Two fields on one colour scale, and their difference on its own."""
    (across, across_points), (up, up_points) = axes.items()
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    largest, difference = np.abs(pair).max() or 1.0, pair[0] - pair[1]
    gap = np.abs(difference).max() or 1e-16 * largest
    shared = ("RdBu_r", -largest, largest) if signed else ("viridis", np.min(pair), np.max(pair))
    titles, scales = (_SIMULATED, _REFERENCE, "Difference"), (shared, shared, ("PuOr_r", -gap, gap))
    for panel, values, title, scale in zip(panels, (*pair, difference), titles, scales, strict=True):
        colours, low, high = scale
        mesh = panel.pcolormesh(
            across_points, up_points, values.T, cmap=colours, vmin=low, vmax=high, rasterized=True
        )
        panel.set_title(title, fontsize=10)
        panel.set_xlabel(across)
        if title != _SIMULATED:
            bar = figure.colorbar(mesh, ax=panel)
            bar.ax.ticklabel_format(scilimits=(-2, 3))
            bar.ax.yaxis.set_offset_position("left")
    panels[0].set_ylabel(up)


def _distribution(problem: Problem, pair: tuple[np.ndarray, ...]) -> Figure:
    grid, dimensions = problem.grid, problem.grid.dimensions
    hidden = tuple(axis for axis in range(1 + 2 * dimensions) if axis not in (1, 1 + dimensions))
    projection = ("", "averaged over y and v", "averaged over y, z, v and w")[dimensions - 1]
    subject = _subject(problem, "f(x, u) at the final time", projection)
    figure = titled_figure(11, 4.2, problem.title, subject, FIELD_NOTE)
    axes = {_label(problem, "x"): grid.positions(), _label(problem, "u"): grid.velocities()}
    _maps(figure, [f.mean(axis=hidden) for f in pair], axes, signed=False)
    return figure


def _contrast(problem: Problem, pair: tuple[np.ndarray, ...]) -> Figure:
    grid, positions = problem.grid, problem.grid.positions()
    # Members with random phases would average to nothing, so one of them stands for all.
    contrasts = [observables.density_contrast(grid, f[0]) for f in pair]
    subject = f"δ({'x' if grid.dimensions == 1 else 'x, y'}) at the final time"
    subject += ", in the plane z = 0" * (grid.dimensions == 3)
    subject += f", first of {problem.members} members" * (problem.members > 1)
    if grid.dimensions > 1:
        figure = titled_figure(11, 4.2, problem.title, subject, FIELD_NOTE)
        planes = [contrast[..., 0] if grid.dimensions == 3 else contrast for contrast in contrasts]
        _maps(figure, planes, {_label(problem, name): positions for name in "xy"}, signed=True)
        return figure
    figure = titled_figure(7, 5, problem.title, subject, FIELD_NOTE)
    main, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    main.plot(positions, contrasts[1], color="black", linewidth=1, label=_REFERENCE)
    main.plot(positions, contrasts[0], label=_SIMULATED, **_CIRCLES)
    main.set_ylabel("δ")
    main.legend()
    below.plot(positions, contrasts[0] - contrasts[1], linewidth=1)
    below.set(xlabel=_label(problem, "x"), ylabel="Difference")
    below.ticklabel_format(axis="y", scilimits=(-2, 3))
    return figure


def _power(problem: Problem, pair: tuple[np.ndarray, ...]) -> Figure:
    grid = problem.grid
    indices = np.fft.fftfreq(grid.position_points, 1 / grid.position_points)
    squares = sum(np.meshgrid(*[indices**2] * grid.dimensions, indexing="ij", sparse=True))
    shells = np.rint(np.sqrt(squares)).astype(int).ravel()

    def by_shell(values: np.ndarray) -> np.ndarray:
        return (np.bincount(shells, values.ravel()) / np.bincount(shells))[1:]

    wavenumbers = grid.fundamental_wavenumber * by_shell(np.sqrt(squares))
    simulated, reference = (by_shell(observables.mode_powers(grid, f).mean(axis=0)) for f in pair)
    shelled = "mean over shells of width 2π/L" if grid.dimensions > 1 else ""
    subject = _subject(problem, "|δ(k)|² at the final time", shelled)
    figure = titled_figure(7, 5, problem.title, subject, FIELD_NOTE)
    panel = figure.subplots()
    panel.plot(wavenumbers, reference, ".-", color="black", linewidth=1, label=_REFERENCE)
    panel.plot(wavenumbers, simulated, label=_SIMULATED, **_CIRCLES)
    _logarithmic(panel, np.concatenate([simulated, reference]))
    panel.set(xlabel=_label(problem, "k"), ylabel="|δ(k)|²")
    panel.legend()
    return figure


def _logarithmic(panel: Axes, values: np.ndarray) -> None:
    """Use a logarithmic axis if the values need one."""
    positive = values[values > 0]
    if positive.size and positive.max() > 10 * positive.min():
        panel.set_yscale("log", nonpositive="clip")
        panel.set_ylim(positive.min() / 3, positive.max() * 3)
    else:
        panel.ticklabel_format(axis="y", scilimits=(-2, 4), useOffset=False)


def _spectrum(result: Findings) -> Figure:
    problem = result.compilation.problem
    wavenumbers = [power.wavenumber for power in result.spectrum]
    estimate, low, high, reference = np.transpose(
        [
            power.to_power_spectrum * np.array([power.estimate, *power.interval, power.reference_value])
            for power in result.spectrum
        ]
    )
    figure = titled_figure(7, 5, problem.title, _subject(problem, "P(k) from amplitude estimation"))
    panel = figure.subplots()
    label = f"Estimate and {100 * problem.accuracy.confidence:g}% interval"
    errors = np.maximum([estimate - low, high - estimate], 0)
    panel.errorbar(wavenumbers, estimate, errors, capsize=4, label=label, **_CIRCLES)
    panel.plot(wavenumbers, reference, "x", color="black", label=_REFERENCE)
    _logarithmic(panel, np.concatenate([low, high]))
    panel.set(xlabel=_label(problem, "k"), ylabel=f"P(k) [{result.power_spectrum_unit}]")
    panel.legend()
    return figure
