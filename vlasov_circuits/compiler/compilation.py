"""A problem compiled: its blocks, its error budget and its circuits."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit

from vlasov_circuits.compiler import budget
from vlasov_circuits.compiler.assembly import Assembler
from vlasov_circuits.compiler.lowering import to_circuit
from vlasov_circuits.compiler.options import Options
from vlasov_circuits.errors import InputError
from vlasov_circuits.gates.block import Block
from vlasov_circuits.gates.emit import Level
from vlasov_circuits.gates.rotations import Standalone
from vlasov_circuits.gates.tally import tally
from vlasov_circuits.inputs.problem_file import ProblemSource, as_problem
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Target
from vlasov_circuits.readout.grover import GroverOperator
from vlasov_circuits.readout.ratio import allowed_amplitude_error

DEFAULT_EXPECTED = 1e-4
"""The result that is assumed when a target gives no `expected`."""

PARTS = (
    "preparation",
    "initial-state",
    "evolution",
    "block-encoding",
    "readout",
    "marker",
    "grover",
    "row-oracle",
    "column-oracle",
    "force-oracle",
    "entry-oracle",
)


class PrecisionError(InputError):
    """The accuracy needs more digits than the angles, which are doubles, have."""


@dataclass(frozen=True)
class ErrorBudget:
    """Bounds on each source's error in the measured amplitudes. They sum to `total`.

    The grid's discretisation error is not among them.
    """

    series: float
    angle_bits: float
    rotation_synthesis: float
    initial_state: float
    qft: float
    estimation: float
    total: float

    @property
    def circuit(self) -> float:
        """All but the estimation's share."""
        return self.series + self.angle_bits + self.rotation_synthesis + self.initial_state + self.qft

    def as_dict(self) -> dict[str, float]:
        return asdict(self)


class Compilation:
    """The circuits of one problem. `compile_problem` makes one.

    Attributes:
        problem, options: the inputs.
        expected: the result for which each target was budgeted.
        norm_constant: C at t = 0, which stands for C(T) in the budget.
        preparation: the block that loads, evolves and transforms the state.
        rotation_precision: each rotation's error at level `clifford-t`.
        error_budget: the errors that these circuits really have.
    """

    def __init__(self, problem: Problem, options: Options, most_error: float = 0.1) -> None:
        self.problem, self.options = problem, options
        self.expected = tuple(target.expected or DEFAULT_EXPECTED for target in problem.targets)
        self.norm_constant = min(problem.initial.norm_constant(problem.grid), 1.0)
        total = min(most_error, *(self.allowed_error(value, self.norm_constant) for value in self.expected))
        self._assembler = Assembler(problem, options)
        self._errors, self._design = budget.plan(self._assembler, total)
        self.preparation = self._assembler.preparation(self._errors, self._design)
        self.rotation_precision = budget.rotation_precision(self.preparation, self._errors.rotations)

        counted, evolution = tally(Standalone(self.preparation)), self.preparation.evolution
        qft = counted.within("readout").count("rotation")
        lines = (
            evolution.series_error,
            evolution.rounding_error,
            (counted.count("rotation") - qft) * self.rotation_precision,
            self.preparation.initial_state.error,
            qft * self.rotation_precision,
        )
        if sum(lines) > 0.4 * total or max(self.word_bits.values()) > 62:
            phase = sum(segment.time * repeats for segment, repeats in evolution.segments)
            raise PrecisionError(
                f"the accuracy is too fine for double precision: for an expected result of "
                f"{min(self.expected):g} it allows an amplitude error of {total:.2g}, over an evolution with "
                f"αT = {phase:.3g}. Loosen [accuracy], raise target.expected, or lower αT, which is the "
                "duration times Σ(max|u|/Δx + max|F|/Δv)"
            )
        self.error_budget = ErrorBudget(*lines, total - sum(lines), total)

    def allowed_error(self, value: float, norm_constant: float) -> float:
        """The amplitude error that keeps a result of this size within the problem's accuracy."""
        accuracy = self.problem.accuracy
        return allowed_amplitude_error(
            value, norm_constant, absolute=accuracy.absolute, relative=accuracy.relative
        )

    @property
    def queries(self) -> int:
        """The calls of a block encoding or its inverse in one preparation."""
        return self.preparation.evolution.queries

    @property
    def alpha(self) -> list[float]:
        """Each slice's normalisation."""
        runs = zip(self.preparation.evolution.segments, self._assembler.slices, strict=True)
        return [segment.encoding.alpha for (segment, _), (_, _, repeats) in runs for _ in range(repeats)]

    @cached_property
    def logical_qubits(self) -> int:
        """The peak over the preparation and every Grover operator, work qubits included."""
        return budget.peak_qubits(self._assembler, self.preparation)

    @cached_property
    def word_bits(self) -> dict[str, int]:
        """The widest word of each kind."""
        segments = self.preparation.evolution.segments
        blocks: list[Any] = [self.preparation.initial_state, *(segment.encoding for segment, _ in segments)]
        widest: dict[str, int] = {}
        for block in blocks:
            for name, bits in block.word_bits.items():
                widest[name] = max(bits, widest.get(name, 0))
        return widest

    def grover(self, target: Target | None) -> GroverOperator:
        """The Grover operator for a target, or for the zero mode if there is none."""
        return GroverOperator(self.preparation, self.preparation.marker(target))

    def part(self, name: str = "preparation") -> Block:
        """A block by its name in `PARTS`.

        `marker` and `grover` are the first target's. The encoding and the oracles are the first slice's, and
        the oracles are those of the `sparse` encoding whichever is chosen.
        """
        if name not in PARTS:
            raise InputError(f"part must be one of {', '.join(PARTS)}, not {name!r}")
        if name.endswith("-oracle"):
            sparse = self._assembler.encoding("sparse", 0, self._errors, self._design.style)
            return getattr(sparse, name.replace("-", "_"))
        grover = self.grover(self.problem.targets[0])
        return {
            "preparation": self.preparation,
            "initial-state": self.preparation.initial_state,
            "evolution": self.preparation.evolution,
            "block-encoding": self.preparation.evolution.segments[0][0].encoding,
            "readout": self.preparation.readout,
            "marker": grover.marker,
            "grover": grover,
        }[name]

    def circuit(self, part: str = "preparation", level: Level = "toffoli") -> QuantumCircuit:
        """A part in Qiskit's own gates. `preparation` and `grover` have the same qubits, so they compose."""
        width = self.logical_qubits if part in ("preparation", "grover") else 0
        return to_circuit(self.part(part), level, self.rotation_precision, width=width)

    def is_marked(self, outcome: str | int, target: int = 0) -> bool:
        """Whether a measurement of the preparation's qubits, as a number or a bit string, counts as a hit."""
        value = int(outcome.replace(" ", ""), 2) if isinstance(outcome, str) else int(outcome)
        return self.grover(self.problem.targets[target]).is_marked(value)

    def _repr_svg_(self) -> str:
        from vlasov_circuits.reports.diagrams import draw

        return draw(self)._repr_svg_()

    def __repr__(self) -> str:
        return f"<Compilation: {self.logical_qubits:,} logical qubits, {self.queries:,} queries>"


def compile_problem(problem: ProblemSource, options: Options | None = None) -> Compilation:
    """Budget the error and build the block tree. No gate is written, so this is quick at any size."""
    return Compilation(as_problem(problem), options or Options())
