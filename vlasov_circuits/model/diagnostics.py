"""Warnings that the discretised problem may not mean what was intended."""

import numpy as np

from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.observables import mode_powers
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.state import initial_values

_TRUNCATED_MASS = 0.01
_LOST_MASS = 1e-3
_NOTICEABLE_BIAS = 0.02
_ROUND_OFF_POWER = 1e-24


def initial_warnings(problem: Problem) -> list[str]:
    """What can be said before anything is evolved. Quick at any size."""
    index = max(target.largest_index(problem.grid) for target in problem.targets)
    sizes = problem.scheme.warnings(problem.grid, sum(problem.durations), index)
    return [*problem.warnings, *_profile_warnings(problem), *sizes]


def _profile_warnings(problem: Problem) -> list[str]:
    """Whether the velocity grid resolves and contains a thermal profile."""
    grid, state = problem.grid, problem.initial
    if not isinstance(state, ThermalState):
        return []
    warnings = []
    # A Fermi–Dirac profile is about twice as wide as its scale k_B T/m.
    width = state.smallest_scale * (1 if state.is_product else 2)
    if grid.velocity_step > 1.25 * width:
        warnings.append(
            f"the grid does not resolve the initial profile: the velocity step {grid.velocity_step:.3g} "
            f"exceeds the profile's width {width:.3g}; raise grid.velocity_points or lower grid.velocity_max"
        )
    flow = state.largest_bulk_velocity if state.has_data else 0.0
    outside = _mass_beyond_walls(state, flow)
    if outside > _TRUNCATED_MASS:
        warnings.append(
            f"the {problem.scheme.edge} truncate the initial profile: {'up to' if flow else 'about'} "
            f"{outside:.1%} of its mass lies beyond ±{grid.velocity_max:g}; raise grid.velocity_max"
        )
    return warnings


def _mass_beyond_walls(state: ThermalState, flow: float) -> float:
    """The share of the mass outside the velocity cube, taking the axes as independent."""
    dimensions, wall = state.grid.dimensions, state.grid.velocity_max
    speeds = np.geomspace(1e-4 * min(state.scales), 40 * max(state.scales), 2000)
    mass = state.profile(speeds) * (speeds / speeds[-1]) ** dimensions
    beyond = 0.0
    for distance in (wall - flow, wall + flow):
        cosine = np.clip(distance / speeds, -1, 1)
        # The share of a sphere of that speed which lies past a plane at this distance.
        cap = (np.abs(cosine) < 1) / 2 + (cosine == -1), np.arccos(cosine) / np.pi, (1 - cosine) / 2
        beyond += float(mass @ cap[dimensions - 1] / mass.sum())
    return 1 - (1 - beyond) ** dimensions


def evolution_warnings(problem: Problem, f_final: np.ndarray) -> list[str]:
    """Whether mass crossed the velocity walls between f(0) and `f_final` (members, x…, u…)."""
    before, after = (
        f.real.reshape(problem.members, -1).sum(axis=1) for f in (initial_values(problem), f_final)
    )
    kept = after / before
    warnings = []
    loss = float(1 - kept[np.argmax(np.abs(1 - kept))])
    if abs(loss) > _LOST_MASS:
        warnings.append(
            f"{abs(loss):.2%} of the mass was {'lost' if loss > 0 else 'gained'} at the "
            f"{problem.scheme.edge}; raise grid.velocity_max"
        )
    if problem.members > 1:
        warnings += _ensemble_bias(problem, f_final, kept)
    return warnings


def _ensemble_bias(problem: Problem, f_final: np.ndarray, kept: np.ndarray) -> list[str]:
    """The circuit averages the members' powers with the weights kept², so it may miss their plain mean."""
    powers, accuracy = mode_powers(problem.grid, f_final.real), problem.accuracy
    worst, label = _NOTICEABLE_BIAS, None
    for target in problem.targets:
        members = powers[:, target.mask(problem.grid)].sum(axis=1)
        bias = abs(np.average(members, weights=kept**2) - members.mean())
        allowed = accuracy.absolute or (accuracy.relative or 0) * max(members.mean(), _ROUND_OFF_POWER)
        if bias > worst * allowed:
            worst, label = bias / allowed, target.label
    if label is None:
        return []
    return [
        f"ensemble members lose unequal mass at the {problem.scheme.edge}, which biases their mean power: "
        f"for {label}, by {worst:.2g} times the accuracy, and the interval does not include this; "
        "raise grid.velocity_max"
    ]
