"""Time slices in superconformal time, and each one's mean force in terms of the input epochs."""

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema
from vlasov_circuits.inputs.background import Background, quadrature
from vlasov_circuits.inputs.sections import slice_count, stated_durations

DEFAULT_SLICES = 32
MAX_EPOCH_SLICES = 4096
TIME_UNIT = "(Mpc/h)/(km/s)"


def plan_slices(
    time: schema.TimeSection | None, epochs: np.ndarray, background: Background, notes: list[str]
) -> tuple[tuple[float, ...], np.ndarray]:
    """The slices' durations, and the scale factors at their ends, from the rising scale factors `epochs`."""
    background.check(epochs[-1])
    durations = stated_durations(time, DEFAULT_SLICES if len(epochs) > 1 else 1)
    count = len(durations) if durations else slice_count(time, DEFAULT_SLICES)
    if count > MAX_EPOCH_SLICES:
        raise InputError(f"[time] has {count} slices, and the limit with [cosmology] is {MAX_EPOCH_SLICES}")
    first, last = epochs[0], epochs[-1]
    start, end = 1 / first - 1, 1 / last - 1
    if len(epochs) == 1:
        if durations is None:
            raise InputError(
                f"the input has the single redshift {start:.4g}, which sets no time span: add files at other "
                f"redshifts, or give time.duration in {TIME_UNIT} to hold this field frozen "
                f"(one Hubble time is {background.time_rate(first):.3g})"
            )
        notes.append(f"The field of z = {start:.4g} is held frozen for {sum(durations):.6g} {TIME_UNIT}.")
        return durations, np.full(count + 1, first)
    span = float(background.elapsed(first, last))
    if durations is None:
        # Equal steps in a are shortest at late times, where the force is largest and is remembered best.
        spacing = (time and time.spacing) or 1
        edges = np.linspace(first**spacing, last**spacing, count + 1) ** (1 / spacing)
        edges[[0, -1]] = first, last
        measure = "the scale factor" + f" to the power {spacing:g}" * (spacing != 1)
        notes.append(
            f"Time: {count} slices, equal in {measure}, from z = {start:.4g} to {end:.4g}, "
            f"lasting {span:.6g} {TIME_UNIT} of superconformal time."
        )
        return tuple(background.elapsed(edges[:-1], edges[1:]).tolist()), edges
    times = np.cumsum([0, *durations])
    edges = background.scale_factor_after(first, np.minimum(times, span))
    notes.append(
        f"Time: {count} slices from z = {start:.4g} last the stated {times[-1]:.6g} {TIME_UNIT}, "
        + (
            f"past the input's span of {span:.6g}; the field of z = {end:.4g} is then held frozen."
            if times[-1] > span * (1 + 1e-6)
            else f"to z = {max(1 / edges[-1] - 1, end):.4g}."
        )
    )
    return durations, edges


def slice_weights(
    durations: tuple[float, ...], edges: np.ndarray, epochs: np.ndarray, background: Background
) -> np.ndarray:
    """W such that slice s has the mean force Σ_j W[s, j] · i k δ_j(k)/k² from the epochs' contrasts δ_j.

    Between epochs δ/D is linear in ln a, which is exact for linear growth however few they are.
    """
    fractions, steps = quadrature(np.array(0.0), np.array(1.0), order=16)
    logs = np.log(edges[:-1, np.newaxis]) + np.outer(np.diff(np.log(edges)), fractions)
    a = np.exp(logs)
    times = steps * background.time_rate(a)
    pull = times / times.sum(axis=1, keepdims=True) * background.gravity(a) * background.growth(a)
    hats = (np.interp(logs, np.log(epochs), unit) for unit in np.eye(len(epochs)))
    weights = np.stack([(pull * hat).sum(axis=1) for hat in hats], axis=1) / background.growth(epochs)
    # Time past the last epoch is spent in its frozen field.
    evolving = np.minimum(background.elapsed(edges[:-1], edges[1:]) / np.array(durations), 1)
    evolving[edges[1:] < epochs[-1] * (1 - 1e-9)] = 1
    weights *= evolving[:, np.newaxis]
    weights[:, -1] += (1 - evolving) * background.gravity(epochs[-1])
    return weights


def arrange(redshifts: list[float], names: list[str]) -> tuple[np.ndarray, list[list[int]]]:
    """Sort files into epochs and realisations: the rising scale factors, and each member's file for each.

    Files at the same redshift are different realisations, which keep the order in which they are listed.
    """
    groups: list[list[int]] = []
    for index in sorted(range(len(redshifts)), key=lambda index: -redshifts[index]):
        # Runs of one setup write their outputs at slightly different times.
        if groups and (1 + redshifts[groups[-1][0]]) / (1 + redshifts[index]) < 1 + 1e-4:
            groups[-1].append(index)
        else:
            groups.append([index])
    for group in groups:
        if len(group) != len(groups[0]):
            found = (f"z = {redshifts[g[0]]:.5g} has {len(g)} ({names[g[-1]]})" for g in (groups[0], group))
            raise InputError(
                f"force.paths must give each realisation one file at every redshift, "
                f"but {' and '.join(found)}"
            )
    epochs = np.array([1 / (1 + redshifts[group[0]]) for group in groups])
    return epochs, [list(member) for member in zip(*map(sorted, groups), strict=True)]
