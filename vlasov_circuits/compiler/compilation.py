"""A problem compiled: its blocks, its error budget and its circuits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit

from vlasov_circuits import display
from vlasov_circuits.compiler import budget
from vlasov_circuits.compiler.design import METHODS, method_for
from vlasov_circuits.core.block import Block
from vlasov_circuits.core.emit import Level
from vlasov_circuits.core.gradient import Standalone
from vlasov_circuits.core.lowering import to_circuit
from vlasov_circuits.core.tally import tally
from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.estimators import ESTIMATORS
from vlasov_circuits.estimation.ratio import allowed_amplitude_error
from vlasov_circuits.inputs.problem_file import ProblemSource, as_problem
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Target
from vlasov_circuits.options import Options, as_options
from vlasov_circuits.readout.grover import GroverOperator

DEFAULT_EXPECTED = 1e-4
"""The result that is assumed when a target gives no `expected`."""

_COMMON_PARTS = ("preparation", "initial-state", "evolution", "readout", "marker", "grover")
PARTS = (*_COMMON_PARTS, *(part for method in METHODS.values() for part in method.parts))


class PrecisionError(InputError):
    """The accuracy needs more digits than the angles, which are doubles, have."""


@dataclass(frozen=True)
class ErrorBudget:
    """Bounds on each source's error in the measured amplitudes. They sum to `total`.

    Each of the circuit's `lines` is an attribute too. The grid's discretisation error is not among them.
    """

    lines: dict[str, float]
    total: float

    @property
    def circuit(self) -> float:
        """All but the estimation's share."""
        return sum(self.lines.values())

    @property
    def estimation(self) -> float:
        return self.total - self.circuit

    def __getattr__(self, name: str) -> float:
        if name not in vars(self).get("lines", ()):
            raise AttributeError(f"the error budget has no line {name!r}")
        return self.lines[name]

    def as_dict(self) -> dict[str, float]:
        return {**self.lines, "estimation": self.estimation, "total": self.total}


class Compilation:
    """The circuits of one problem. `compile_problem` makes one.

    Attributes:
        problem, options: the inputs.
        expected: the result for which each target was budgeted.
        norm_constant: C at t = 0, which stands for C(T) in the budget.
        known_norm: whether the scheme keeps C exactly, so that it is not estimated.
        preparation: the block that loads, evolves and transforms the state.
        rotation_precision: each rotation's error at level `clifford-t`.
        summary, word_bits: what the evolution says of itself, and the widest word of each kind.
        error_budget: the errors that these circuits really have.
    """

    def __init__(self, problem: Problem, options: Options, most_error: float = 0.1) -> None:
        self.problem, self.options, self._most_error = problem, options, most_error
        self.known_norm = problem.scheme.conserves_mass
        self.estimator = ESTIMATORS["iterative"]
        self.expected = tuple(target.expected or DEFAULT_EXPECTED for target in problem.targets)
        self.norm_constant = problem.scheme.norm_constant(problem.initial)
        total = min(most_error, *(self.allowed_error(value, self.norm_constant) for value in self.expected))
        self._errors, self.design = budget.plan(method_for(problem, options), total)
        self.preparation = self.design.preparation(self._errors)
        self.rotation_precision = budget.rotation_precision(self.preparation, self._errors["rotations"])
        self.summary = self.design.method.summary(self.preparation.evolution)
        self.word_bits = self.preparation.initial_state.word_bits | self.summary.word_bits

        counted = tally(Standalone(self.preparation))
        qft = counted.within("readout").count("rotation")
        lines = self.summary.error_lines | {
            "rotation_synthesis": (counted.count("rotation") - qft) * self.rotation_precision,
            "initial_state": self.preparation.initial_state.error,
            "qft": qft * self.rotation_precision,
        }
        self.error_budget = ErrorBudget(lines, total)
        if self.error_budget.circuit > 0.4 * total or max(self.word_bits.values()) > 62:
            raise PrecisionError(
                f"the accuracy is too fine for double precision: for an expected result of "
                f"{min(self.expected):g} it allows an amplitude error of {total:.2g}, over an evolution with "
                f"{self.summary.size}. Loosen [accuracy], raise target.expected, or {self.summary.advice}"
            )

    def allowed_error(self, value: float, norm_constant: float) -> float:
        """The amplitude error that keeps a result of this size within the problem's accuracy."""
        accuracy = self.problem.accuracy
        return allowed_amplitude_error(
            value,
            norm_constant,
            absolute=accuracy.absolute,
            relative=accuracy.relative,
            known_norm=self.known_norm,
        )

    @property
    def queries(self) -> int:
        """The evolution's queries in one preparation."""
        return self.summary.queries

    @property
    def alpha(self) -> list[float]:
        """Each slice's normalisation."""
        return self.summary.alpha

    @cached_property
    def logical_qubits(self) -> int:
        """The peak over the preparation and every Grover operator, work qubits included."""
        return budget.peak_qubits(self.problem, self.preparation)

    def grover(self, target: Target | None) -> GroverOperator:
        """The Grover operator for a target, or for the zero mode if there is none."""
        return GroverOperator(self.preparation, self.preparation.marker(target))

    def part(self, name: str = "preparation") -> Block:
        """A block by its name in `PARTS`.

        `marker` and `grover` are the first target's. The evolution's own parts are the first slice's."""
        if name not in PARTS:
            raise InputError(f"part must be one of {', '.join(PARTS)}, not {name!r}")
        if name not in _COMMON_PARTS:
            if name not in self.design.method.parts:
                raise InputError(
                    f"the {self.problem.scheme.name} scheme has no part {name!r}. "
                    f"Its parts are {', '.join((*_COMMON_PARTS, *self.design.method.parts))}"
                )
            return self.design.method.part(name, self._errors, self.design.style)
        grover = self.grover(self.problem.targets[0])
        return {
            "preparation": self.preparation,
            "initial-state": self.preparation.initial_state,
            "evolution": self.preparation.evolution,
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

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiling is quick and repeatable, and the inputs are far smaller than the tables made from them.
        return Compilation, (self.problem, self.options, self._most_error)

    def _repr_svg_(self) -> str:
        return display.as_svg(self)

    def __repr__(self) -> str:
        return f"<Compilation: {self.logical_qubits:,} logical qubits, {self.queries:,} queries>"


def compile_problem(problem: ProblemSource, options: Options | None = None) -> Compilation:
    """Budget the error and build the block tree. No gate is written, so this is quick at any size."""
    return Compilation(as_problem(problem), as_options(options))
