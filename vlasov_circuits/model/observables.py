"""The density contrast and its power. Every f has the shape ([members,] x…, u…)."""

from typing import NamedTuple

import numpy as np

from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.problem import Problem


def density_contrast(problem: Problem, f: np.ndarray) -> np.ndarray:
    """δ = (ρ − ρ̄)/ρ̄ with each member's own mean, of shape ([members,] x…).

    With a ball of velocities, ρ is the mass inside it, over the share that is inside at the start.
    """
    last = tuple(range(-problem.grid.dimensions, 0))
    density = f.sum(axis=last)
    mean = density.mean(axis=last, keepdims=True)
    if problem.ball is None:
        return density / mean - 1
    assert isinstance(problem.initial, ThermalState)
    inside = f.sum(axis=last, where=problem.ball.mask) / problem.ball.mass_share(problem.initial)
    return (inside - inside.mean(axis=last, keepdims=True)) / mean


def _modes(problem: Problem, f: np.ndarray) -> np.ndarray:
    return np.fft.ifftn(density_contrast(problem, f), axes=tuple(range(-problem.grid.dimensions, 0)))


def mode_powers(problem: Problem, f: np.ndarray) -> np.ndarray:
    """|δ(k)|² with δ(k) = n^−d Σ_x δ_x exp(ik·x), of shape ([members,] x…) in the order of an FFT."""
    return np.abs(_modes(problem, f)) ** 2


class GridPowers(NamedTuple):
    """Each target's result, and its neutrino power. They differ for a cross-spectrum."""

    results: list[float]
    neutrinos: list[float]


def grid_powers(problem: Problem, f: np.ndarray) -> GridPowers:
    """Those of f (members, x…, u…)."""
    modes = _modes(problem, f)

    def overlaps(other: np.ndarray) -> list[float]:
        products = np.mean(modes * other.conj(), axis=0)
        return [float(abs(products[target.mask(problem.grid)].sum())) for target in problem.targets]

    neutrinos = overlaps(modes)
    return GridPowers(overlaps(problem.cross.modes) if problem.cross else neutrinos, neutrinos)
