"""Comparing the statevector with the classical solver, and the shots with the statevector."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from vlasov_circuits.errors import CheckError, InputError

# The chance with which the shots of a noiseless sampler are taken for those of a noisy one.
_FALSE_ALARMS = 0.0005
# The simulator's round-off is only a typical size, and the classical solver has its own.
_ROUND_OFF_MARGIN, _SOLVER_ROUND_OFF = 30, 1e-10


class Tallied(NamedTuple):
    """One job's hits, and the chance of a hit that the statevector gives for it."""

    shots: int
    hits: int
    chance: float


def require_exact(aer_options: Mapping[str, Any]) -> None:
    """Refuse options under which one run of Aer is a random trajectory, and not the state."""
    noise = aer_options.get("noise_model")
    if noise is not None and not getattr(noise, "is_ideal", lambda: False)():
        raise InputError(
            "aer_options cannot hold a noise_model, since the statevector must be exact. To take noisy "
            "shots, give a sampler that has the noise model"
        )


def require_solvers_state(found: np.ndarray, solved: np.ndarray, error: float, round_off: float) -> None:
    """Fail unless the circuit's state is the classical solver's, to within the circuit's own error."""
    miss = float(np.linalg.norm(found - solved))
    allowed = error + _ROUND_OFF_MARGIN * round_off + _SOLVER_ROUND_OFF
    if not miss <= allowed:
        raise CheckError(
            f"the statevector differs from the classical solver's by {miss:.3g}, where the error budget "
            f"allows {allowed:.3g}. Either an option of Aer makes it inexact, or the circuit has a fault, "
            "which `verify` would name"
        )


def are_implausible(jobs: Iterable[Tallied]) -> bool:
    """Whether any job's hits are too far from their chance for luck to explain it."""
    from scipy.special import bdtr, bdtrc

    tails = [min(bdtr(hits, shots, chance), bdtrc(hits - 1, shots, chance)) for shots, hits, chance in jobs]
    return any(2 * len(tails) * tail < _FALSE_ALARMS for tail in tails)


def misses_by_its_width(interval: tuple[float, float], values: Iterable[float]) -> bool:
    """Whether an interval is further from any of the values than it is wide."""
    low, high = interval
    return any(max(low - value, value - high) > high - low for value in values)
