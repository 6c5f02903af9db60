"""The fault-tolerant cost of a problem, at any size."""

import os
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

from vlasov_circuits.compiler.compilation import compile_problem
from vlasov_circuits.errors import PhysicsWarning
from vlasov_circuits.files import write_text
from vlasov_circuits.formats.records import FORMAT, Recorded, provenance, to_json
from vlasov_circuits.inputs.problem_file import ProblemSource
from vlasov_circuits.model.diagnostics import initial_warnings
from vlasov_circuits.options import Hardware, Options, as_hardware
from vlasov_circuits.reports import estimate_formats, estimate_sections
from vlasov_circuits.resources import estimation
from vlasov_circuits.resources.classical import classical_cost
from vlasov_circuits.resources.costing import Costing
from vlasov_circuits.resources.physical import import_estimator, physical_cost


class Estimate(Costing, Recorded):
    """What `estimate` found. It prints as a table, and displays itself in Jupyter."""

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
                | {name: list(one) if type(one) is tuple else one for name, one in asdict(schedule).items()}
                for target, expected, schedule in planned
            ],
            "classical": asdict(self.classical)
            | {
                "particles": asdict(self.particles),
                "faster": self.faster,
                "comparison": f"{self.faster} {estimate_sections.comparison(self)}",
            },
            **({"physical": self.physical.as_dict()} if self.physical else {}),
            "notes": [*problem.notes, *estimate_sections.notes(self), estimate_sections.BUDGET_NOTE],
            "warnings": list(self.warnings),
            **provenance(problem, compilation.options),
        }

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures by name: `breakdown`, `error_budget` and `comparison`."""
        from vlasov_circuits.reports.estimate_plots import figures

        return figures(self)

    def save(
        self, directory: str | os.PathLike[str], *, figure_format: str = "png", titles: bool = True
    ) -> None:
        """Write `estimate.json`, `.html`, `.csv` and `.tex`, and the figures, into a folder.

        Args:
            figure_format: png, pdf or svg.
            titles: whether the figures show their headings and notes.
        """
        from vlasov_circuits.formats.pictures import check_figure_format, save_figures

        check_figure_format(figure_format)
        texts = {
            "json": to_json(self.as_dict()) + "\n",
            "html": estimate_formats.html_page(self),
            "csv": estimate_formats.csv_table(self.as_dict()),
            "tex": estimate_formats.latex_table(self),
        }
        for suffix, text in texts.items():
            write_text(Path(directory) / f"estimate.{suffix}", text)
        save_figures(self.figures(), directory, figure_format, titles)

    def __repr__(self) -> str:
        return estimate_sections.as_text(self)

    def _repr_html_(self) -> str:
        return estimate_formats.html_tables(self)


def estimate(
    problem: ProblemSource, options: Options | None = None, *, physical: bool | Hardware = False
) -> Estimate:
    """Count the gates and qubits of a problem's circuits, without building them.

    Args:
        physical: also estimate surface-code qubits and run time, on the default `Hardware` or on this one.
            It needs the extra `physical`.
    """
    if hardware := as_hardware(physical):
        import_estimator()
    compilation = compile_problem(problem, options)
    preparation, schedules = estimation.preparation_cost(compilation), compilation.schedules
    total = estimation.total_cost(compilation, preparation)
    result = Estimate(
        compilation,
        preparation.rows,
        total.rows,
        schedules,
        classical_cost(compilation.problem),
        physical_cost(compilation.logical_qubits, total.counts, hardware) if hardware else None,
        tuple(initial_warnings(compilation.problem)),
    )
    for message in result.warnings:
        warnings.warn(message, PhysicsWarning, stacklevel=2)
    return result
