"""The cost of the whole amplitude estimation, on the schedule that `run` follows."""

from dataclasses import dataclass
from functools import cache

from vlasov_circuits.compiler.compilation import Compilation
from vlasov_circuits.core.gradient import Standalone
from vlasov_circuits.core.tally import tally
from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.passes import pass_confidence
from vlasov_circuits.estimation.schedule import Schedule
from vlasov_circuits.model.target import Target
from vlasov_circuits.resources.counts import Counts, by_section, by_subroutine, summed

_GROVER_SECTIONS = {"marker": "marker", "zero reflection": "reflection about zero"}


@dataclass(frozen=True)
class Cost:
    """A circuit's gates by subroutine."""

    rows: dict[str, Counts]

    @property
    def counts(self) -> Counts:
        return summed(self.rows.values())

    def __add__(self, other: "Cost") -> "Cost":
        names = {**self.rows, **other.rows}
        rows = {name: self.rows.get(name, Counts()) + other.rows.get(name, Counts()) for name in names}
        return Cost(rows)

    def __mul__(self, times: int) -> "Cost":
        return Cost({name: counts * times for name, counts in self.rows.items()})


def preparation_cost(compilation: Compilation) -> Cost:
    """The circuit that `compilation.circuit("preparation")` writes."""
    counted = tally(Standalone(compilation.preparation))
    return Cost(by_subroutine(counted, compilation.rotation_precision, compilation.design.method.subroutines))


def reflections_cost(compilation: Compilation, target: Target | None) -> Cost:
    """What one Grover call adds to its two preparations."""
    counted = tally(compilation.grover(target))
    rows = {
        name: summed(by_section(counted.within(section), compilation.rotation_precision).values())
        for section, name in _GROVER_SECTIONS.items()
    }
    return Cost(rows)


def schedules(compilation: Compilation) -> tuple[Schedule, ...]:
    """Each target's schedule, with the settings of the first pass of `run`."""
    accuracy = compilation.problem.accuracy

    @cache
    def plan(expected: float) -> Schedule:
        if expected * compilation.norm_constant > 1:
            raise InputError(
                f"target.expected is {expected:g}, but no result can exceed "
                f"1/C = {1 / compilation.norm_constant:.4g} for this initial state"
            )
        return compilation.estimator.plan(
            expected,
            compilation.norm_constant,
            absolute=accuracy.absolute,
            relative=accuracy.relative,
            confidence=pass_confidence(accuracy.confidence, 0),
            circuit_error=compilation.error_budget.circuit,
            known_norm=compilation.known_norm,
        )

    return tuple(map(plan, compilation.expected))


def total_cost(compilation: Compilation, preparation: Cost, planned: tuple[Schedule, ...]) -> Cost:
    """Every target's shots, one after another. Each target has its own estimate of an unknown C."""
    total = preparation * sum(schedule.preparations for schedule in planned)
    total += reflections_cost(compilation, None) * sum(schedule.norm_grover_calls for schedule in planned)
    for target, schedule in zip(compilation.problem.targets, planned, strict=True):
        total += reflections_cost(compilation, target) * schedule.signal_grover_calls
    return total
