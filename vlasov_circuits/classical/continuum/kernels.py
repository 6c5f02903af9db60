"""The compiled loops over particles. They release the interpreter's lock, so batches run in threads.

A particle is a column: three positions, three velocities, and two weights. Two dimensions are run as three,
on meshes that do not vary along the last axis.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

_ROWS = 8
VELOCITY, MASS, VOLUME = 3, 6, 7
_BLOCK = 128


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache can be written, so each process compiles anew.
        return numba.njit(**options)(function)


@_compiled
def _cell(position: float, points: int) -> tuple[Any, Any, float]:
    """The mesh points on either side, and the share of the upper one."""
    scaled = (position - np.floor(position)) * points
    lower = max(0, min(int(scaled), points - 1))
    return np.uint64(lower), np.uint64(lower + 1 if lower + 1 < points else 0), scaled - lower


@_compiled
def _locate(
    positions: np.ndarray,
    velocities: np.ndarray,
    time: float,
    points: int,
    cells: np.ndarray,
    parts: np.ndarray,
) -> None:
    """Drift along one axis, and append the cell on that axis to each particle's place in a padded mesh."""
    for n in range(len(positions)):
        position = positions[n] + time * velocities[n]
        scaled = (position - np.floor(position)) * points
        cell = max(0, min(int(scaled), points - 1))
        positions[n], parts[n], cells[n] = position, scaled - cell, cells[n] * (points + 1) + cell


@_compiled
def _between(values: np.ndarray, start: Any, line: Any, plane: Any, x: Any, y: Any, z: Any) -> Any:
    """Interpolate linearly along three axes, from the corner at `start`."""
    up = np.uint64(3)
    a, b, c, d = start, start + line, start + plane, start + plane + line
    first, second = values[a] + z * (values[a + up] - values[a]), values[b] + z * (values[b + up] - values[b])
    third, fourth = values[c] + z * (values[c + up] - values[c]), values[d] + z * (values[d + up] - values[d])
    near, far = first + y * (second - first), third + y * (fourth - third)
    return near + x * (far - near)


@_compiled
def advance(particles: np.ndarray, time: float, mesh: np.ndarray, factor: float, sums: np.ndarray) -> Any:
    """Drift, then add `factor` times the mesh's three components at the new place to three rows of `sums`.

    The mesh repeats its first point at the end of each axis. The result has no use but to keep some reads.
    """
    values, line = mesh.reshape(-1), np.uint64(3 * mesh.shape[2])
    plane, touched = np.uint64(mesh.shape[1]) * line, np.float32(0)
    cells, parts = np.empty(_BLOCK, np.int64), np.empty((3, _BLOCK), np.float32)
    for first in range(0, particles.shape[1], _BLOCK):
        last = min(first + _BLOCK, particles.shape[1])
        cells[:] = 0
        for axis in range(3):
            positions, velocities = particles[axis, first:last], particles[VELOCITY + axis, first:last]
            _locate(positions, velocities, time, mesh.shape[axis] - 1, cells, parts[axis])
        # In a loop of their own the reads wait for memory together, which is several times faster.
        for n in range(last - first):
            start = np.uint64(3 * cells[n])
            touched += (values[start] + values[start + line]) + (
                values[start + plane] + values[start + plane + line]
            )
        for component in range(3):
            total = sums[component, first:last]
            for n in range(last - first):
                start = np.uint64(3 * cells[n] + component)
                total[n] += factor * _between(
                    values, start, line, plane, parts[0, n], parts[1, n], parts[2, n]
                )
    return touched


@_compiled
def advance_in_sine(particles: np.ndarray, time: float, kick: float, wavenumber: float, axes: int) -> None:
    for n in range(particles.shape[1]):
        for axis in range(axes):
            particles[axis, n] += time * particles[VELOCITY + axis, n]
            place = particles[axis, n] - np.floor(particles[axis, n])
            particles[VELOCITY + axis, n] += kick * math.sin(wavenumber * place)


@_compiled
def launch(uniform: np.ndarray, speeds: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """Particles from points of the unit cube, with this chance of a speed below each of `speeds`.

    Each has a mass of 1, and the volume of velocity space that it stands for, up to a constant.
    """
    axes = uniform.shape[1] // 2
    particles = np.zeros((_ROWS, len(uniform)))
    for n in range(len(uniform)):
        chance = uniform[n, 0]
        shell, above = 0, len(speeds) - 1
        while above - shell > 1:
            middle = (shell + above) // 2
            shell, above = (middle, above) if cumulative[middle] <= chance else (shell, middle)
        slope = (speeds[above] - speeds[shell]) / (cumulative[above] - cumulative[shell])
        speed = speeds[shell] + (chance - cumulative[shell]) * slope
        cosine = 2 * uniform[n, 5] - 1 if axes == 3 else 0.0
        flat, angle = speed * math.sqrt(1 - cosine * cosine), 2 * math.pi * uniform[n, 1]
        for axis in range(axes):
            particles[axis, n] = uniform[n, 2 + axis]
        particles[VELOCITY, n] = flat * math.cos(angle)
        particles[VELOCITY + 1, n] = flat * math.sin(angle)
        particles[VELOCITY + 2, n] = speed * cosine
        particles[MASS, n] = 1.0
        particles[VOLUME, n] = slope * speed * (speed if axes == 3 else 1.0)
    return particles


@_compiled
def profile_at(particles: np.ndarray, profile: np.ndarray, spacing: float) -> np.ndarray:
    """A function of each particle's speed, from its values at equal steps of log(1 + speed)."""
    values = np.zeros(particles.shape[1])
    for n in range(particles.shape[1]):
        u, v, w = particles[VELOCITY, n], particles[VELOCITY + 1, n], particles[VELOCITY + 2, n]
        place = math.log(1 + math.sqrt(u * u + v * v + w * w)) / spacing
        if place < len(profile) - 1:
            below = int(place)
            values[n] = profile[below] + (place - below) * (profile[below + 1] - profile[below])
    return values


@_compiled
def deposit(
    particles: np.ndarray, time: float, weights: np.ndarray, shift: np.ndarray, mesh: np.ndarray
) -> None:
    """Drift, and add each weight to the mesh as a triangular-shaped cloud, displaced by `shift`."""
    cells, shares = np.empty((3, 3), np.uint64), np.empty((3, 3))
    sizes = mesh.shape
    for n in range(particles.shape[1]):
        for axis in range(3):
            place = particles[axis, n] + time * particles[VELOCITY + axis, n] + shift[axis]
            middle, upper, part = _cell(place + 0.5 / sizes[axis], sizes[axis])
            cells[axis, 0] = middle - np.uint64(1) if middle else np.uint64(sizes[axis] - 1)
            cells[axis, 1], cells[axis, 2] = middle, upper
            shares[axis, 0], shares[axis, 2] = (1 - part) * (1 - part) / 2, part * part / 2
            shares[axis, 1] = 1 - shares[axis, 0] - shares[axis, 2]
        for i in range(3):
            for j in range(3):
                share = weights[n] * shares[0, i] * shares[1, j]
                for k in range(3):
                    mesh[cells[0, i], cells[1, j], cells[2, k]] += share * shares[2, k]
