"""Toffolis of lookups, adders, comparators and one production preparation, beside Qualtran and PennyLane."""

from collections.abc import Iterator

import pennylane.estimator as qre
from qualtran import Bloq, QUInt
from qualtran.bloqs import arithmetic
from qualtran.bloqs.arithmetic.comparison import LinearDepthGreaterThan
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.resource_counting import QECGatesCost, get_cost_value
from rows import Row, report

from vlasov_circuits import compile_problem
from vlasov_circuits.core.gradient import Standalone
from vlasov_circuits.core.tally import qubits, tally
from vlasov_circuits.gates import adders
from vlasov_circuits.gates.style import Style
from vlasov_circuits.gates.table import Table

TABLES = {
    "2¹² × 16": (2**12, 16),
    "2¹⁸ × 24": (2**18, 24),
    "2²⁴ × 32": (2**24, 32),
    "2³⁰ × 16": (2**30, 16),
    "3 × 2³⁰ × 32": (3 * 2**30, 32),
}
WIDTHS = (8, 16, 32)
PAPER_QUERIES = 47_500

Cost = tuple[int, int]
"""Toffolis and qubits."""


def toffolis(bloq: Bloq) -> int:
    """Qualtran reports a lookup's controlled swaps as four T gates each, which is one Toffoli here."""
    counts = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()
    return int(counts["n_ccz"] + counts["n_t"] // 4)


def our_lookup(size: int, bits: int, room: int | None = None) -> Cost:
    there = Style(room=room).lookup(Table(size, bits))
    both = there, there.inverse()
    return sum(tally(block).count("toffoli") for block in both), max(map(qubits, both))


def block_bits(size: int, bits: int) -> range:
    """Block sizes from a quarter of the optimum for the lookup to four times that for its inverse."""
    return range(max((size // bits).bit_length() // 2 - 2, 0), size.bit_length() // 2 + 3)


def qualtran_lookup(size: int, bits: int) -> Cost:
    lookups = [QROAMClean.build_from_bitsize(size, bits, log_block_sizes=k) for k in block_bits(size, bits)]
    there = min(lookups, key=toffolis)
    back = min(toffolis(there.adjoint().with_log_block_sizes((k,))) for k in block_bits(size, bits))
    return toffolis(there) + back, int(there.signature.n_qubits())


def pennylane_lookup(size: int, bits: int) -> int:
    def count(operator: qre.ResourceOperator) -> int:
        return qre.estimate(operator).gate_counts.get("Toffoli", 0)

    lookups = [qre.QROM(size, bits, restored=False, select_swap_depth=2**k) for k in block_bits(size, bits)]
    return min(map(count, lookups)) + min(count(qre.Adjoint(lookup)) for lookup in lookups)


def lookup_rows() -> Iterator[Row]:
    for name, (size, bits) in TABLES.items():
        (ours, width), (qualtran, their_width) = our_lookup(size, bits), qualtran_lookup(size, bits)
        pennylane = pennylane_lookup(size, bits)
        yield Row(
            f"Toffolis of lookup and unlookup, {name} bits",
            f"{ours:,} on {width:,} qubits",
            f"Qualtran {qualtran:,} on {their_width:,} qubits; PennyLane {pennylane:,}",
        )


def arithmetic_rows() -> Iterator[Row]:
    def constant(width: int) -> int:
        """…10101011, which is odd and has no long runs, so that neither side can skip any bits."""
        return 2 ** (width + 1) // 3 | 1

    # Each entry gives our block for a width, and then Qualtran's alternatives.
    operations = {
        "an adder": lambda n: (adders.Add(n, n), arithmetic.Add(QUInt(n))),
        "a controlled adder": lambda n: (adders.ControlledAdd(n, n), arithmetic.CAdd(QUInt(n))),
        "adding a constant": lambda n: (
            adders.AddConstant(n, constant(n)),
            arithmetic.AddK(QUInt(n), constant(n)),
        ),
        "a comparator": lambda n: (
            adders.LessThan(n),
            arithmetic.GreaterThan(n, n),
            LinearDepthGreaterThan(n, signed=False),
            arithmetic.LinearDepthHalfLessThan(QUInt(n)),
        ),
        "comparing with a constant": lambda n: (
            adders.LessThanConstant(n, constant(n)),
            arithmetic.LessThanConstant(n, constant(n)),
        ),
    }
    for name, make in operations.items():
        ours = [tally(make(width)[0]).count("toffoli") for width in WIDTHS]
        theirs = [min(map(toffolis, make(width)[1:])) for width in WIDTHS]
        yield Row(
            f"Toffolis of {name}, {', '.join(map(str, WIDTHS))} bits",
            ", ".join(map(str, ours)),
            "Qualtran " + ", ".join(map(str, theirs)),
        )


def production_row() -> Row:
    compilation = compile_problem("production")
    ours = tally(Standalone(compilation.preparation)).count("toffoli")
    lookup, _ = qualtran_lookup(3 * 2**30, 32)
    theirs = PAPER_QUERIES * 2 * lookup
    return Row(
        "Toffolis per preparation, `production`",
        f"{scientific(ours)} in {compilation.queries:,} queries: {theirs / ours:.1f} times fewer",
        f"{PAPER_QUERIES:,} queries × 2 × {lookup:,} = {scientific(theirs)}",
    )


def scientific(number: float) -> str:
    return f"{number:.2e}".replace("e+0", "e").replace("e+", "e")


if __name__ == "__main__":
    report([*lookup_rows(), *arithmetic_rows(), production_row()])
