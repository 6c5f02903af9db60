"""The expanding background: a flat universe of matter and a cosmological constant.

Lengths are comoving Mpc/h. With u = a² dx/dt in km/s and the superconformal time ds = dt/a² in
(Mpc/h)/(km/s), the Vlasov equation keeps its static form, with F = −a²∇φ and ∇²φ = 1.5 Ωm H0² δ/a.
"""

from dataclasses import dataclass

import numpy as np

HUBBLE_CONSTANT = 100.0
SPEED_OF_LIGHT = 299_792.458
# k_B T today in eV, for the ratio T_ν/T_γ = 0.71611 that gives Ω_ν h² = Σm/(93.14 eV).
NEUTRINO_TEMPERATURE = 8.617333262e-5 * 2.7255 * 0.71611
NEUTRINO_MASS_PER_DENSITY = 93.14


def thermal_velocity(mass: float) -> float:
    """k_B T/m in km/s for a mass in eV. In the variable u it does not change with time."""
    return SPEED_OF_LIGHT * NEUTRINO_TEMPERATURE / mass


def quadrature(start: np.ndarray, end: np.ndarray, order: int = 32) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre points and weights for each interval, along a new last axis."""
    points, weights = np.polynomial.legendre.leggauss(order)
    start, end = np.asarray(start)[..., np.newaxis], np.asarray(end)[..., np.newaxis]
    return start + (end - start) * (points + 1) / 2, (end - start) * weights / 2


@dataclass(frozen=True)
class Background:
    """The expansion history, as functions of the scale factor a."""

    omega_matter: float

    def hubble_rate(self, a: np.ndarray) -> np.ndarray:
        """H in (km/s)/(Mpc/h)."""
        return HUBBLE_CONSTANT * np.sqrt(self.omega_matter / a**3 + 1 - self.omega_matter)

    def time_rate(self, a: np.ndarray) -> np.ndarray:
        """ds/d ln a."""
        return 1 / (a**2 * self.hubble_rate(a))

    def elapsed(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The superconformal time between scale factors."""
        logs, weights = quadrature(np.log(start), np.log(end))
        return (weights * self.time_rate(np.exp(logs))).sum(axis=-1)

    def scale_factor_after(self, start: float, times: np.ndarray) -> np.ndarray:
        """The scale factors reached after these times, which the universe must live to see."""
        a = np.full(len(times), start)
        # Time is concave in ln a, so Newton's method rises to the root without overshooting.
        for _ in range(40):
            step = (times - self.elapsed(np.array(start), a)) / self.time_rate(a)
            a = a * np.exp(step)
            if np.abs(step).max() < 1e-13:
                break
        return a

    def growth(self, a: np.ndarray) -> np.ndarray:
        """The linear growth factor D, which equals a at early times."""
        # D ∝ H ∫ da/(aH)³, whose integrand is smooth in √a.
        roots, weights = quadrature(np.zeros_like(a), np.sqrt(a))
        integral = (weights * 2 * roots / (roots**2 * self.hubble_rate(roots**2)) ** 3).sum(axis=-1)
        return 2.5 * self.omega_matter * HUBBLE_CONSTANT**2 * self.hubble_rate(a) * integral

    def gravity(self, a: np.ndarray) -> np.ndarray:
        """The factor in F(k) = gravity · i k δ(k)/k²."""
        return 1.5 * self.omega_matter * HUBBLE_CONSTANT**2 * a
