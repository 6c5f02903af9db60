"""Building the block tree for a given split of the error."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from vlasov_circuits.compiler.options import Options
from vlasov_circuits.evolution.sequence import Evolution
from vlasov_circuits.gates.block import Block
from vlasov_circuits.gates.encoding import BlockEncoding
from vlasov_circuits.gates.style import Style
from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.oracles.hamiltonian import Hamiltonian
from vlasov_circuits.oracles.initial_state import TabulatedState
from vlasov_circuits.oracles.shifted_state import ShiftedThermalState
from vlasov_circuits.oracles.sparse import SparseEncoding
from vlasov_circuits.oracles.stencil import StencilEncoding
from vlasov_circuits.readout.grover import Preparation
from vlasov_circuits.readout.transform import ReadoutTransform

_ENCODINGS: dict[str, Any] = {"stencil": StencilEncoding, "sparse": SparseEncoding}


class Errors(NamedTuple):
    """The amplitude error allowed to each part of the preparation."""

    series: float
    streaming: float
    force: float
    initial: float
    rotations: float


@dataclass(frozen=True)
class Design:
    """The discrete choices that the options leave to the compiler.

    The initial state has a style of its own because it holds more qubits around its lookups.
    """

    style: Style
    initial_style: Style
    scalable: bool
    guarded: bool


class Assembler:
    """Makes one problem's preparation for any errors and design.

    Attributes:
        slices: (Hamiltonian, duration, repeats) for each run of equal slices.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        each = ((Hamiltonian(problem, index), duration) for index, duration in enumerate(problem.durations))
        self.slices = [(*key, len(list(run))) for key, run in groupby(each)]
        self.has_bulk_velocity = (
            isinstance(problem.initial, ThermalState) and problem.initial.has_bulk_velocity
        )

    def encoding(self, kind: str, run: int, errors: Errors, style: Style) -> BlockEncoding:
        """A run's encoding. Slices share the error equally, so a short or weak one gets fewer bits."""
        hamiltonian, duration, _ = self.slices[run]
        span = duration * len(self.problem.durations)
        return _ENCODINGS[kind].within(hamiltonian, errors.streaming / span, errors.force / span, style)

    def evolution(self, errors: Errors, design: Design) -> Evolution:
        slices = [
            (self.encoding(self.options.encoding, run, errors, design.style), duration, repeats)
            for run, (_, duration, repeats) in enumerate(self.slices)
        ]
        return Evolution.within(slices, errors.series, self.options.method, design.guarded)

    def initial_state(self, errors: Errors, design: Design) -> Block:
        kind = ShiftedThermalState if design.scalable else TabulatedState
        return kind.within(self.problem, errors.initial, design.initial_style)

    def preparation(self, errors: Errors, design: Design) -> Preparation:
        readout = ReadoutTransform(self.problem.grid)
        return Preparation(self.initial_state(errors, design), self.evolution(errors, design), readout)
