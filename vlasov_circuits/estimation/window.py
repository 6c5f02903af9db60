"""The window of a phase estimation, and the exact distribution of the error in the angle that it reads.

The Grover operator has the eigenphases ±2θ. A random offset in the phase register makes the outcome
continuous: it is ±2θ + ω, where ω has the density |Σ_j w_j exp(ijω)|²/2π. Folding it into [0, π/2] gives a
reading that is never further from θ than |ω|/2, also where the two eigenphases overlap.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

READOUT_ERROR = 1e-5
"""The error in the state that a run's window, offset, QFT and phase gradient may make together."""
WINDOW_ERROR = 4e-6
"""The part of it for rounding the window's angles."""
READOUT_PRECISION = 2e-9
"""The largest error of a rotation that leaves the rest enough: there are at most 3,000 of them."""

_MOST_STEPS = 2**20


@dataclass(frozen=True)
class Window:
    """The amplitudes w_j of the phase register: `steps` heights, each repeated 2^stretch times.

    Attributes:
        taper: β of a Kaiser window, which has the narrowest interval. None is the sine window, which has
            the least variance.
    """

    steps: int
    stretch: int = 0
    taper: float | None = None
    shots: ClassVar[int] = 1

    @classmethod
    def at_least(cls, length: float, taper: float | None = None, steps: float = 128) -> "Window":
        """The shortest window of even length that has this length, and `steps` steps if there is room."""
        stretch = max(math.floor(math.log2(max(length, 2) / min(steps, _MOST_STEPS))), 0)
        count = math.ceil(max(length, 2) / 2**stretch)
        return cls(count if stretch else count + count % 2, stretch, taper)

    @property
    def length(self) -> int:
        return self.steps << self.stretch

    @property
    def bits(self) -> int:
        return (self.length - 1).bit_length()

    @property
    def grover_calls(self) -> int:
        """With the first preparation, that makes length − 1 preparations."""
        return self.length // 2 - 1

    @property
    def heights(self) -> np.ndarray:
        """A unit vector."""
        return _heights(self.steps, self.taper)

    @property
    def amplitudes(self) -> np.ndarray:
        return np.repeat(self.heights, 2**self.stretch) / math.sqrt(2**self.stretch)

    def within(self, errors: np.ndarray | float) -> np.ndarray:
        """The chance that the error is at most each of these, were the window not stretched into steps."""
        lags = np.arange(1, self.steps)
        bands = np.minimum(np.ldexp(errors, self.stretch + 1), math.pi)
        sines = np.sin(np.multiply.outer(bands, lags))
        return (bands + 2 * sines @ _correlation(self.steps, self.taper)) / math.pi

    @property
    def scattered(self) -> float:
        """The most of that chance that the steps move elsewhere.

        They scale the density at ω by at least sinc²x, with x = 2^stretch ω/2, and 1 − sinc²x ≤ 0.6 sin²x.
        """
        return 0.3 * (1 - float(_correlation(self.steps, self.taper)[0])) if self.stretch else 0.0

    def half_width(self, failure: float) -> float:
        """An error that is exceeded with probability at most `failure`."""
        from scipy.optimize import brentq

        def spare(error: float) -> float:
            return failure - 1 + float(self.within(error)) - self.scattered

        if spare(math.pi / 2) <= 0:
            return math.pi / 2
        low, high = 0.0, 2 / self.length
        while spare(high) < 0:
            low, high = high, 2 * high
        return min(brentq(spare, low, high, xtol=1e-6 * high) + 2e-6 * high, math.pi / 2)

    def draw_error(self, rng: np.random.Generator) -> float:
        """The error of one noiseless reading, before it is folded."""
        size, offset = 1 << (self.steps - 1).bit_length(), rng.random()
        shifted = self.heights * np.exp(-2j * math.pi * offset * np.arange(self.steps) / size)
        outcome = rng.choice(size, p=np.abs(np.fft.fft(shifted, size)) ** 2 / size)
        phase = math.remainder(math.tau * (outcome + offset) / size, math.tau)
        # Each qubit that stretches the window reads one more digit, as in the semiclassical QFT.
        for _ in range(self.stretch):
            phase /= 2
            if rng.random() > math.cos(phase / 2) ** 2:
                phase -= math.copysign(math.pi, phase)
        return phase / 2

    def chances(self, angle: float, offset: float) -> np.ndarray:
        """The chance of each value of the phase register, for the eigenphases ±2·angle."""
        size, places = 2**self.bits, np.arange(self.length)
        shifted = self.amplitudes * np.exp(-2j * math.pi * offset * places / size)
        spectra = (np.fft.fft(shifted * np.exp(sign * 2j * angle * places), size) for sign in (1, -1))
        return np.asarray(sum(np.abs(spectrum) ** 2 for spectrum in spectra) / (2 * size))

    def reading(self, outcome: int, offset: float) -> float:
        """θ from the measured phase register, for an offset between 0 and 1."""
        return fold(math.pi * (min(outcome, outcome - 2**self.bits, key=abs) + offset) / 2**self.bits)


def fold(angle: float) -> float:
    """The angle in [0, π/2] with the same sin²."""
    return abs(math.remainder(angle, math.pi))


def _heights(steps: int, taper: float | None) -> np.ndarray:
    from scipy.special import i0

    places = (2 * np.arange(steps) + 1) / steps - 1
    heights = np.cos(math.pi / 2 * places) if taper is None else i0(taper * np.sqrt(1 - places**2))
    return heights / np.linalg.norm(heights)


@lru_cache(maxsize=256)
def _correlation(steps: int, taper: float | None) -> np.ndarray:
    """The heights' autocorrelation at each lag from 1, divided by the lag."""
    spectrum = np.abs(np.fft.rfft(_heights(steps, taper), 2 << steps.bit_length())) ** 2
    return np.fft.irfft(spectrum)[1:steps] / np.arange(1, steps)


@dataclass(frozen=True, eq=False)
class Kaiser:
    """The Kaiser windows that suit one failure probability. Errors are in units of 1/length.

    Attributes:
        half_width: the error that is exceeded with that probability: 2.57 at 5%, and 3.52 at 1%.
        errors, failures: the same for other probabilities, as a table.
    """

    taper: float | None
    steps: float
    half_width: float
    errors: np.ndarray
    failures: np.ndarray

    def window(self, length: float) -> Window:
        return Window.at_least(length, self.taper, self.steps)

    @cached_property
    def scattered(self) -> float:
        """The most for any of these windows."""
        return self.window(2 * self.steps).scattered

    def half_width_at(self, failure: float) -> float:
        return float(np.interp(-failure, -self.failures, self.errors))


@lru_cache(maxsize=256)
def kaiser(failure: float) -> Kaiser:
    from scipy.optimize import minimize_scalar

    size, guess = 512, 1.1 + 0.5 * math.log(1 / failure)

    def width(taper: float) -> float:
        # A little more taper than the best lowers the side lobes, so that a wider interval still gains.
        window = Window(size, 0, taper)
        return window.half_width(failure) + 0.1 * window.half_width(0.4 * failure)

    best = minimize_scalar(width, bounds=(max(guess - 1.6, 0), guess + 1.5), options={"xatol": 0.01})
    window = Window(size, 0, round(float(best.x), 2))
    half_width = size * window.half_width(failure)
    errors = half_width * np.linspace(0, 2, 401)
    failures = np.minimum.accumulate(1 - window.within(errors / size))
    # With this many steps, they scatter about 1% of the failure probability.
    return Kaiser(window.taper, max(1024, 16 / math.sqrt(failure)), half_width, errors, failures)
