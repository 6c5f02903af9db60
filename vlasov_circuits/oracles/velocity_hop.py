"""The force term of the stencil encoding."""

import cmath
import math

import numpy as np
from qiskit.circuit.library import MCPhaseGate

from vlasov_circuits.core.block import Block, Image
from vlasov_circuits.core.builder import Builder, Wires, join
from vlasov_circuits.gates.adders import Increment
from vlasov_circuits.gates.logic import AND, UNAND, all_of, native_flip
from vlasov_circuits.gates.rotations import RotateByTable, native_rotations
from vlasov_circuits.gates.style import Style
from vlasov_circuits.gates.table import Table


class VelocityHop(Block):
    """Step a velocity, and rotate by the force's angle θ, if the controls are all 1.

    |x⟩|d⟩|u⟩|t⟩ → |x⟩|d⟩|u + (−1)^d mod 2^width⟩ exp(iθZ)|t⟩, with θ = 2π·table[x]/2^precision

    A step through a wall gets θ = π/2 instead. Its amplitude cos θ is then zero, so the walls need no qubit.
    """

    table: Table
    precision: int
    width: int
    controls: int
    style: Style = Style()

    @property
    def registers(self) -> dict[str, int]:
        return {
            "address": self.table.address_bits,
            "controls": self.controls,
            "direction": 1,
            "velocity": self.width,
            "target": 1,
        }

    def build(
        self, b: Builder, address: Wires, controls: Wires, direction: Wires, velocity: Wires, target: Wires
    ) -> None:
        b.cx(direction, velocity)
        with all_of(b, controls, (1,) * self.controls) as active, b.work(self.width, "carry") as chain:
            # The step's own carries serve twice: the last one says that it crosses a wall.
            carries = join(active, chain)
            b.each(AND, carries[:-1], velocity, chain)
            wall = chain[-1]
            b.cx(wall, active)
            force = RotateByTable(self.table, self.precision, self.style, (1,), "O_F")
            b.add(force, address, active, target)
            b.cx(wall, active)
            b.s(wall)
            b.cz(wall, target)
            for bit in reversed(range(self.width)):
                b.add(UNAND, carries[bit], velocity[bit], chain[bit])
                b.cx(carries[bit], velocity[bit])
        b.cx(direction, velocity)

    def replacement(
        self, b: Builder, address: Wires, controls: Wires, direction: Wires, velocity: Wires, target: Wires
    ) -> None:
        def half_angles() -> np.ndarray:
            angles = self.table.words * math.ldexp(math.pi, -self.precision)
            return np.pad(angles, (len(angles) * (2**self.controls - 1), 0))

        on = (1,) * self.controls
        # Between the steps down and the steps up, a crossing in either direction has the top velocity.
        b.add(Increment(self.width, (*on, 1)).inverse(), controls, direction, velocity)
        wall = join(controls, velocity)
        for _ in range(2):
            # At a wall the flips make the second half undo the first.
            native_rotations(b, half_angles, address, controls, target)
            native_flip(b, wall, target[0])
        b.native(MCPhaseGate(math.pi / 2, len(wall) - 1), wall)
        b.native(MCPhaseGate(math.pi, len(wall)), wall, target)
        b.add(Increment(self.width, (*on, 0)), controls, direction, velocity)

    def action(self, address: int, controls: int, direction: int, velocity: int, target: int) -> Image:
        if controls != 2**self.controls - 1:
            return address, controls, direction, velocity, target
        crossed, velocity = divmod(velocity + (-1) ** direction, 2**self.width)
        turns = 1 / 4 if crossed else int(self.table.words[address]) / 2**self.precision
        phase = cmath.exp((-1) ** target * 2j * math.pi * turns)
        return {(address, controls, direction, velocity, target): phase}
