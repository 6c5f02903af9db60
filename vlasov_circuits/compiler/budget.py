"""Choosing the split of the error, and the design, that minimise the whole estimation's T count."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import product, starmap
from typing import Any

from vlasov_circuits.compiler.assembly import Assembler, Design, Errors
from vlasov_circuits.errors import InputError
from vlasov_circuits.gates.rotations import Standalone
from vlasov_circuits.gates.style import Style
from vlasov_circuits.gates.synthesis import typical_t_count
from vlasov_circuits.gates.tally import qubits, tally
from vlasov_circuits.readout.grover import GroverOperator, Preparation

_FIRST_SHARE = 0.02
_PROBE = 64.0
_LEAST_SHARE = 0.002
# The estimation gives up on a circuit that takes half of the budget, so this leaves room for a poor guess.
_MOST_SHARE = 0.25
# Past this many cells a problem is never simulated, and f(0) is never held as one table.
_TOY_CELLS = 2**26
_FINEST_ROTATION = 1e-16


def rotation_precision(preparation: Preparation, error: float) -> float:
    """Each rotation's share of an error. Equal shares are cheapest, since all rotations have one price."""
    precision = error / max(tally(Standalone(preparation)).count("rotation"), 1)
    return max(min(precision, 1e-2), _FINEST_ROTATION)


def peak_qubits(assembler: Assembler, preparation: Preparation) -> int:
    """The most qubits that any circuit of the estimation holds at once."""
    markers = {preparation.marker(target) for target in (None, *assembler.problem.targets)}
    return max(qubits(GroverOperator(preparation, marker)) for marker in markers)


def _cost(assembler: Assembler, errors: Errors, design: Design) -> float:
    preparation = assembler.preparation(errors, design)
    precision = rotation_precision(preparation, errors.rotations)
    return typical_t_count(tally(Standalone(preparation)), precision)


def _designs(assembler: Assembler, first: Errors) -> list[Design]:
    problem, options = assembler.problem, assembler.options
    toy = problem.members * problem.grid.cells <= _TOY_CELLS
    gradients = {"auto": (True, False), "synthesis": (False,), "gradient": (True,)}[options.rotations]
    scalable = {"auto": (False, True) if toy else (True,), "table": (False,), "scalable": (True,)}
    bare = assembler.evolution(first, Design(Style(), Style(), scalable=False, guarded=False))
    # The guard's counter would multiply a simulation's memory to save a few percent of the queries. So a toy
    # problem gets it only if doubles cannot hold angles as exact as its many segments would need.
    guarded = bare.count > 4 and (not toy or bare.series_error > 2 * first.series)
    return [
        Design(Style(options.memory, gradient), Style(options.memory, gradient), shifted, guarded)
        for gradient, shifted in product(
            gradients, scalable[options.initial_state] if assembler.has_bulk_velocity else (False,)
        )
    ]


def _first_guess(total: float) -> Errors:
    return Errors(*[_FIRST_SHARE * total] * len(Errors._fields))


def _split(cost: Callable[[Errors], float], total: float) -> Errors:
    """The errors that minimise cost/(total − Σ errors), to which the whole estimation is proportional.

    Each part's cost grows with the logarithm of its precision, at a rate m that two counts give. The
    minimum is then at the shares m/(cost + Σ m).
    """
    first = _first_guess(total)
    base = cost(first)
    rates = [
        max(cost(first._replace(**{name: error / _PROBE})) - base, 0) / math.log(_PROBE)
        for name, error in first._asdict().items()
    ]
    scale = min(1 / (base + sum(rates)), _MOST_SHARE / max(sum(rates), 1))
    return Errors(*(total * max(rate * scale, _LEAST_SHARE) for rate in rates))


def plan(assembler: Assembler, total: float) -> tuple[Errors, Design]:
    """The cheapest errors and design within the amplitude error `total`, and within `max_qubits`."""
    first = _first_guess(total)
    designs, limit = _designs(assembler, first), assembler.options.max_qubits

    # A split ignores the qubit limit, so that the minimum quoted for a limit does not move with it.
    @cache
    def split(design: Design) -> Errors:
        return _split(lambda errors: _cost(assembler, errors, design), total)

    def peak(errors: Errors, design: Design) -> int:
        return peak_qubits(assembler, assembler.preparation(errors, design))

    best = min(designs, key=lambda design: _cost(assembler, first, design))
    if limit is None or peak(split(best), best) <= limit:
        return split(best), best
    leanest = [(split(one), _with_room(_with_room(one, "style", 0), "initial_style", 0)) for one in designs]
    least = min(starmap(peak, leanest))
    if least > limit:
        raise InputError(
            f"max_qubits = {limit:,} cannot be met: the minimum for this problem and these options is {least}"
        )
    fitted = []
    for errors, design in leanest:
        if peak(errors, design) <= limit:
            # The initial state is a small part of the cost, so a rough fit serves it.
            for field, slack in (("style", 1 / 64), ("initial_style", 1)):
                design = _widen(design, field, partial(peak, errors), limit, slack)
            fitted.append((errors, design))
    return min(fitted, key=lambda choice: _cost(assembler, *choice) / (total - sum(choice[0])))


def _with_room(design: Design, field: str, room: int) -> Design:
    changes: dict[str, Any] = {field: replace(getattr(design, field), room=room)}
    return replace(design, **changes)


def _widen(design: Design, field: str, peak: Callable[[Design], int], limit: int, slack: float) -> Design:
    """Give one style's lookups the most room that fits the limit, to within the relative `slack`."""
    low, high = 0, limit
    # What the limit leaves over is nearly the answer, unless one lookup runs inside another.
    middle = max(limit - peak(design), 1)
    while high - low > 1 + low * slack:
        low, high = (middle, high) if peak(_with_room(design, field, middle)) <= limit else (low, middle)
        middle = (low + high) // 2
    return _with_room(design, field, low)
