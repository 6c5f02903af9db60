"""The change of basis that turns the density's Fourier modes into amplitudes."""

import numpy as np

from vlasov_circuits.core.block import Block
from vlasov_circuits.core.builder import Builder, Wires
from vlasov_circuits.gates.adders import Increment
from vlasov_circuits.gates.fourier import FourierTransform, ReversedFourierTransform
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.registers import index_registers
from vlasov_circuits.model.state import as_field, as_vector


class ReadoutTransform(Block):
    """The paper's W: a QFT on each position and Hadamards on the velocities.

    |⟨k, 0|W|f⟩|² = C|δ(k)|², and the zero mode's probability is C.
    """

    grid: Grid

    @property
    def registers(self) -> dict[str, int]:
        return index_registers(self.grid)

    @property
    def symbol(self) -> str:
        return "W"

    def build(self, b: Builder, *registers: Wires) -> None:
        for position in registers[: self.grid.dimensions]:
            b.add(FourierTransform(len(position)), position)
        for velocity in registers[self.grid.dimensions :]:
            b.h(velocity)

    def transform(self, vector: np.ndarray) -> np.ndarray:
        """W on each member's part of a vector."""
        dimensions = self.grid.dimensions
        # A Hadamard is the Fourier transform on two points.
        shape = (2,) * (dimensions * self.grid.velocity_bits) + (self.grid.position_points,) * dimensions
        axes = tuple(range(1, len(shape) + 1))
        return np.fft.ifftn(vector.reshape(-1, *shape), axes=axes, norm="ortho").ravel()

    def undo(self, vector: np.ndarray) -> np.ndarray:
        """W† on each member's part of a vector."""
        return self.transform(vector.conj()).conj()


class ReadoutAfterDrift(Block):
    """W for positions that a drift has left in Fourier space, where W's QFT and the drift's cancel.

    A drift holds each frequency top bit first, and with the opposite sign to W's.
    """

    grid: Grid

    @property
    def registers(self) -> dict[str, int]:
        return index_registers(self.grid)

    @property
    def symbol(self) -> str:
        return "W"

    def build(self, b: Builder, *registers: Wires) -> None:
        for position in registers[: self.grid.dimensions]:
            half = len(position) // 2
            b.swap(position[:half], position[::-1][:half])
            b.x(position)
            b.add(Increment(len(position)), position)
        for velocity in registers[self.grid.dimensions :]:
            b.h(velocity)

    def transform(self, vector: np.ndarray) -> np.ndarray:
        f, fourier = as_field(self.grid, vector), ReversedFourierTransform(self.grid.position_bits)
        for axis in range(1, 1 + self.grid.dimensions):
            f = np.apply_along_axis(fourier.transform, axis, f)
        return ReadoutTransform(self.grid).transform(as_vector(f))
