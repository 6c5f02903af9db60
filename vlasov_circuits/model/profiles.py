"""Radial velocity profiles, as functions of speed over the thermal scale."""

import math

import numpy as np


def maxwell(speed: np.ndarray) -> np.ndarray:
    """exp(−s²/2)."""
    return np.exp(-0.5 * np.minimum(speed, 1e3) ** 2)


def fermi_dirac(speed: np.ndarray, hidden_axes: int = 0) -> np.ndarray:
    """1/(exp‖v‖ + 1), integrated over `hidden_axes` components of v; `speed` is the norm of the rest."""
    if hidden_axes == 1:
        return _over_one_axis(speed)
    if hidden_axes == 2:
        return _over_two_axes(speed)
    decay = np.exp(-speed)
    return decay / (1 + decay)


def _over_one_axis(speed: np.ndarray) -> np.ndarray:
    # The trapezoid rule after w = exp(t − exp(−t)) converges geometrically, even at the cusp s = 0.
    step = 0.1
    total = np.zeros(np.shape(speed))
    for t in np.arange(-3.4, 5.5, step):
        hidden = math.exp(t - math.exp(-t))
        total += 2 * step * hidden * (1 + math.exp(-t)) * fermi_dirac(np.hypot(speed, hidden))
    return total


def _over_two_axes(speed: np.ndarray) -> np.ndarray:
    # 2π Σ (−1)^(k+1) exp(−ks) (s/k + 1/k²), summed with the weights of Cohen, Rodriguez Villegas
    # and Zagier (2000), which leave an error of 5.8^−terms.
    terms = 22
    scale = math.cosh(terms * math.acosh(3))
    increment, weight = -1.0, -scale
    total = np.zeros(np.shape(speed))
    for k in range(1, terms + 1):
        weight = increment - weight
        total += weight * np.exp(-k * speed) * (speed / k + 1 / k**2)
        increment *= (k - 1 + terms) * (k - 1 - terms) / ((k - 0.5) * k)
    return 2 * math.pi * total / scale
