"""The surveys' grids against the continuum, in a smaller nonlinear box with the same spacing."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import particle_mesh
from rows import Row, report

from vlasov_circuits import PhysicsWarning, load_problem, solve
from vlasov_circuits.classical import solvers
from vlasov_circuits.model.observables import power

BOX_SIZE, MESH = 250.0, 128
# The surveys' settings were chosen on the box of seed 1, and are measured on another.
SEED = 2
PARTICLES = 24_000_000


def in_box(name: str, folder: str) -> dict[str, Any]:
    """A survey's sections, with the particle-mesh cubes as its force."""
    survey = load_problem(name)
    sections = {
        key: dict(survey.settings[key]) for key in ("grid", "time", "cosmology", "target", "accuracy")
    }
    points = round(survey.grid.position_points * BOX_SIZE / survey.grid.box_size)
    sections["grid"] |= {"box_size": BOX_SIZE, "position_points": points}
    sections["force"] = {
        "kind": "density",
        "paths": f"{folder}/*.npy",
        "redshifts": list(particle_mesh.REDSHIFTS),
        # The larger box has rarer peaks, which coarsen its rounding. One bit allows for twice the force.
        "bits": [bits - 1 for bits in survey.scheme.bits],
    }
    return sections


def on_grid(sections: dict[str, Any], overrides: dict[str, Any]) -> float:
    problem = load_problem(sections, overrides)
    return power(problem, solvers.solve(problem), problem.targets[0])


def spectral_rows(name: str, folder: str) -> Iterator[Row]:
    sections = in_box(name, folder)
    exact = solve(load_problem(sections), seed=1, particles=PARTICLES, resolution=MESH, grid=False)
    value, grid = on_grid(sections, {}), sections["grid"]
    yield Row(
        f"Grid error of `{name}`",
        f"{value / exact.continuum_value - 1:+.1%} ± {exact.continuum_error / exact.continuum_value:.1%}",
        f"The continuum at {MESH}³, {exact.continuum_value:.3e}",
    )
    # One setting at a time is refined, to show that the errors do not merely cancel. Those that do not
    # concern the velocities are compared on half of their points, to fit in memory.
    lean = {"grid.velocity_points": grid["velocity_points"] // 2}
    rounded, unrounded = on_grid(sections, lean), on_grid(sections, lean := lean | {"force.bits": 32})
    changes = {
        "bits": rounded / unrounded,
        "slices": unrounded / on_grid(sections, lean | {"time.slices": 4 * sections["time"]["slices"]}),
        "positions": unrounded
        / on_grid(sections, lean | {"grid.position_points": 2 * grid["position_points"]}),
        "velocity range": value / on_grid(sections, {"grid.velocity_max": 1.3 * grid["velocity_max"]}),
    }
    parts = ", ".join(f"{setting} {ratio - 1:+.2%}" for setting, ratio in changes.items())
    yield Row("Its parts", parts, "Each setting refined alone")


def central_row() -> Row:
    """No machine holds this grid in 3D, so one linear wave of k = 0.1 h/Mpc stands for it."""
    survey = load_problem("survey")
    sizes = {"position_points": 64, "velocity_points": survey.grid.velocity_points}
    overrides = {f"grid.{key}": points for key, points in sizes.items()}
    wave = solve(load_problem("camb", overrides | {"time.slices": len(survey.durations)}))
    return Row(
        "Grid error of `survey`", f"{wave.discretisation_error:+.1%}", "The continuum, for one linear wave"
    )


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore", PhysicsWarning)
    yield central_row()
    with tempfile.TemporaryDirectory() as folder:
        for number, cube in enumerate(particle_mesh.simulate(BOX_SIZE, MESH, SEED)):
            np.save(Path(folder, f"{number}.npy"), cube.astype(np.float32))
        for name in ("survey-spectral", "survey-light"):
            yield from spectral_rows(name, folder)


if __name__ == "__main__":
    report(measure())
