"""The two circuits of amplitude estimation."""

import math

import numpy as np

from vlasov_circuits.core.block import Block
from vlasov_circuits.core.builder import Builder, Wires, join
from vlasov_circuits.gates.logic import Reflection
from vlasov_circuits.model.registers import POSITIONS, VELOCITIES
from vlasov_circuits.model.target import Target
from vlasov_circuits.readout.marker import Marker, marker
from vlasov_circuits.readout.transform import ReadoutTransform


class Preparation(Block):
    """Load f(0), evolve it, and transform it for readout.

    |0⟩ → W|f(T)⟩, in the branch where every ancilla is 0
    """

    initial_state: Block
    evolution: Block
    readout: ReadoutTransform

    fresh = (*POSITIONS, *VELOCITIES, "member")
    projected = ("ancilla", "signal", "counter", "flags")

    @property
    def registers(self) -> dict[str, int]:
        return {**self.evolution.registers, "flags": self.initial_state.registers["flags"]}

    @property
    def symbol(self) -> str:
        return "A"

    @property
    def error(self) -> float:
        return self.initial_state.error + self.evolution.error

    @property
    def zeros(self) -> tuple[int, ...]:
        """The qubits that are 0 in every wanted mode."""
        return join(*(wires for name, wires in self.wires.items() if name not in (*POSITIONS, "member")))

    def marker(self, target: Target | None) -> Marker:
        """The marker of a target, or of the zero mode if there is none."""
        return marker(self.readout.grid, target, len(self.zeros))

    def build(self, b: Builder, *registers: Wires) -> None:
        stages = {"initial state": self.initial_state, "evolution": self.evolution, "readout": self.readout}
        for section, stage in stages.items():
            b.add(stage, *(self.wires[name] for name in stage.registers), section=section)

    def transform(self, vector: np.ndarray) -> np.ndarray:
        flagged = np.pad(vector, (0, 2**self.initial_state.interface - len(vector)))
        initial = self.initial_state.transform(flagged)[: len(vector)]
        return self.readout.transform(self.evolution.transform(initial))


class GroverOperator(Block):
    """Q = −A S₀ A† S, for the preparation A, the marker S and the reflection S₀ about |0⟩.

    If A|0⟩ is marked with probability sin²θ, then QᵏA|0⟩ is with sin²((2k + 1)θ).
    """

    preparation: Preparation
    marker: Marker

    @property
    def registers(self) -> dict[str, int]:
        return self.preparation.registers

    @property
    def symbol(self) -> str:
        return "Q"

    def is_marked(self, outcome: int) -> bool:
        """Whether the marker changes the sign of a basis state."""
        grid = self.marker.grid
        indices = [
            outcome // grid.position_points**axis % grid.position_points for axis in range(grid.dimensions)
        ]
        clear = not any(outcome >> wire & 1 for wire in self.preparation.zeros)
        return clear and bool(self.marker.wanted(*np.array(indices)))

    def marked_states(self) -> np.ndarray:
        """Every marked basis state."""
        members = np.arange(2 ** self.registers["member"]) * self.marker.grid.cells
        return np.add.outer(members, self.marker.modes()).ravel()

    def marked_probability(self, state: np.ndarray) -> float:
        """The probability of the marked states in a statevector over the registers."""
        return float(np.sum(np.abs(state[self.marked_states()].astype(complex)) ** 2))

    def build(self, b: Builder, *registers: Wires) -> None:
        positions = registers[: self.marker.grid.dimensions]
        b.add(self.marker, *positions, self.preparation.zeros, section="marker")
        b.add(self.preparation.inverse(), *registers, section="preparation")
        b.add(Reflection((0,) * self.interface), *registers, section="zero reflection")
        b.add(self.preparation, *registers, section="preparation")
        b.global_phase(math.pi)
