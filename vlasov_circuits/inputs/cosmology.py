"""A problem in physical units, from [cosmology] and a cosmologist's own files."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema
from vlasov_circuits.inputs.background import SPEED_OF_LIGHT, Background, thermal_velocity
from vlasov_circuits.inputs.density import density_source
from vlasov_circuits.inputs.epochs import plan_slices, slice_weights
from vlasov_circuits.inputs.fields import MAX_FIELD_CELLS
from vlasov_circuits.inputs.history import History
from vlasov_circuits.inputs.linear import linear_source
from vlasov_circuits.inputs.sections import build_initial, build_targets
from vlasov_circuits.inputs.snapshots.series import SnapshotSet
from vlasov_circuits.model.force import BoundForce, Force, TableForce
from vlasov_circuits.model.grid import Grid
from vlasov_circuits.model.initial import InitialState, ThermalState
from vlasov_circuits.model.problem import Problem
from vlasov_circuits.model.target import Accuracy

# The mean speed of a 3D Fermi–Dirac distribution, in units of k_B T/m.
_MEAN_SPEED = 3.15


def cosmological_problem(file: schema.ProblemFile, base: Path) -> Problem:
    """Derive what the file leaves out, noting each choice."""
    notes: list[str] = []
    warnings: list[str] = []
    section, cosmology = file.force, file.cosmology or schema.CosmologySection()
    targets, accuracy = build_targets(file.target), Accuracy(**file.accuracy.model_dump())
    box_size = file.grid.box_size
    if isinstance(section, schema.SnapshotsSection):
        snapshots = SnapshotSet(section, cosmology, box_size, base, notes, warnings)
        box_size, cosmology = snapshots.box_size, snapshots.cosmology
    if box_size is None:
        raise InputError("grid.box_size is missing; only snapshots state their box, so give it in Mpc/h")
    if cosmology.omega_matter is None:
        raise InputError("cosmology.omega_matter is missing")
    background = Background(
        cosmology.omega_matter, cosmology.omega_curvature or 0, cosmology.w0 or -1, cosmology.wa or 0
    )
    thermal = _sharing(file, _thermal_section(file, cosmology, notes), notes)
    sizes = file.grid
    velocity_max = sizes.velocity_max or _default_velocity_max(thermal, sizes, notes)
    grid = Grid(sizes.dimensions, sizes.position_points, sizes.velocity_points, box_size, velocity_max)

    force: Force
    if isinstance(section, schema.BoundSection):
        history, epochs = None, np.unique(1 / (1 + np.array(section.redshifts)))
        durations, edges = plan_slices(file.time, epochs, background, notes)
        force = _bound_force(section, grid, edges, notes)
    else:
        if grid.position_cells > MAX_FIELD_CELLS[grid.dimensions]:
            raise InputError(
                f"grid.position_points = {grid.position_points} is past the limit for computed fields "
                "(512 in 3D, 4,096 in 2D, 2^24 in 1D); "
                'cost larger grids with force.kind = "bound" and force.redshifts'
            )
        if isinstance(section, schema.LinearSection):
            source = linear_source(section, cosmology, background, grid, base, notes, warnings)
        elif isinstance(section, schema.DensitySection):
            source = density_source(section, grid, base, notes)
        else:
            source = snapshots.source(grid)
        epochs = source.epochs
        durations, edges = plan_slices(file.time, epochs, background, notes)
        history = History(
            source,
            background,
            grid,
            sum(durations),
            source.has_contrast and isinstance(thermal, schema.ThermalSection) and thermal.contrast is None,
            source.has_rate and isinstance(thermal, schema.ThermalSection) and thermal.bulk_velocity is None,
        )
        weights = slice_weights(durations, edges, epochs, background)
        force = TableForce(grid, history.force_table(weights if len(epochs) > 1 else weights[:1]))

    initial = _initial_state(thermal, history, grid, base, notes)
    if isinstance(initial, ThermalState) and not initial.is_product:
        # A flavour three times as fast as the slowest gives under 4% of its signal.
        scale = max(scale for scale in initial.scales if scale <= 3 * initial.smallest_scale)
        speed = _MEAN_SPEED * scale / epochs[0] / SPEED_OF_LIGHT
        if speed > 0.3:
            notes.append(
                f"At the start neutrinos that cluster have a mean momentum of {speed:.2g} mc, "
                "but the equation is non-relativistic; start later."
            )
    return Problem(
        grid,
        durations,
        force,
        initial,
        targets,
        accuracy,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
        physical_units=True,
        neutrino_masses=() if _states_profile(file) else tuple(cosmology.neutrino_masses or ()),
        continuum=history,
    )


def _states_profile(file: schema.ProblemFile) -> bool:
    """Whether [initial] leaves the masses nothing to decide."""
    section = file.initial or schema.FermiDiracSection()
    return not isinstance(section, schema.FermiDiracSection) or section.thermal_velocity is not None


def _thermal_section(
    file: schema.ProblemFile, cosmology: schema.CosmologySection, notes: list[str]
) -> schema.Section:
    """[initial], with the Fermi–Dirac keys that it leaves out filled in from the masses."""
    section = file.initial or schema.FermiDiracSection()
    if _states_profile(file):
        return section
    assert isinstance(section, schema.FermiDiracSection)
    if cosmology.neutrino_masses is None:
        raise InputError("cosmology.neutrino_masses is missing; give a list in eV, or an [initial] section")
    flavours = Counter(mass for mass in cosmology.neutrino_masses if mass > 0)
    if not flavours:
        raise InputError("cosmology.neutrino_masses needs a mass above zero")
    if 0 in cosmology.neutrino_masses:
        notes.append("Massless neutrinos carry no mass density, and are left out.")
    velocities = [thermal_velocity(mass) for mass in flavours]
    # Flavours are equally numerous, so the mass density is m times a profile whose volume goes as 1/m³.
    weights = section.weights or [count * (mass / max(flavours)) ** 4 for mass, count in flavours.items()]
    marginal = file.grid.dimensions < 3 and section.marginal is not False
    notes.append(
        f"Initial state: {'the marginal of the 3D ' if marginal else 'the '}Fermi–Dirac distribution, with "
        f"k_B T/m = {', '.join(f'{velocity:.5g}' for velocity in velocities)} km/s"
        + (f" and weights {', '.join(f'{weight:.4g}' for weight in weights)}." if len(weights) > 1 else ".")
    )
    return section.model_copy(
        update={"thermal_velocity": velocities, "weights": weights, "marginal": marginal}
    )


def _sharing(file: schema.ProblemFile, section: schema.Section, notes: list[str]) -> schema.Section:
    """Keep the flavours' shares of the mass, unless the file sets both the profile and the grid's range."""
    if (
        not isinstance(section, schema.FermiDiracSection)
        or section.keep_shares is not None
        or len(section.thermal_velocity or ()) < 2
        or (_states_profile(file) and file.grid.velocity_max)
    ):
        return section
    notes.append("Each flavour keeps its share of the mass, even if its fastest neutrinos are off the grid.")
    return section.model_copy(update={"keep_shares": True})


def _default_velocity_max(section: schema.Section, sizes: schema.GridSection, notes: list[str]) -> float:
    # Twelve thermal velocities hold all but 0.05% of the mass. Few points are better spent on the core.
    widths = min(12.0, 3 * math.sqrt(max(sizes.velocity_points, 1)))
    if isinstance(section, schema.MaxwellSection):
        velocity_max, reason = widths / 2 * section.sigma, f"{widths / 2:.3g} sigma"
    elif isinstance(section, schema.FermiDiracSection) and section.thermal_velocity:
        scales = np.array(section.thermal_velocity)
        scale, which = scales.max(), "the largest k_B T/m"
        weights = np.array(section.weights or np.ones(len(scales)))
        # The state itself refuses weights that do not fit.
        if section.keep_shares and len(weights) == len(scales) and weights.min() >= 0 and weights.any():
            # On small scales a flavour's contrast goes as (m/k_B T)².
            signal = weights * scales ** ((3 if section.marginal else sizes.dimensions) - 2)
            scale, which = np.average(scales, weights=signal), "the k_B T/m of the flavours that cluster"
        velocity_max, reason = widths * float(scale), f"{widths:.3g} times {which}"
    else:
        raise InputError("grid.velocity_max is missing; an initial state from a table needs it")
    notes.append(f"grid.velocity_max = {velocity_max:.6g} km/s, which is {reason}.")
    return velocity_max


def _bound_force(section: schema.BoundSection, grid: Grid, edges: np.ndarray, notes: list[str]) -> Force:
    if len(section.maximum) > 1:
        return BoundForce(grid, tuple(section.maximum))
    notes.append("force.maximum holds at the last redshift; earlier slices scale it by the scale factor.")
    return BoundForce(grid, tuple((section.maximum[0] * edges[1:] / edges[-1]).tolist()))


def _initial_state(
    section: schema.Section, history: History | None, grid: Grid, base: Path, notes: list[str]
) -> InitialState:
    state = build_initial(section, grid, base, has_data=history is not None)
    if history is None or not isinstance(state, ThermalState):
        return state
    contrast, bulk_velocity = state.contrast_table, state.bulk_velocity_table
    if history.gives_contrast:
        notes.append("The initial neutrino contrast is taken from the first transfer table.")
        contrast = history.contrast_table()
    if history.gives_flow:
        notes.append("The initial bulk velocity follows from the transfer tables by the continuity equation.")
        bulk_velocity = history.bulk_velocity_table()
    missing = [
        name for name, table in (("contrast", contrast), ("bulk velocity", bulk_velocity)) if table is None
    ]
    if missing:
        notes.append(f"The neutrinos start with no {' and no '.join(missing)}: the input gives none.")
    return replace(state, contrast_table=contrast, bulk_velocity_table=bulk_velocity)
