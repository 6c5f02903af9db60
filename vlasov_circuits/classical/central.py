"""The classical solution of the central scheme, df/dt = A f."""

import math
from functools import lru_cache

import numpy as np

from vlasov_circuits.diagnostics import evolution_warnings
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.scheme import difference
from vlasov_circuits.model.state import initial_values
from vlasov_circuits.progress import Progress

# Round-off in the Bessel coefficients grows with the phase, so longer slices are cut up.
_LONGEST_PHASE = 64.0
# Along an axis up to this length, one product with a matrix is quicker than a pass for each hop.
_LONGEST_MATRIX = 64


@lru_cache(maxsize=64)
def _matrix(grid: Grid, points: int, periodic: bool) -> np.ndarray:
    return difference(grid, np.eye(points), periodic)


def _difference(grid: Grid, f: np.ndarray, axis: int) -> np.ndarray:
    periodic, points = axis <= grid.dimensions, f.shape[axis]
    if points > _LONGEST_MATRIX:
        return difference(grid, f.swapaxes(0, axis), periodic).swapaxes(0, axis)
    matrix = _matrix(grid, points, periodic)
    if axis == f.ndim - 1:
        return (f.reshape(-1, points) @ matrix.T).reshape(f.shape)
    return (matrix @ f.reshape(math.prod(f.shape[:axis]), points, -1)).reshape(f.shape)


def add_generator(grid: Grid, force: np.ndarray, f: np.ndarray, factor: float, total: np.ndarray) -> None:
    """Add factor · A f for all members at once, where A is the paper's antisymmetric matrix."""
    dimensions = grid.dimensions
    for axis in range(dimensions):
        streaming = grid.velocities().reshape(-1, *[1] * (dimensions - 1 - axis)) / grid.position_step
        kick = force[:, axis][(..., *[np.newaxis] * dimensions)] / grid.velocity_step
        for along, rate in ((1 + axis, streaming), (1 + dimensions + axis, kick)):
            change = _difference(grid, f, along)
            change *= factor * rate
            total -= change


def _bessel_values(phase: float) -> np.ndarray:
    """J_k(phase) for k = 0, 1, … until they vanish in double precision."""
    order = math.ceil(phase + 11 * phase ** (1 / 3) + 4)
    angles = np.linspace(0, 2 * np.pi, 4 * order, endpoint=False)
    return np.fft.fft(np.exp(1j * phase * np.sin(angles)), norm="forward")[: order + 1].real


def solve(problem: Problem, progress: Progress, threads: int | None) -> tuple[np.ndarray, list[str]]:
    """f(T) and its warnings, from the Chebyshev series of each slice's exp(A t)."""
    grid = problem.grid
    f = initial_values(problem).copy()
    for index, duration in enumerate(problem.durations):
        progress("Solving on the grid", index, len(problem.durations))
        force = problem.force.table(index)
        norm = grid.rate(problem.force.maxima(index))
        steps = math.ceil(norm * duration / _LONGEST_PHASE)
        bessel = _bessel_values(norm * duration / steps)
        for _ in range(steps):
            # The terms i^k T_k(−iA/norm) f are real, and obey this recurrence.
            previous, term = f, np.zeros_like(f)
            add_generator(grid, force, f, 1 / norm, term)
            f = bessel[0] * previous + 2 * bessel[1] * term
            for coefficient in bessel[2:]:
                add_generator(grid, force, term, 2 / norm, previous)
                previous, term = term, previous
                f += 2 * coefficient * term
    return f, evolution_warnings(problem, f)
