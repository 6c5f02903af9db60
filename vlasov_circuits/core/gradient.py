"""The phase gradient that a whole circuit shares."""

import cmath
import math

import numpy as np

from vlasov_circuits.core.block import Block, Image, Wrapper
from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.core.tally import tally


class GradientQubit(Block):
    """One factor of the phase gradient, which can be checked alone however wide the gradient is.

    |0⟩ → (|0⟩ + exp(−2πi/2^place)|1⟩)/√2
    """

    place: int

    fresh = ("qubit",)

    @property
    def registers(self) -> dict[str, int]:
        return {"qubit": 1}

    def build(self, b: Builder, qubit: Wires) -> None:
        b.h(qubit)
        b.phase(-math.ldexp(2 * math.pi, -self.place), qubit)

    def action(self, qubit: int) -> Image:
        return {(0,): math.sqrt(0.5), (1,): math.sqrt(0.5) * cmath.exp(-2j * math.pi / 2**self.place)}


class PhaseGradient(Block):
    """Prepare the state that turns an addition into a phase (Kitaev et al., doi:10.1090/gsm/047).

    |0⟩ → Σ_k exp(−2πik/2^width)|k⟩/√2^width
    """

    width: int

    fresh = ("gradient",)

    @property
    def registers(self) -> dict[str, int]:
        return {"gradient": self.width}

    def build(self, b: Builder, gradient: Wires) -> None:
        for bit, wire in enumerate(gradient):
            b.add(GradientQubit(self.width - bit), wire)

    def transform(self, vector: np.ndarray) -> np.ndarray:
        return np.fft.fft(np.eye(1, len(vector), 1)[0], norm="ortho") * vector[0]


class Standalone(Wrapper):
    """A block together with the preparation and removal of the phase gradient that it uses."""

    def build(self, b: Builder, *registers: Wires) -> None:
        gradient = b.gradient(tally(self.block).gradient)
        with b.computing() as prepared:
            if gradient:
                b.add(PhaseGradient(len(gradient)), gradient, section="phase gradient")
        b.add(self.block, *registers)
        b.uncompute(prepared)
