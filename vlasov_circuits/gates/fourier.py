"""The quantum Fourier transform."""

import math

import numpy as np
from qiskit.synthesis import synth_qft_full

from vlasov_circuits.core.block import Block
from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.gates.logic import all_of


class FourierTransform(Block):
    """The exact QFT.

    |j⟩ → Σ_l exp(+2πijl/2^width)|l⟩/√2^width

    A controlled phase is one rotation on an AND, where Qiskit's Clifford+T form has three rotations.
    """

    width: int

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
