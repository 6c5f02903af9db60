"""The density contrast and its power. Every f has the shape ([members,] x…, u…)."""

import numpy as np

from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Target


def density_contrast(grid: Grid, f: np.ndarray) -> np.ndarray:
    """δ = (ρ − ρ̄)/ρ̄ with each member's own mean, of shape ([members,] x…)."""
    last = tuple(range(-grid.dimensions, 0))
    density = f.sum(axis=last)
    return density / density.mean(axis=last, keepdims=True) - 1


def mode_powers(grid: Grid, f: np.ndarray) -> np.ndarray:
    """|δ(k)|² with δ(k) = n^−d Σ_x δ_x exp(ik·x), of shape ([members,] x…) in the order of an FFT."""
    return np.abs(np.fft.ifftn(density_contrast(grid, f), axes=tuple(range(-grid.dimensions, 0)))) ** 2


def power(problem: Problem, f: np.ndarray, target: Target) -> float:
    """|δ(k)|² summed over the target's modes and averaged over members."""
    return float(mode_powers(problem.grid, f)[..., target.mask(problem.grid)].sum(axis=-1).mean())
