"""An estimate as titled tables with notes, which the terminal and the HTML report both show."""

import textwrap
from dataclasses import dataclass

from vlasov_circuits.compiler.compilation import DEFAULT_EXPECTED
from vlasov_circuits.formats.text import columns, printable
from vlasov_circuits.resources.costing import Costing
from vlasov_circuits.resources.physical import PhysicalCost

COUNT_NAMES = {
    "toffoli": "Toffolis",
    "rotations": "Rotations",
    "t_count": "T count",
    "measurements": "Measurements",
    "clifford": "Cliffords",
    "lookup_clifford": "Cliffords in lookups",
    "qram_calls": "QRAM calls",
}
BUDGET_NOTE = "The error budget leaves out the grid's discretisation error."

_WIDTH = 100
_MOST_TARGETS = 12
_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
_BYTE_UNITS = tuple((f"{prefix}B", 1000.0 ** (6 - index)) for index, prefix in enumerate((*"EPTGMk", "")))


@dataclass(frozen=True)
class Section:
    """A table whose first row holds its title and headings. `numeric` aligns its values to the right."""

    rows: list[list[str]]
    notes: tuple[str, ...] = ()
    numeric: bool = True

    @property
    def title(self) -> str:
        return self.rows[0][0]


def short(number: float) -> str:
    """An integer below a million exactly, and anything else to three digits."""
    if isinstance(number, int) and number < 10**6:
        return f"{number:,}"
    rounded = float(f"{number:.3g}")
    if number == 0 or 0.01 <= rounded < 10**6:
        return f"{rounded:,g}"
    mantissa, exponent = f"{number:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def _in_units(value: float, units: tuple[tuple[str, float], ...]) -> str:
    name, size = next((unit for unit in units if value >= 2 * unit[1]), units[-1])
    return f"{short(value / size)} {name}"


def duration(seconds: float) -> str:
    return _in_units(seconds, _TIME_UNITS)


def memory(size: int) -> str:
    return _in_units(size, _BYTE_UNITS)


def error_label(name: str) -> str:
    return name.replace("_", " ").replace("qft", "QFT")


def count_columns(result: Costing) -> list[str]:
    """The fields of `Counts` that a breakdown shows."""
    names = [name for name in COUNT_NAMES if name != "lookup_clifford"]
    return [name for name in names if name != "qram_calls" or result.total.qram_calls]


def _times(ratio: float) -> str:
    return f"{short(ratio)} times more" if ratio >= 1 else f"{short(1 / ratio)} times fewer"


def comparison(result: Costing) -> str:
    """The counts beside a grid solver's."""
    total, updates = result.total, result.classical.cell_updates
    gates = total.t_count + total.clifford + total.measurements
    return (
        f"The estimation takes {_times(total.toffoli / updates)} Toffolis than a grid solver takes cell "
        f"updates, and with its Cliffords, {_times(gates / updates)} operations. "
        + "That leaves out the QRAM device. " * bool(total.qram_calls)
        + "One classical run gives every mode, and the quantum cost is for the targets alone."
    )


def choices(result: Costing) -> str:
    """The compiler's choices, for captions."""
    compilation, options = result.compilation, result.compilation.options
    limit = f", at most {options.max_qubits:,} qubits" if options.max_qubits else ""
    return f"{compilation.summary.construction}, {options.memory}{limit}, {compilation.estimator.description}"


def accuracy_asked(result: Costing) -> str:
    accuracy = result.compilation.problem.accuracy
    size = (
        f"relative accuracy {accuracy.relative:g}" if accuracy.relative else f"accuracy {accuracy.absolute:g}"
    )
    return f"{size} at {100 * accuracy.confidence:g}% confidence"


def notes(result: Costing) -> tuple[str, ...]:
    """What the number of preparations rests on."""
    compilation = result.compilation
    source = "is exact, and is not estimated" if compilation.known_norm else "is taken at t = 0"
    norm = f"The zero mode's probability C = {short(compilation.norm_constant)} {source}."
    if all(target.expected for target in compilation.problem.targets):
        return (norm,)
    return (
        f"A result of {DEFAULT_EXPECTED:g} is assumed, and the cost depends on it: set target.expected.",
        norm,
    )


def _circuit(result: Costing) -> Section:
    options, summary = result.compilation.options, result.compilation.summary
    limit = f" (limit {options.max_qubits:,})" if options.max_qubits else ""
    rotations = {"gradient": "a phase gradient", "synthesis": "synthesis"}[result.rotation_style]
    words = [f"{name} {bits}" for name, bits in result.compilation.word_bits.items()]
    rows = [
        ["Circuit", ""],
        ["Logical qubits", f"{result.logical_qubits:,}{limit}"],
        [summary.query_name.capitalize(), f"{result.queries:,} ({summary.construction}), for {summary.size}"],
        ["Lookups", f"{options.memory}, rotating by {rotations}"],
        *(["" if at else "Word bits", ", ".join(words[at : at + 4])] for at in range(0, len(words), 4)),
    ]
    return Section(rows, numeric=False)


