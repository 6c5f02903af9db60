"""Verifying a problem's circuits, or any block."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from vlasov_circuits.arguments import instance, whole_number
from vlasov_circuits.compiler.compilation import compile_problem
from vlasov_circuits.core.block import Block
from vlasov_circuits.core.gradient import PhaseGradient
from vlasov_circuits.core.tally import tally
from vlasov_circuits.errors import CheckError, import_extra
from vlasov_circuits.formats.records import FORMAT
from vlasov_circuits.formats.text import columns
from vlasov_circuits.inputs.problem_file import ProblemSource
from vlasov_circuits.options import Options
from vlasov_circuits.progress import Progress, silent
from vlasov_circuits.simulation.twins import ShrunkenProblems
from vlasov_circuits.simulation.verifier import Check, Status, verify_trees

_STATUSES: dict[Status, str] = {
    "gates": "its real gates and its inverse's were simulated at their real size, with phases",
    "aer form": "its own gates were simulated at their real size, with its children's checked replacements",
    "twin": "a shrunken twin with the same layout and options was simulated, on random data",
    "no statement": "simulated, but NOT CHECKED against a statement: it has no `action` or `transform`",
    "children only": "NOT CHECKED: it is too large or has no data, and has no twin",
}
_UNCHECKED = ("no statement", "children only")


@dataclass(frozen=True)
class Verification:
    """One check for each distinct block, children first. A failure is the last."""

    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        """Whether every block, or its twin, was simulated and showed no fault."""
        return not any(check.status in ("failed", "children only") for check in self.checks)

    @property
    def unchecked(self) -> tuple[Check, ...]:
        """The blocks that could not be compared with a statement."""
        return tuple(check for check in self.checks if check.status in _UNCHECKED)

    @property
    def complete(self) -> bool:
        """Whether every block was compared with its statement. A fault ends the check early."""
        return self.passed and not self.unchecked

    def require(self) -> None:
        """Raise `CheckError`, naming the block, if one is faulty or could not be checked."""
        if (last := self.checks[-1]).status == "failed":
            raise CheckError(f"{last.block} is faulty: {last.detail}")
        if self.unchecked:
            first, others = self.unchecked[0], len(self.unchecked) - 1
            cause = "it has no `action` or `transform`" if first.status == "no statement" else first.detail
            raise CheckError(
                f"{first.block} could not be checked: {cause}" + f" ({others} more)" * (others > 0)
            )

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "passed": self.passed,
            "complete": self.complete,
            "unchecked": [asdict(check) for check in self.unchecked],
            "checks": [asdict(check) for check in self.checks],
        }

    def __str__(self) -> str:
        counts = Counter((check.block.partition("(")[0], check.status) for check in self.checks)
        totals = Counter(check.status for check in self.checks)
        shown = [status for status in _STATUSES if totals[status]]
        rows = [
            (name, *(str(counts[name, status] or "") for status in shown))
            for name in dict.fromkeys(name for name, _ in counts)
        ]
        table = columns([("Block", *shown), *rows], right=tuple(range(1, len(shown) + 1)))
        legend = "\n".join(f"{status}: {_STATUSES[status]}" for status in shown)
        if totals["failed"]:
            verdict = f"FAILED: {self.checks[-1].block}"
        elif self.unchecked:
            verdict = f"INCOMPLETE: {len(self.unchecked)} of {len(self.checks)} blocks could not be checked."
        else:
            summary = ", ".join(f"{totals[status]} by {status}" for status in shown)
            verdict = f"No fault found, and the check is complete: {summary}."
        return f"{table}\n\n{legend}\n\n{verdict}"

    __repr__ = __str__


def verify(
    subject: ProblemSource | Block,
    options: Options | None = None,
    *,
    seed: int = 0,
    progress: Progress = silent,
) -> Verification:
    """Check every block of a problem's estimation, or of one block, against what it should do.

    Blocks that are too large take their twins from a problem, so verify that and not one large part of it.
    """
    seed, problems = whole_number("seed", seed, least=0), None
    if isinstance(subject, Block):
        if options is not None:
            instance("options", options, Options)
        roots: list[Block] = [subject]
    else:
        compilation = compile_problem(subject, options)
        grovers = [compilation.grover(target) for target in (*compilation.problem.targets, None)]
        roots = [*grovers, *compilation.phase_estimations()]
        problems = ShrunkenProblems(compilation.design, seed)
    import_extra("qblaze", "verify", "Verifying the real gates")
    if width := max(tally(root).gradient for root in roots):
        roots.insert(0, PhaseGradient(width))
    return Verification(tuple(verify_trees(roots, seed, progress, problems)))
