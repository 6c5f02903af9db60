"""Quantum Fourier transforms."""

import math

import numpy as np
from qiskit.circuit.library import CPhaseGate
from qiskit.synthesis import synth_qft_full

from vlasov_circuits.arguments import Width
from vlasov_circuits.core.block import Block
from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.gates.adders import ControlledAdd
from vlasov_circuits.gates.logic import all_of


class FourierTransform(Block):
    """The exact QFT.

    |j⟩ → Σ_l exp(+2πijl/2^width)|l⟩/√2^width

    A controlled phase is one rotation on an AND, where Qiskit's Clifford+T form has three rotations.
    """

    width: Width

    @property
    def registers(self) -> dict[str, int]:
        return {"index": self.width}

    @property
    def symbol(self) -> str:
        return "QFT"

    def build(self, b: Builder, index: Wires) -> None:
        for high in reversed(range(self.width)):
            b.h(index[high])
            for low in range(high):
                with all_of(b, (index[low], index[high]), (1, 1)) as both:
                    b.phase(math.ldexp(math.pi, low - high), both)
        half = self.width // 2
        b.swap(index[:half], index[::-1][:half])

    def replacement(self, b: Builder, index: Wires) -> None:
        circuit = synth_qft_full(self.width)
        for instruction in circuit:
            b.native(instruction.operation, [index[circuit.find_bit(q).index] for q in instruction.qubits])

    def transform(self, vector: np.ndarray) -> np.ndarray:
        return np.fft.ifft(vector, norm="ortho")


class ReversedFourierTransform(Block):
    """The exact QFT without its swaps: the input's bits are in reverse order.

    |reversed(j)⟩ → Σ_l exp(+2πijl/2^width)|l⟩/√2^width

    Its inverse is `numpy.fft.fft`, and leaves the frequency's top bit first. By `gradient`, all the
    controlled phases of a qubit are one controlled addition.
    """

    width: Width
    gradient: bool = False

    @property
    def registers(self) -> dict[str, int]:
        return {"index": self.width}

    @property
    def symbol(self) -> str:
        return "QFT"

    def build(self, b: Builder, index: Wires) -> None:
        for done, wire in enumerate(index):
            # Up to two phases are an S and a T, which need no gradient.
            if self.gradient and done > 2:
                b.add(ControlledAdd(done, done + 1), wire, index[:done], b.gradient(done + 1))
            else:
                for low in range(done):
                    with all_of(b, (index[low], wire), (1, 1)) as both:
                        b.phase(math.ldexp(math.pi, low - done), both)
            b.h(wire)

    def replacement(self, b: Builder, index: Wires) -> None:
        for done, wire in enumerate(index):
            for low in range(done):
                b.native(CPhaseGate(math.ldexp(math.pi, low - done)), index[low], wire)
            b.h(wire)

    def transform(self, vector: np.ndarray) -> np.ndarray:
        return np.fft.ifft(vector.reshape((2,) * self.width).T.ravel(), norm="ortho")