def _gates(result: Costing) -> Section:
    one, total = result.preparation.as_dict(), result.total.as_dict()
    pairs = [
        ("Preparations", 1, result.preparations),
        *((label, one[name], total[name]) for name, label in COUNT_NAMES.items()),
        ("Toffoli depth, at most", result.toffoli_depth, result.total_toffoli_depth),
    ]
    rows = [
        [label, f"{first:,}", f"{second:,}", short(float(second))]
        for label, first, second in pairs
        if second or label != COUNT_NAMES["qram_calls"]
    ]
    note = (
        "The depth bound runs Toffolis and shots one at a time, since a lookup's Toffolis share qubits. "
        "Cliffords count half of a table's bits as ones, and every conditional gate as run."
    )
    return Section([["Gates", "One preparation", "Whole estimation", "≈"], *rows], (note,))


def _breakdown(result: Costing) -> Section:
    names, whole = count_columns(result), result.preparation
    rows = [
        [label, *(short(getattr(counts, name)) for name in names), f"{counts.t_count / whole.t_count:.1%}"]
        for label, counts in (*result.breakdown.items(), ("total", whole))
    ]
    return Section([["One preparation", *(COUNT_NAMES[name] for name in names), "Share of T"], *rows])


def _schedules(result: Costing) -> Section:
    compilation = result.compilation
    rows = [
        [target.label, short(expected), *map(short, (plan.preparations, plan.preparations_bound, plan.shots))]
        for target, expected, plan in zip(
            compilation.problem.targets, compilation.expected, result.schedules, strict=True
        )
    ]
    if len(rows) > 1:
        label = f"all {len(rows):,} targets" + f" ({_MOST_TARGETS} shown)" * (len(rows) > _MOST_TARGETS)
        sums = (result.preparations, result.preparations_bound, result.shots)
        rows = [*rows[:_MOST_TARGETS], [label, "", *map(short, sums)]]
    note = (
        f"By {compilation.estimator.description}, for {accuracy_asked(result)}. "
        f"{compilation.estimator.bound_note} The gate totals are for the mean."
    )
    headings = ["Estimation", "Expected result", "Mean preparations", "Bound", "Shots"]
    return Section([headings, *rows], (note, *notes(result)))


def _budget(result: Costing) -> Section:
    budget = result.error_budget
    rows = [
        [error_label(name), short(error), f"{error / budget['total']:.2%}"] for name, error in budget.items()
    ]
    return Section([["Error budget", "Amplitude error", "Share"], *rows], (BUDGET_NOTE,))


def _physical(cost: PhysicalCost) -> Section:
    stored = f" and {short(cost.storage_qubits)} in storage" * bool(cost.storage_qubits)
    rows = [
        ["Surface code", ""],
        [
            "Physical qubits",
            f"{short(cost.qubits)}, of which {short(cost.factory_qubits)} in factories{stored}",
        ],
        ["Code distance", str(cost.code_distance)],
        ["Run time", duration(cost.runtime_seconds)],
    ]
    return Section(rows, cost.assumptions, numeric=False)


def _particles(result: Costing) -> Section:
    cost = result.particles
    rows = [
        ["Classical particle method", ""],
        ["Particles", short(cost.particles)],
        ["Time steps", short(cost.steps)],
        ["Memory", memory(cost.memory_bytes)],
        ["Time on one core", duration(cost.core_seconds)],
    ]
    return Section(rows, (result.faster, cost.assumptions), numeric=False)


def _classical(result: Costing) -> Section:
    cost = result.classical
    rows = [
        ["Classical solver", ""],
        ["Cells", short(cost.cells)],
        ["Memory", f"{memory(cost.memory_bytes)} for one copy of f in double precision"],
        ["Time steps", short(cost.time_steps)],
        ["Cell updates", short(cost.cell_updates)],
    ]
    return Section(
        rows, (f"On the same grid, it takes {cost.time_step_rule}.", comparison(result)), numeric=False
    )


def sections(result: Costing) -> list[Section]:
    logical = [section(result) for section in (_circuit, _gates, _breakdown, _schedules, _budget)]
    return [
        *logical,
        *([_physical(result.physical)] if result.physical else []),
        _particles(result),
        _classical(result),
    ]


def as_text(result: Costing) -> str:
    problem = result.compilation.problem
    parts = [f"{printable(problem.title)}\n{textwrap.fill(printable(problem.describe()), _WIDTH)}".strip()]
    for section in sections(result):
        headings, *body = section.rows
        if section.numeric:
            table = columns(
                [headings, *([f"  {first}", *rest] for first, *rest in body)], range(1, len(headings))
            )
        else:
            table = f"{section.title}\n{textwrap.indent(columns(body), '  ')}"
        parts.append("\n".join([table, *(textwrap.fill(note, _WIDTH) for note in section.notes)]))
    return "\n\n".join(filter(None, parts))
