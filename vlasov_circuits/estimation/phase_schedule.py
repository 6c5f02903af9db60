"""What `estimate_by_phase` will cost for a given value."""

import math
from collections.abc import Iterator
from itertools import cycle

from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.accuracy import Tolerance
from vlasov_circuits.estimation.amplitude import MAX_POWER
from vlasov_circuits.estimation.phase import Read, estimate_by_phase
from vlasov_circuits.estimation.schedule import Schedule, too_fine
from vlasov_circuits.estimation.window import Window, fold

_RUNS = 128
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67)


def _reader(probability: float, quantiles: Iterator[float]) -> Read:
    angle = math.asin(math.sqrt(min(probability, 1.0)))

    def read(window: Window) -> float:
        signed = 2 * next(quantiles) - 1
        return fold(angle + math.copysign(window.half_width(1 - abs(signed)), signed))

    return read


def plan_phase(
    value: float,
    norm: float,
    tolerance: Tolerance,
    failure: float,
    circuit_error: float,
    drift: float,
    known_norm: bool,
) -> Schedule:
    """The windows of the simulated estimation whose cost is next above the mean of them all."""
    if tolerance.is_relative and value == 0:
        raise InputError("A value of zero cannot be estimated to a relative accuracy. Give an absolute one.")
    runs = []
    for run in range(_RUNS):
        # A Kronecker sequence spreads each reading's errors evenly, which steadies the mean.
        quantiles = cycle([(run + 0.5) * math.sqrt(prime) % 1 for prime in _PRIMES])
        runs.append(
            estimate_by_phase(
                _reader(value * norm, quantiles),
                norm if known_norm else _reader(norm, quantiles),
                tolerance=tolerance,
                failure=failure,
                circuit_error=circuit_error,
                drift=drift,
                max_power=MAX_POWER,
            )
        )
    met = sorted((run for run in runs if run.status == "met"), key=lambda run: run.preparations)
    if len(met) < _RUNS / 2:
        raise too_fine(value)
    mean = sum(run.preparations for run in runs) // _RUNS
    typical = next((run for run in met if run.preparations >= mean), met[-1])
    signal, zero = (
        [window.grover_calls for window in rounds] for rounds in (typical.signal_rounds, typical.norm_rounds)
    )
    return Schedule(
        preparations=typical.preparations,
        signal_grover_calls=sum(signal),
        norm_grover_calls=sum(zero),
        shots=typical.shots,
        preparations_bound=max(run.preparations for run in runs),
        largest_power=max(signal + zero),
        signal_windows=typical.signal_rounds,
        norm_windows=typical.norm_rounds,
    )
