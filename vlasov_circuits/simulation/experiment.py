"""The whole algorithm on Aer: compile, simulate, estimate, and compile more tightly if need be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vlasov_circuits.compiler.compilation import Compilation, PrecisionError
from vlasov_circuits.compiler.design import method_for
from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.amplitude import MAX_POWER, rotation_measure
from vlasov_circuits.estimation.passes import pass_confidence
from vlasov_circuits.estimation.ratio import RatioEstimate
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.registers import system_registers
from vlasov_circuits.options import Options
from vlasov_circuits.progress import Progress
from vlasov_circuits.readout.grover import GroverOperator
from vlasov_circuits.simulation.aer import simulator, statevector
from vlasov_circuits.simulation.limits import require_simulable
from vlasov_circuits.simulation.sampling import AerPowers, SamplerPowers

Sampling = Literal["rotation", "circuit", "sampler"]

ZERO_FLOOR = 1e-16
"""Under a relative accuracy, a result that is shown to be below this is reported as an upper bound."""

_MOST_PASSES = 12


@dataclass(frozen=True)
class Measured:
    """The last pass's circuit and statevector, each target's estimate, and the cost of all passes."""

    compilation: Compilation
    state: np.ndarray
    estimates: list[RatioEstimate]
    grover_calls: int
    preparations: int
    passes: int


@dataclass(frozen=True)
class Experiment:
    """How the circuits are run and sampled."""

    sampling: Sampling
    rng: np.random.Generator
    aer_options: Mapping[str, Any]
    sampler: Any
    pass_manager: Any
    progress: Progress

    def perform(self, problem: Problem, options: Options) -> Measured:
        """Estimate every target. The classical solution is never consulted."""
        # With the fewest ancillas of any options, this refuses a large problem before its tables are read.
        least = sum(system_registers(problem).values()) + method_for(problem, options).least_ancillas
        require_simulable(least, self.aer_options, at_least=True)
        if not problem.has_data:
            raise InputError('a force of kind "bound" has no values to simulate. Use `estimate` to cost it')
        backend = simulator(self.aer_options)
        compilation = Compilation(problem, options)
        estimates: dict[int, RatioEstimate] = {}
        unsettled, calls, preparations = list(range(len(problem.targets))), 0, 0
        for number in range(_MOST_PASSES):
            require_simulable(compilation.preparation.num_qubits, self.aer_options)
            circuit = compilation.circuit("preparation", "aer")
            error = compilation.error_budget.circuit + self._round_off(len(circuit.data))
            state = statevector(circuit, backend, progress=self.progress)
            for index in unsettled:
                signal = self._measure(compilation.grover(problem.targets[index]), state, backend)
                norm = compilation.norm_constant
                if not compilation.known_norm:
                    norm = self._measure(compilation.grover(None), state, backend)
                estimates[index] = found = compilation.estimator.estimate(
                    signal,
                    norm,
                    absolute=problem.accuracy.absolute,
                    relative=problem.accuracy.relative,
                    confidence=pass_confidence(problem.accuracy.confidence, number),
                    circuit_error=error,
                    max_power=getattr(signal, "max_power", MAX_POWER),
                    floor=ZERO_FLOOR,
                )
                calls, preparations = calls + found.grover_calls, preparations + found.preparations
            unsettled = [index for index in unsettled if estimates[index].status == "circuit-limited"]
            if not unsettled or number == _MOST_PASSES - 1 or error > 2 * compilation.error_budget.circuit:
                break
            needed = min(_needed_error(compilation, estimates[index]) for index in unsettled)
            try:
                compilation = Compilation(problem, options, min(needed, compilation.error_budget.total / 4))
            except PrecisionError:
                break
        return Measured(compilation, state, list(estimates.values()), calls, preparations, number + 1)

    def _round_off(self, gates: int) -> float:
        """An allowance for the simulator's own arithmetic, whose errors add like a random walk."""
        unit = 2.0**-24 if self.aer_options.get("precision") == "single" else 2.0**-53
        return unit * math.sqrt(gates)

    def _measure(self, grover: GroverOperator, state: np.ndarray, backend: Any) -> Any:
        if self.sampling == "sampler":
            return SamplerPowers(grover, self.sampler, self.pass_manager)
        if self.sampling == "circuit":
            return AerPowers(grover, state, backend, self.rng, self.progress)
        return rotation_measure(min(grover.marked_probability(state), 1.0), self.rng)


def _needed_error(compilation: Compilation, found: RatioEstimate) -> float:
    """The amplitude error for the next pass, from what this one has shown."""
    low, high = found.interval
    norm = found.norm_interval[0] or found.norm_interval[1] / 16
    if not math.isfinite(high):
        return math.sqrt(norm) / 16
    if compilation.problem.accuracy.relative is None:
        return compilation.allowed_error(high, norm)
    return compilation.allowed_error(low or high / 100, norm)
