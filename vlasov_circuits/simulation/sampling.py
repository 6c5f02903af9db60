"""Where the shots of amplitude estimation come from, when the Grover powers are really run."""

from functools import cached_property
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.core.tally import simulated
from vlasov_circuits.progress import Progress, silent
from vlasov_circuits.readout.grover import GroverOperator
from vlasov_circuits.simulation.aer import repeated

_MOST_GATES = 2 * 10**8
_UPDATES_PER_RUN = 2**30
_MOST_SAMPLER_GATES = 2 * 10**6


class AerPowers:
    """Runs QᵏA|0⟩ on Aer, continuing from the saved state as k grows. Calling it draws shots.

    Attributes:
        max_power: the largest power that is worth waiting for.
    """

    def __init__(
        self,
        grover: GroverOperator,
        prepared: np.ndarray,
        backend: Any,
        rng: np.random.Generator,
        progress: Progress = silent,
    ) -> None:
        self.grover, self.backend, self.rng, self.progress = grover, backend, rng, progress
        self.state, self.power = prepared, 0
        self.max_power = max(_MOST_GATES // simulated(grover).gates, 1)

    @cached_property
    def _step(self) -> QuantumCircuit:
        return to_circuit(self.grover, "aer")

    def probability(self, power: int) -> float:
        """The probability of a hit after `power` Grover steps, which must not fall between calls."""
        if power < self.power:
            raise ValueError(f"the power cannot go back from {self.power} to {power}")
        while self.power < power:
            self.progress("Running Grover powers on Aer", self.power, power)
            work = len(self._step.data) << self._step.num_qubits
            steps = min(power - self.power, max(_UPDATES_PER_RUN // work, 1))
            self.state = repeated(self._step, steps, self.backend, self.state)
            self.power += steps
        return min(self.grover.marked_probability(self.state), 1.0)

    def __call__(self, power: int, shots: int) -> int:
        return int(self.rng.binomial(shots, self.probability(power)))


class SamplerPowers:
    """Submits QᵏA|0⟩ to a Qiskit SamplerV2, one job a round. Calling it returns the hits."""

    def __init__(self, grover: GroverOperator, sampler: Any, pass_manager: Any = None) -> None:
        self.grover, self.sampler, self.pass_manager = grover, sampler, pass_manager
        self.start, self.step = to_circuit(grover.preparation, "aer"), to_circuit(grover, "aer")
        self.max_power = max(_MOST_SAMPLER_GATES // len(self.step.data), 1)

    def __call__(self, power: int, shots: int) -> int:
        circuit = self.start.copy()
        for _ in range(power):
            circuit.compose(self.step, inplace=True, copy=False)
        outcome = ClassicalRegister(self.grover.interface, "outcome")
        circuit.add_register(outcome)
        circuit.measure(range(len(outcome)), outcome)
        if self.pass_manager is not None:
            circuit = self.pass_manager.run(circuit)
        counts = self.sampler.run([circuit], shots=shots).result()[0].data.outcome.get_int_counts()
        return int(sum(count for value, count in counts.items() if self.grover.is_marked(value)))
