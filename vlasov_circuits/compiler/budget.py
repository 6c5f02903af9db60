"""Choosing the split of the error, and the design, that minimise the whole estimation's T count."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

from vlasov_circuits.compiler.assembly import Assembler, Design, Errors
from vlasov_circuits.errors import InputError
from vlasov_circuits.gates.block import Block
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
    return _t_count(Standalone(preparation), rotation_precision(preparation, errors.rotations))


def _t_count(block: Block, precision: float) -> float:
    return typical_t_count(tally(block), precision)


def _designs(assembler: Assembler) -> list[Design]:
    problem, options = assembler.problem, assembler.options
    toy = problem.members * problem.grid.cells <= _TOY_CELLS
    gradients = {"auto": (True, False), "synthesis": (False,), "gradient": (True,)}[options.rotations]
    scalable = {"auto": (False, True) if toy else (True,), "table": (False,), "scalable": (True,)}
    # The guard's counter would multiply a simulation's memory, to save a few percent of the queries.
    guarded = not toy and len(problem.durations) > 4
    return [
        Design(Style(options.memory, gradient), shifted, guarded)
        for gradient, shifted in product(
            gradients, scalable[options.initial_state] if assembler.has_bulk_velocity else (False,)
        )
    ]


def _split(cost: Callable[[Errors], float], total: float) -> Errors:
    """The errors that minimise cost/(total − Σ errors), to which the whole estimation is proportional.

    Each part's cost grows with the logarithm of its precision, at a rate m that two counts give. The
    minimum is then at the shares m/(cost + Σ m).
    """
    first = Errors(*[_FIRST_SHARE * total] * len(Errors._fields))
    base = cost(first)
    rates = [
        max(cost(first._replace(**{name: error / _PROBE})) - base, 0) / math.log(_PROBE)
        for name, error in first._asdict().items()
    ]
    scale = min(1 / (base + sum(rates)), _MOST_SHARE / max(sum(rates), 1))
    return Errors(*(total * max(rate * scale, _LEAST_SHARE) for rate in rates))


def plan(assembler: Assembler, total: float) -> tuple[Errors, Design]:
    """The cheapest errors and design within the amplitude error `total`, and within `max_qubits`."""
    designs = _designs(assembler)
    first = Errors(*[_FIRST_SHARE * total] * len(Errors._fields))
    best = min(designs, key=lambda design: _cost(assembler, first, design))
    # The split ignores the qubit limit, so that the minimum quoted for a limit does not move with it.
    errors = _split(lambda errors: _cost(assembler, errors, best), total)
    limit = assembler.options.max_qubits

    def peak(design: Design, room: int | None) -> int:
        return peak_qubits(assembler, assembler.preparation(errors, _with_room(design, room)))

    if limit is None or peak(best, None) <= limit:
        return errors, best
    least = {design: peak(design, 0) for design in designs}
    if min(least.values()) > limit:
        raise InputError(
            f"max_qubits = {limit:,} cannot be met: the minimum for this problem and these options "
            f"is {min(least.values())}"
        )
    fitted = []
    for design in (design for design in designs if least[design] <= limit):
        # All but the lookups' own space fits in the minimum, so the answer is at most that far down.
        low, high = max(limit - least[design], 0), limit
        if peak(design, low) > limit:
            low = 0
        while high - low > 1 + low // 64:
            middle = (low + high) // 2
            low, high = (middle, high) if peak(design, middle) <= limit else (low, middle)
        fitted.append(_with_room(design, low))
    return errors, min(fitted, key=lambda design: _cost(assembler, errors, design))


def _with_room(design: Design, room: int | None) -> Design:
    return replace(design, style=replace(design.style, room=room))
