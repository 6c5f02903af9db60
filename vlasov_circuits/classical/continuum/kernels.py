"""The compiled loops over particles. They release the interpreter's lock, so batches run in threads.

A particle is a row: three positions, three velocities, and two weights. Two dimensions are run as three,
on meshes whose last axis has one point.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

COLUMNS = 8
VELOCITY, MASS, VOLUME = 3, 6, 7
_BLOCK = 48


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
def _mix(lower: float, upper: float, part: float) -> float:
    return lower + part * (upper - lower)


@_compiled
def advance(particles: np.ndarray, time: float, mesh: np.ndarray, factor: float, column: int) -> None:
    """Drift, then add `factor` times the mesh's components at the new place to the columns from `column`."""
    across, along, up, components = mesh.shape
    values, width = mesh.reshape(-1), np.uint64(components)
    line, plane = np.uint64(up) * width, np.uint64(along * up) * width
    corners, parts = np.empty((_BLOCK, 8), np.uint64), np.empty((_BLOCK, 3))
    found = np.empty((_BLOCK, 8), mesh.dtype)
    for first in range(0, len(particles), _BLOCK):
        block = particles[first : first + _BLOCK]
        for row in range(len(block)):
            for axis in range(3):
                block[row, axis] += time * block[row, VELOCITY + axis]
            i, next_i, parts[row, 0] = _cell(block[row, 0], across)
            j, next_j, parts[row, 1] = _cell(block[row, 1], along)
            k, next_k, parts[row, 2] = _cell(block[row, 2], up)
            for n in range(8):
                start = (next_i if n & 4 else i) * plane + (next_j if n & 2 else j) * line
                corners[row, n] = start + (next_k if n & 1 else k) * width
        for component in range(components):
            # In a loop of their own the reads wait for memory together, which is several times faster.
            for row in range(len(block)):
                for n in range(8):
                    found[row, n] = values[corners[row, n] + np.uint64(component)]
            for row in range(len(block)):
                x, y, z = parts[row, 0], parts[row, 1], parts[row, 2]
                near = _mix(_mix(found[row, 0], found[row, 1], z), _mix(found[row, 2], found[row, 3], z), y)
                far = _mix(_mix(found[row, 4], found[row, 5], z), _mix(found[row, 6], found[row, 7], z), y)
                block[row, column + component] += factor * _mix(near, far, x)


@_compiled
def advance_in_sine(particles: np.ndarray, time: float, kick: float, wavenumber: float, axes: int) -> None:
    for row in range(len(particles)):
        for axis in range(axes):
            particles[row, axis] += time * particles[row, VELOCITY + axis]
            place = particles[row, axis] - np.floor(particles[row, axis])
            particles[row, VELOCITY + axis] += kick * math.sin(wavenumber * place)


@_compiled
def launch(uniform: np.ndarray, speeds: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """Particles from points of the unit cube, with this chance of a speed below each of `speeds`.

    Each has a mass of 1, and the volume of velocity space that it stands for, up to a constant.
    """
    axes = uniform.shape[1] // 2
    particles = np.zeros((len(uniform), COLUMNS))
    for row in range(len(uniform)):
        chance = uniform[row, 0]
        shell, above = 0, len(speeds) - 1
        while above - shell > 1:
            middle = (shell + above) // 2
            shell, above = (middle, above) if cumulative[middle] <= chance else (shell, middle)
        slope = (speeds[above] - speeds[shell]) / (cumulative[above] - cumulative[shell])
        speed = speeds[shell] + (chance - cumulative[shell]) * slope
        cosine = 2 * uniform[row, 5] - 1 if axes == 3 else 0.0
        flat, angle = speed * math.sqrt(1 - cosine * cosine), 2 * math.pi * uniform[row, 1]
        for axis in range(axes):
            particles[row, axis] = uniform[row, 2 + axis]
        particles[row, VELOCITY] = flat * math.cos(angle)
        particles[row, VELOCITY + 1] = flat * math.sin(angle)
        particles[row, VELOCITY + 2] = speed * cosine
        particles[row, MASS] = 1.0
        particles[row, VOLUME] = slope * speed * (speed if axes == 3 else 1.0)
    return particles


@_compiled
def profile_at(particles: np.ndarray, profile: np.ndarray, spacing: float) -> np.ndarray:
    """A function of each particle's speed, from its values at equal steps of log(1 + speed)."""
    values = np.zeros(len(particles))
    for row in range(len(particles)):
        u, v, w = particles[row, VELOCITY], particles[row, VELOCITY + 1], particles[row, VELOCITY + 2]
        place = math.log(1 + math.sqrt(u * u + v * v + w * w)) / spacing
        if place < len(profile) - 1:
            below = int(place)
            values[row] = profile[below] + (place - below) * (profile[below + 1] - profile[below])
    return values


@_compiled
def deposit(
    particles: np.ndarray, time: float, weights: np.ndarray, shift: np.ndarray, mesh: np.ndarray
) -> None:
    """Drift, and add each weight to the mesh as a triangular-shaped cloud, displaced by `shift`."""
    cells, shares = np.empty((3, 3), np.uint64), np.empty((3, 3))
    sizes = mesh.shape
    for row in range(len(particles)):
        for axis in range(3):
            place = particles[row, axis] + time * particles[row, VELOCITY + axis] + shift[axis]
            middle, upper, part = _cell(place + 0.5 / sizes[axis], sizes[axis])
            cells[axis, 0] = middle - np.uint64(1) if middle else np.uint64(sizes[axis] - 1)
            cells[axis, 1], cells[axis, 2] = middle, upper
            shares[axis, 0], shares[axis, 2] = (1 - part) * (1 - part) / 2, part * part / 2
            shares[axis, 1] = 1 - shares[axis, 0] - shares[axis, 2]
        for i in range(3):
            for j in range(3):
                share = weights[row] * shares[0, i] * shares[1, j]
                for k in range(3):
                    mesh[cells[0, i], cells[1, j], cells[2, k]] += share * shares[2, k]
