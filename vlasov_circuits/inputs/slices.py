"""The span of a cosmological problem and its time slices, and the epochs of its files."""

from typing import NamedTuple

import numpy as np

from vlasov_circuits.cosmology.background import Background
from vlasov_circuits.cosmology.history import EARLY_SPACING
from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema
from vlasov_circuits.inputs.sections import slice_count, stated_durations

DEFAULT_SLICES, EARLY_SLICES = 32, 64
MAX_EPOCH_SLICES = 4096
TIME_UNIT = "(Mpc/h)/(km/s)"
# Runs of one setup write their outputs at slightly different times.
_SAME_EPOCH = 1 + 1e-4


class Slices(NamedTuple):
    """The slices' durations, and the scale factors at their ends."""

    durations: tuple[float, ...]
    edges: np.ndarray


def _redshift(scale_factor: float) -> str:
    return f"{round(1 / scale_factor - 1, 9):.4g}"


def _start(time: schema.TimeSection, first: float) -> float:
    if time.start_redshift is None:
        return first
    start = 1 / (1 + time.start_redshift)
    if start > first * _SAME_EPOCH:
        raise InputError(
            f"time.start_redshift = {time.start_redshift:g} is later than the input's first redshift, "
            f"{_redshift(first)}; to start later, leave the earlier files out"
        )
    return min(start, first)


def _end(time: schema.TimeSection, start: float, last: float) -> float:
    if time.end_redshift is None:
        return last
    if time.duration is not None or time.durations is not None:
        raise InputError("[time] takes end_redshift or a duration, not both")
    end = 1 / (1 + time.end_redshift)
    if not start * _SAME_EPOCH < end <= last * _SAME_EPOCH:
        raise InputError(
            f"time.end_redshift = {time.end_redshift:g} must be after the start, z = {_redshift(start)}, and "
            f"no later than the input's last redshift, {_redshift(last)}"
        )
    return min(end, last)


def plan_slices(
    time: schema.TimeSection, epochs: np.ndarray, background: Background, notes: list[str]
) -> Slices:
    """The slices that [time] asks for, given the rising scale factors of the input."""
    background.check(epochs[-1])
    start = _start(time, epochs[0])
    end = _end(time, start, epochs[-1])
    default = EARLY_SLICES if start < epochs[0] else DEFAULT_SLICES
    durations = stated_durations(time, default if start < end else 1)
    count = len(durations) if durations else slice_count(time, default)
    if count > MAX_EPOCH_SLICES:
        raise InputError(f"[time] has {count} slices, and the limit with [cosmology] is {MAX_EPOCH_SLICES}")
    if start < epochs[0]:
        notes.append(
            f"The field of z = {_redshift(epochs[0])} is carried back to the start by linear growth."
        )
    if start == end:
        return _frozen(durations, start, background, notes)
    if durations is not None:
        return _stated(durations, start, end, background, notes)
    # Equal steps in a are shortest at late times, where the force is largest and is remembered best.
    spacing = time.spacing or (EARLY_SPACING if start < epochs[0] else 1)
    edges = np.linspace(start**spacing, end**spacing, count + 1) ** (1 / spacing)
    edges[[0, -1]] = start, end
    measure = "the scale factor" if spacing == 1 else f"the scale factor to the power {spacing:g}"
    notes.append(
        f"Time: {count} slices, equal in {measure}, from z = {_redshift(start)} to {_redshift(end)}, "
        f"lasting {background.elapsed(np.array(start), np.array(end)):.6g} {TIME_UNIT} of superconformal "
        "time."
    )
    return Slices(tuple(background.elapsed(edges[:-1], edges[1:]).tolist()), edges)


def _frozen(
    durations: tuple[float, ...] | None, epoch: float, background: Background, notes: list[str]
) -> Slices:
    if durations is None:
        raise InputError(
            f"the input has the single redshift {_redshift(epoch)}, which sets no time span: add files at "
            f"other redshifts, set time.start_redshift, or give time.duration in {TIME_UNIT} to hold this "
            f"field frozen (one Hubble time is {background.time_rate(np.array(epoch)):.3g})"
        )
    notes.append(f"The field of z = {_redshift(epoch)} is held frozen for {sum(durations):.6g} {TIME_UNIT}.")
    return Slices(durations, np.full(len(durations) + 1, epoch))


def _stated(
    durations: tuple[float, ...], start: float, last: float, background: Background, notes: list[str]
) -> Slices:
    times, span = np.cumsum([0, *durations]), float(background.elapsed(np.array(start), np.array(last)))
    edges = background.scale_factor_after(start, np.minimum(times, span))
    ending = f"to z = {_redshift(min(edges[-1], last))}"
    if times[-1] > span * (1 + 1e-6):
        ending = (
            f"past the input's span of {span:.6g}; the field of z = {_redshift(last)} is then held frozen"
        )
    notes.append(
        f"Time: {len(durations)} slices from z = {_redshift(start)} last the stated {times[-1]:.6g} "
        f"{TIME_UNIT}, {ending}."
    )
    return Slices(durations, edges)


def arrange(redshifts: list[float], names: list[str], notes: list[str]) -> tuple[np.ndarray, list[list[int]]]:
    """Sort files into epochs and realisations: the rising scale factors, and each member's file for each.

    Files at the same redshift are different realisations, which keep the order in which they are listed.
    A note shows which file was taken for which redshift.
    """
    groups: list[list[int]] = []
    for index in sorted(range(len(redshifts)), key=lambda index: -redshifts[index]):
        if groups and (1 + redshifts[groups[-1][0]]) / (1 + redshifts[index]) < _SAME_EPOCH:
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
    pairs = [f"{name} (z = {redshift:.4g})" for name, redshift in zip(names, redshifts, strict=True)]
    shown = pairs if len(pairs) <= 8 else [*pairs[:4], f"{len(pairs) - 6} more", *pairs[-2:]]
    members = len(groups[0])
    ensemble = f" Files at equal redshifts form an ensemble of {members}." if members > 1 else ""
    notes.append(f"Input: {', '.join(shown)}.{ensemble}")
    epochs = np.array([1 / (1 + redshifts[group[0]]) for group in groups])
    return epochs, [list(member) for member in zip(*map(sorted, groups), strict=True)]
