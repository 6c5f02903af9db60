"""The whole algorithm on Aer: compile, simulate, estimate, and compile more tightly if need be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vlasov_circuits.compiler.compilation import Compilation, PrecisionError
from vlasov_circuits.compiler.design import method_for
from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.estimators import RotationShots, Shots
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
        passes: list[list[RatioEstimate]] = [[] for _ in problem.targets]
        unsettled, calls, preparations = list(range(len(problem.targets))), 0, 0
        for number in range(_MOST_PASSES):
            require_simulable(compilation.preparation.num_qubits, self.aer_options)
            circuit = compilation.circuit("preparation", "aer")
            round_off, error = self._round_off(len(circuit.data)), compilation.circuit_error
            error = error._replace(undone=error.undone + round_off)
            state = statevector(circuit, backend, progress=self.progress)
            for index in unsettled:
                signal = self._shots(compilation.grover(problem.targets[index]), state, backend)
                norm: Shots | float = compilation.norm_constant
                if not compilation.known_norm:
                    norm = self._shots(compilation.grover(None), state, backend)
                found = compilation.estimator.estimate(signal, norm, error, passes[index], ZERO_FLOOR)
                passes[index].append(found)
                calls, preparations = calls + found.grover_calls, preparations + found.preparations
            unsettled = [index for index in unsettled if passes[index][-1].status == "circuit-limited"]
            if not unsettled or number == _MOST_PASSES - 1 or round_off > compilation.error_budget.circuit:
                break
            needed = min(_needed_error(compilation, passes[index][-1]) for index in unsettled)
            try:
                compilation = Compilation(problem, options, min(needed, compilation.error_budget.total / 4))
            except PrecisionError:
                break
        return Measured(compilation, state, [found[-1] for found in passes], calls, preparations, number + 1)

    def _round_off(self, gates: int) -> float:
        """An allowance for the simulator's own arithmetic, whose errors add like a random walk."""
        unit = 2.0**-24 if self.aer_options.get("precision") == "single" else 2.0**-53
        return unit * math.sqrt(gates)

    def _shots(self, grover: GroverOperator, state: np.ndarray, backend: Any) -> Shots:
        if self.sampling == "sampler":
            return SamplerPowers(grover, self.sampler, self.rng, self.pass_manager)
        if self.sampling == "circuit":
            return AerPowers(grover, state, backend, self.rng, self.progress)
        return RotationShots(min(grover.marked_probability(state), 1.0), self.rng)


def _needed_error(compilation: Compilation, found: RatioEstimate) -> float:
    """The amplitude error for the next pass, from what this one has shown."""
    low, high = found.interval
    norm = found.norm_interval[0] or found.norm_interval[1] / 16
    if not math.isfinite(high):
        return math.sqrt(norm) / 16
    if compilation.problem.accuracy.relative is None:
        return compilation.allowed_error(high, norm)
    return compilation.allowed_error(low or high / 100, norm)
