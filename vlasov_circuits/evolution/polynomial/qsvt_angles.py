"""Phases that apply exp(−i·time·λ) by the quantum singular value transformation.

The method is Corollary 62 of Gilyén et al. (arXiv:1806.01838). Π projects onto the block, and the query U
and its inverse both act as [[λ, √(1−λ²)], [√(1−λ²), −λ]]. A `sign` qubit and a `selector` qubit start in
|0⟩. With D = degree, which is odd, and the D phases in each array of qsvt_angles(time, D), the circuit A
is, in time order:

    H on sign, H on selector
    for k = 0 … D − 1:
        exp(±i·φ·(2Π − 1)), with + if sign is 0 and − if it is 1,
            and φ = cosine_phases[k] if selector is 0, sine_phases[k] if it is 1
        U if k is even, U† if k is odd; the last of these, a U, only if selector is 1
    S† on selector
    H on sign, H on selector

Its block, with both qubits in |0⟩, is (cos − i·sin)(time·λ) / 2. With Π′ the projector onto that block,
one round of oblivious amplitude amplification follows. The whole sequence, in time order, is

    A, 2Π′ − 1, A†, 1 − 2Π′, A

and takes 3D queries. The opposite signs of the two reflections leave no global phase. The last cosine
phase is zero unless D = 1.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlasov_circuits.errors import InputError
from vlasov_circuits.evolution.polynomial.series import (
    jacobi_anger_coefficients,
    least_order,
    require_reachable,
    require_response,
    truncation_error,
)

LONGEST_SEGMENT: float = 3_000.0

_MOST_NEWTON_STEPS = 60


class QsvtAngles(NamedTuple):
    """Read-only arrays of `degree` phases each."""

    cosine_phases: NDArray[np.float64]
    sine_phases: NDArray[np.float64]


@lru_cache(maxsize=4096)
def least_degree(time: float, tolerance: float) -> int:
    """Return the least odd degree of the sine whose `block_error` is within `tolerance`."""
    return least_order(time, tolerance, lambda order: _error(time, order)) | 1


def block_error(time: float, degree: int) -> float:
    """Bound the block error after amplification, global phase included.

    Phases held as doubles meet the larger of this and `smallest_tolerance(degree)`. Below that, the bound
    is the one for exact phases, which is all that counting needs.
    """
    if degree < 1 or degree % 2 == 0:
        raise InputError(f"The QSVT degree must be odd and positive, not {degree}.")
    return _error(time, degree)


def smallest_tolerance(degree: int) -> float:
    """Return the smallest block error that phases held as doubles are sure to reach."""
    return 1e-15 * (degree + 10)


@lru_cache(maxsize=256)
def qsvt_angles(time: float, degree: int) -> QsvtAngles:
    """Return the phases of the sequence above, checked by multiplying them out."""
    error = block_error(time, degree)
    require_reachable(time, degree, error, LONGEST_SEGMENT)
    excess = _excess(max(truncation_error(time, degree), smallest_tolerance(degree) / 2))
    series = jacobi_anger_coefficients(time, degree) / (1 + excess)
    cosine = _reflection_phases(_symmetric_phases(series.real[:-1]))
    sine = _reflection_phases(_symmetric_phases(-series.imag))
    angles = QsvtAngles(np.append(cosine, np.zeros(degree - len(cosine))), sine)
    for array in angles:
        array.setflags(write=False)
    # λ → −λ conjugates both the response and the target.
    eigenvalues = np.cos(np.linspace(0, np.pi / 2, 2 * degree + 33))
    allowed = max(error, smallest_tolerance(degree))
    require_response(qsvt_response(angles, eigenvalues), eigenvalues, time, allowed)
    return angles


def qsvt_response(angles: tuple[ArrayLike, ArrayLike], eigenvalues: ArrayLike) -> NDArray[np.complex128]:
    """Multiply the sequence out: its block, after amplification, at each eigenvalue λ."""
    x = np.asarray(eigenvalues, dtype=float)
    y = np.sqrt((1 - x) * (1 + x))
    parts = []
    for selector, phases in enumerate(angles):
        inside, outside = np.ones_like(x, dtype=complex), np.zeros_like(x, dtype=complex)
        factors = np.exp(1j * np.asarray(phases))
        for k, factor in enumerate(factors, start=1):
            inside, outside = inside * factor, outside * factor.conjugate()
            if selector or k < len(factors):
                inside, outside = x * inside + y * outside, y * inside - x * outside
        # The other value of the sign qubit gives the complex conjugate.
        parts.append(inside.real)
    block = (parts[0] - 1j * parts[1]) / 2
    return block * (3 - 4 * np.abs(block) ** 2)


def _excess(truncation: float) -> float:
    # Amplification forgives a common scale to first order, and Newton's method likes the room.
    return truncation + math.sqrt(truncation) / 16


def _error(time: float, order: int) -> float:
    truncation = truncation_error(time, order)
    if truncation >= 1:
        return 2.0
    # A modulus of 1 − δ is amplified to within 1.5 δ² of 1, and the phase is left as it is.
    ideal = min(math.asin(truncation) + 1.5 * (_excess(truncation) + truncation) ** 2, 2.0)
    rounding = smallest_tolerance(order | 1) / 2
    return ideal + rounding if ideal >= rounding else ideal


def _symmetric_phases(chebyshev: NDArray[np.float64]) -> NDArray[np.float64]:
    """Solve Im ⟨0|e^{iφ₀Z} Π_k (e^{iθX} e^{iφ_k Z})|0⟩ = Σ_k chebyshev[k] cos kθ for palindromic phases.

    This is Newton's method of Dong et al. (arXiv:2307.12468), which converges from zero even where the
    modulus nearly reaches 1.
    """
    degree = len(chebyshev) - 1
    count = degree // 2 + 1
    nodes = np.pi * np.arange(1, 2 * count, 2) / (4 * count)
    target = np.fft.rfft(chebyshev, 8 * count).real[1 : 2 * count : 2]
    half = np.zeros(count)
    best, least = half, math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        values, jacobian = _values_and_jacobian(half, degree, nodes)
        residual = np.abs(values - target).max()
        # Until rounding takes over, each step cuts the residual to about a quarter or less.
        stalled = least < smallest_tolerance(degree) and residual > least / 2
        if residual < least:
            best, least = half, residual
        if stalled or residual == 0:
            break
        half = half - np.linalg.solve(jacobian, values - target)
    return np.concatenate([best, best[::-1][1 - degree % 2 :]])


def _values_and_jacobian(
    half: NDArray[np.float64], degree: int, nodes: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return Im U₀₀ at the nodes, and its derivatives by the first half of the palindromic phases."""
    cos, i_sin = np.cos(nodes).astype(complex), 1j * np.sin(nodes)
    # Row k holds (p, q), the top row of the product L that stands left of phase k.
    p, q = np.ones_like(cos), np.zeros_like(cos)
    diagonal, cross = np.empty((2, len(half), len(nodes)))
    for k, factor in enumerate(np.exp(1j * half).tolist()):
        if k:
            p, q = p * cos + q * i_sin, p * i_sin + q * cos
        diagonal[k], cross[k] = np.abs(p), (p * q).imag
        if k == len(half) - 1 and degree % 2 == 0:
            # The two halves share the middle phase.
            factor = complex(np.exp(0.5j * half[k]))
        p *= factor
        q *= factor.conjugate()
    # The second half is the transpose of the first.
    r, s = (p * cos + q * i_sin, p * i_sin + q * cos) if degree % 2 else (p, q)
    top, below = r * p + s * q, s * p.conj() - r * q.conj()
    # ∂U = i·L Z L†·U, once for each of the two places where a phase stands.
    jacobian = (2 * diagonal**2 - 1) * (2 * top.real) + cross * (4 * below.imag)
    if degree % 2 == 0:
        jacobian[-1] /= 2
    # The norm drifts, because the rounded cos² + sin² is the same at every step.
    return top.imag / np.hypot(np.abs(top), np.abs(below)), jacobian.T


def _reflection_phases(phases: NDArray[np.float64]) -> NDArray[np.float64]:
    """Convert to phases that precede reflections, and move the polynomial to the real part."""
    degree = len(phases) - 1
    if degree == 0:
        return phases - np.pi / 2
    # e^{iθX} = i·e^{−iπZ/4}·reflection·e^{−iπZ/4}, and both end phases act on the block as mere numbers.
    ends = phases[0] + phases[-1] + (degree % 4 - 2) * np.pi / 2
    return np.append(ends, phases[1:-1] - np.pi / 2)
