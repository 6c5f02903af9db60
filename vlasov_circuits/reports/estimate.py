"""The fault-tolerant cost of a problem, at any size."""

import os
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from vlasov_circuits.compiler.compilation import Compilation, compile_problem
from vlasov_circuits.compiler.options import Options
from vlasov_circuits.errors import PhysicsWarning
from vlasov_circuits.files import write_text
from vlasov_circuits.gates.tally import tally
from vlasov_circuits.inputs.problem_file import ProblemSource
from vlasov_circuits.model.diagnostics import initial_warnings
from vlasov_circuits.readout.schedule import Schedule
from vlasov_circuits.reports import estimate_formats, estimate_sections
from vlasov_circuits.reports.records import FORMAT, provenance, to_json
from vlasov_circuits.resources import estimation
from vlasov_circuits.resources.classical import TIME_STEP_RULE, ClassicalCost, classical_cost
from vlasov_circuits.resources.counts import Counts, summed
from vlasov_circuits.resources.physical import PhysicalCost, import_estimator, physical_cost


@dataclass(frozen=True, repr=False)
class Estimate:
    """What `estimate` found. It prints as a table, and displays itself in Jupyter.

    Attributes:
        breakdown: one preparation's gates by subroutine. They sum to `preparation`.
        total_breakdown: the whole estimation's, which sum to `total`.
        schedules: each target's amplitude estimation.
        classical: an explicit solver's cost on the same grid.
        physical: the cost in a surface code, if it was asked for.
    """

    compilation: Compilation
    breakdown: dict[str, Counts]
    total_breakdown: dict[str, Counts]
    schedules: tuple[Schedule, ...]
    classical: ClassicalCost
    physical: PhysicalCost | None
    warnings: tuple[str, ...]

    @property
    def logical_qubits(self) -> int:
        """The peak, work qubits included."""
        return self.compilation.logical_qubits

    @property
    def alpha(self) -> list[float]:
        """Each slice's normalisation."""
        return self.compilation.alpha

    @property
    def queries(self) -> int:
        """The calls of a block encoding or its inverse in one preparation."""
        return self.compilation.queries

    @property
    def preparations(self) -> int:
        """How many preparations, or their inverses, the whole estimation uses on average."""
        return sum(schedule.preparations for schedule in self.schedules)

    @property
    def preparations_bound(self) -> int:
        """The most that it uses, with the problem's confidence for each target."""
        return sum(schedule.preparations_bound for schedule in self.schedules)

    @property
    def grover_calls(self) -> int:
        """The mean number of Grover calls, summed over shots."""
        return sum(schedule.signal_grover_calls + schedule.norm_grover_calls for schedule in self.schedules)

    @property
    def shots(self) -> int:
        return sum(schedule.shots for schedule in self.schedules)

    @property
    def preparation(self) -> Counts:
        """The gates of one preparation: initial state, evolution and readout transform."""
        return summed(self.breakdown.values())

    @property
    def total(self) -> Counts:
        """The gates of the whole estimation, for the expected number of preparations."""
        return summed(self.total_breakdown.values())

    @property
    def toffoli_depth(self) -> int:
        """An upper bound: one Toffoli at a time, since those of a lookup or an adder share qubits."""
        return self.preparation.toffoli

    @property
    def total_toffoli_depth(self) -> int:
        """The same for the whole estimation, with all shots on one machine."""
        return self.total.toffoli

    @property
    def error_budget(self) -> dict[str, float]:
        """Each source's bound on the error in the measured amplitudes, and their `total`."""
        return self.compilation.error_budget.as_dict()

    @property
    def rotation_style(self) -> str:
        """How looked-up angles become rotations: `gradient` or `synthesis`."""
        return "gradient" if tally(self.compilation.preparation).gradient else "synthesis"

    def as_dict(self) -> dict[str, Any]:
        """The record that `--json` prints."""
        compilation, problem = self.compilation, self.compilation.problem
        planned = zip(problem.targets, compilation.expected, self.schedules, strict=True)
        return {
            "format": FORMAT,
            "logical_qubits": self.logical_qubits,
            "alpha": self.alpha,
            "queries": self.queries,
            "preparations": self.preparations,
            "preparations_bound": self.preparations_bound,
            "grover_calls": self.grover_calls,
            "shots": self.shots,
            "preparation": self.preparation.as_dict() | {"toffoli_depth": self.toffoli_depth},
            "total": self.total.as_dict() | {"toffoli_depth": self.total_toffoli_depth},
            "breakdown": {name: counts.as_dict() for name, counts in self.breakdown.items()},
            "total_breakdown": {name: counts.as_dict() for name, counts in self.total_breakdown.items()},
            "error_budget": self.error_budget,
            "rotation_precision": compilation.rotation_precision,
            "rotation_style": self.rotation_style,
            "word_bits": dict(compilation.word_bits),
            "norm_constant": compilation.norm_constant,
            "targets": [
                {"target": target.label, "expected": expected, "assumed": target.expected is None}
                | asdict(schedule)
                for target, expected, schedule in planned
            ],
            "classical": asdict(self.classical)
            | {"time_step_rule": TIME_STEP_RULE, "comparison": estimate_sections.comparison(self)},
            **({"physical": self.physical.as_dict()} if self.physical else {}),
            "notes": [*problem.notes, *estimate_sections.notes(self), estimate_sections.BUDGET_NOTE],
            "warnings": list(self.warnings),
            **provenance(problem, compilation.options),
        }

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures by name: `breakdown`, `error_budget` and `comparison`."""
        from vlasov_circuits.reports.estimate_plots import figures

        return figures(self, self.compilation.problem.title)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `estimate.json`, `estimate.html`, `estimate.csv` and `estimate.tex` into a folder."""
        texts = {
            "json": to_json(self.as_dict()) + "\n",
            "html": estimate_formats.html_page(self),
            "csv": estimate_formats.csv_table(self),
            "tex": estimate_formats.latex_table(self),
        }
        for suffix, text in texts.items():
            write_text(Path(directory) / f"estimate.{suffix}", text)

    def __repr__(self) -> str:
        return estimate_sections.as_text(self)

    def _repr_html_(self) -> str:
        return estimate_formats.html_tables(self)


def estimate(problem: ProblemSource, options: Options | None = None, *, physical: bool = False) -> Estimate:
    """Count the gates and qubits of a problem's circuits, without building them.

    Args:
        physical: also estimate surface-code qubits and run time. This needs the extra `physical`.
    """
    if physical:
        import_estimator()
    compilation = compile_problem(problem, options)
    preparation, schedules = estimation.preparation_cost(compilation), estimation.schedules(compilation)
    total = estimation.total_cost(compilation, preparation, schedules)
    result = Estimate(
        compilation,
        preparation.rows,
        total.rows,
        schedules,
        classical_cost(compilation.problem),
        physical_cost(compilation.logical_qubits, total.counts) if physical else None,
        tuple(initial_warnings(compilation.problem)),
    )
    for message in result.warnings:
        warnings.warn(message, PhysicsWarning, stacklevel=2)
    return result
