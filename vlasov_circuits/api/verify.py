"""Verifying a problem's circuits, or any block."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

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
from vlasov_circuits.simulation.verifier import Check, Status, verify_trees

_STATUSES: dict[Status, str] = {
    "gates": "its real gates and its inverse's were simulated, with phases",
    "aer form": "simulated with its children's checked replacements",
    "children only": "too large, or without data; only the blocks that it is made of were checked",
}


@dataclass(frozen=True)
class Verification:
    """One check for each distinct block, children first. A failure is the last."""

    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return self.checks[-1].status != "failed"

    def require(self) -> None:
        """Raise `CheckError`, naming the faulty block, unless every check passed."""
        if not self.passed:
            raise CheckError(f"{self.checks[-1].block} is faulty: {self.checks[-1].detail}")

    def as_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "passed": self.passed, "checks": [asdict(check) for check in self.checks]}

    def __str__(self) -> str:
        counts = Counter((check.block.partition("(")[0], check.status) for check in self.checks)
        rows = [
            (name, *(str(counts[name, status] or "") for status in _STATUSES))
            for name in dict.fromkeys(name for name, _ in counts)
        ]
        legend = "\n".join(f"{status}: {meaning}" for status, meaning in _STATUSES.items())
        totals = Counter(check.status for check in self.checks)
        summary = ", ".join(f"{totals[status]} by {status}" for status in _STATUSES)
        verdict = f"No fault found: {summary}." if self.passed else f"FAILED: {self.checks[-1].block}"
        return f"{columns([('Block', *_STATUSES), *rows], right=(1, 2, 3))}\n\n{legend}\n\n{verdict}"

    __repr__ = __str__


def verify(
    subject: ProblemSource | Block,
    options: Options | None = None,
    *,
    seed: int = 0,
    progress: Progress = silent,
) -> Verification:
    """Check every block of a problem's Grover operators, or of a block, against what it should do."""
    import_extra("qblaze", "verify", "Verifying the real gates")
    roots: list[Block]
    if isinstance(subject, Block):
        roots = [subject]
    else:
        compilation = compile_problem(subject, options)
        roots = [compilation.grover(target) for target in (*compilation.problem.targets, None)]
    if width := tally(roots[0]).gradient:
        roots.insert(0, PhaseGradient(width))
    return Verification(tuple(verify_trees(roots, seed, progress)))
