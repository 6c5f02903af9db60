"""Hamiltonian simulation by generalized quantum signal processing."""

from types import ModuleType
from typing import ClassVar

from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.evolution.polynomial import gqsp_angles
from vlasov_circuits.evolution.polynomial.segment import Segment
from vlasov_circuits.gates.logic import Reflection


class GqspSegment(Segment):
    """exp(−i·time·H/alpha) in degree + 2 queries (Berry et al., arXiv:2401.10321).

    The walk is W = (2Π − 1)U and its inverse is U(2Π − 1), so the signal qubit chooses between them by
    controlling the reflections alone. `gqsp_angles` gives the sequence.
    """

    symbol = "GQSP"
    signal_qubits = 1
    numerics: ClassVar[ModuleType] = gqsp_angles

    @property
    def queries(self) -> int:
        return self.degree + 2

    def build(self, b: Builder, *registers: Wires) -> None:
        *encoded, signal = registers
        ancilla, controlled = encoded[-1], self.encoding.with_control()
        # These are 1 − 2Π, not 2Π − 1. The signs cancel over an even number of steps, and cost the two Zs.
        if_zero, if_one = (Reflection((0,) * len(ancilla) + (value,)) for value in (0, 1))

        def angles() -> gqsp_angles.GqspAngles:
            return gqsp_angles.gqsp_angles(self.time, self.degree)

        def turn(step: int) -> None:
            b.ry(lambda: angles().y_angles[step], signal)
            b.rz(lambda: angles().z_angles[step + 1], signal)

        b.h(signal)
        b.add(controlled, *encoded, signal, section="block encoding")
        b.add(if_one, ancilla, signal, section="reflections")
        b.z(signal)
        b.rz(lambda: angles().z_angles[0], signal)
        turn(0)
        for step in b.series(self.degree):
            b.add(if_one, ancilla, signal, section="reflections")
            b.add(self.encoding, *encoded, section="block encoding")
            b.add(if_zero, ancilla, signal, section="reflections")
            turn(step + 1)
        b.z(signal)
        b.add(if_one, ancilla, signal, section="reflections")
        b.add(controlled, *encoded, signal, section="block encoding")
        b.h(signal)
