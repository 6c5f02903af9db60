"""Which initial speeds to sample, and whether to subtract the thermal background.

A particle that starts with the thermal velocity w and ends with U carries (1 + contrast) g(w) − g(U).
The flow keeps phase-space volume, so the second term adds up to a uniform density and changes no mode, but it
cancels most of the noise while kicks are small beside thermal speeds (Elbers et al. 2021).
"""

from dataclasses import dataclass, replace

import numpy as np

from vlasov_circuits.classical.continuum.fields import Fields
from vlasov_circuits.classical.continuum.quadrature import TAILS

SPACING = 2e-3
_STRETCHES = (1.0, 1.15, 1.3, 1.5, 1.8)
# This share of the particles is spread over every speed, so that no rare one carries a huge weight.
_SPREAD = 0.03


@dataclass(frozen=True)
class Speeds:
    """Tables at equal steps of log(1 + speed).

    Attributes:
        volumes: of the shell of velocities around each speed.
        profile: g, with a total mass of 1.
        chances: of sampling each shell.
        background: the multiple of g(U) that is subtracted.
    """

    speeds: np.ndarray
    volumes: np.ndarray
    profile: np.ndarray
    chances: np.ndarray
    background: float = 0.0

    @property
    def cumulative(self) -> np.ndarray:
        total = np.cumsum(np.append(0, self.chances[1:] + self.chances[:-1]))
        return total / total[-1]

    def stretched(self, stretch: float, spread: float) -> "Speeds":
        """Sample a hotter gas than g, and a share `spread` evenly over the table."""
        masses = np.interp(self.speeds / stretch, self.speeds, self.profile) * self.volumes
        return replace(self, chances=(1 - spread) * masses / masses.sum() + spread / len(masses))


def broad(fields: Fields, largest_kick: float) -> Speeds:
    """For a first look: every speed from which a particle could end within the thermal profile."""
    top = TAILS[fields.state.kind] * max(fields.state.scales) / fields.speed + largest_kick
    speeds = np.expm1(np.arange(0, np.log1p(min(top, 1e30)) + SPACING, SPACING))
    volumes = speeds ** (fields.dimensions - 1) * (1 + speeds) * SPACING
    profile = fields.state.continuum_profile(speeds * fields.speed)
    return Speeds(speeds, volumes, profile / (profile @ volumes), volumes).stretched(1.3, 0.3)


def adapted(first: Speeds, starts: np.ndarray, masses: np.ndarray, backgrounds: np.ndarray) -> Speeds:
    """The sampling that would have given the least noise to particles drawn from `first`.

    Each had an initial speed in `starts`, and the two terms of its weight. The choice changes only the noise.
    """
    plain = first.stretched(1.0, 0.0)
    # The background's mass is known. If the particles missed much of it, the gas is too cold to subtract it.
    if not 0.8 < backgrounds.mean() / masses.mean() < 1.25:
        return plain
    drawn, options = np.interp(starts, first.speeds, first.chances), []
    for stretch in _STRETCHES:
        table = first.stretched(stretch, _SPREAD)
        ratios = drawn / np.interp(starts, table.speeds, table.chances)
        background = (ratios * masses * backgrounds).sum() / (ratios * backgrounds**2).sum()
        noise = (ratios * (masses - background * backgrounds) ** 2).mean()
        options.append((noise, replace(table, background=background)))
    return min(options, key=lambda option: option[0])[1]
