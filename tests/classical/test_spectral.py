"""The spectral scheme's solver and its settings."""

from dataclasses import replace

import numpy as np
import pytest
from checking import random_problem
from universes import solved_power

from vlasov_circuits import InputError, load_problem, prepare
from vlasov_circuits.classical.solvers import solve, solve_with_warnings
from vlasov_circuits.diagnostics import initial_warnings
from vlasov_circuits.model.initial import ThermalState
from vlasov_circuits.model.scheme import Spectral
from vlasov_circuits.model.state import initial_values


def demo(**changes):
    settings = {"grid.scheme": "spectral", "grid.position_points": 16, "grid.velocity_points": 64}
    return load_problem("demo", settings | {key.replace("__", "."): value for key, value in changes.items()})


def test_it_converges_to_the_continuum_at_second_order():
    problems = [demo(time__steps=steps) for steps in (1, 2, 4, 8)]
    # The value is from a quadrature over the exact characteristics.
    errors = np.array([solved_power(one) / 9.841949e-4 - 1 for one in problems])
    assert errors[1:-1] / errors[2:] == pytest.approx(4, rel=0.1)
    assert abs(errors[-1]) < 2e-5


def test_it_is_the_definition_written_out():
    problem = random_problem(2, 4, 8, durations=(0.3, 0.2), members=2, scheme=Spectral(2, (4, 6)))
    grid, f = problem.grid, initial_values(problem)
    k, eta = (
        2 * np.pi * np.fft.fftfreq(*axis) for axis in ((4, grid.position_step), (8, grid.velocity_step))
    )
    kx, ky, u, v = np.meshgrid(k, k, grid.velocities(), grid.velocities(), indexing="ij")

    def turn(f, axes, phase):
        return np.fft.ifftn(np.exp(-1j * phase) * np.fft.fftn(f, axes=axes), axes=axes)

    for index, (step, levels) in enumerate([(0.15, 7), (0.1, 31)]):
        force = problem.force.table(index)[..., None, None]
        force = np.round(force / np.abs(force).max() * levels) * np.abs(force).max() / levels
        for _ in range(2):
            f = turn(f, (1, 2), step / 2 * (kx * u + ky * v))
            f = turn(f, (3, 4), step * (force[:, 0] * eta[:, None] + force[:, 1] * eta))
            f = turn(f, (1, 2), step / 2 * (kx * u + ky * v))
    np.testing.assert_allclose(solve(problem), f, atol=1e-12)


def test_a_bulk_velocity_shifts_a_resolved_profile():
    problem = demo()
    flow = np.random.default_rng(0).uniform(-0.2, 0.2, (1, 16))
    initial = ThermalState(problem.grid, "maxwell", (0.1,), (), None, flow)
    expected = np.exp(-((problem.grid.velocities() - flow.T) ** 2) / 0.02)
    np.testing.assert_allclose(initial_values(replace(problem, initial=initial))[0], expected, atol=1e-10)


def test_wrapped_mass_and_recurrence_are_reported():
    assert solve_with_warnings(demo())[1] == initial_warnings(demo()) == []
    # Where the force is above 5, which is most of the box, its one kick takes the mass over the edge.
    (warning,) = solve_with_warnings(demo(force__amplitude=-20.0))[1]
    assert "crossed an edge" in warning
    assert 75 < float(warning.split()[1].rstrip("%")) < 90
    (warning,) = initial_warnings(demo(time__duration=65.0))
    assert "k Δv T is 2π" in warning


def test_prepare_keeps_the_scheme(tmp_path):
    problem = demo(time__slices=2, time__steps=3, force__bits=[4, 7])
    assert load_problem(prepare(problem, tmp_path)).scheme == problem.scheme == Spectral(3, (4, 7))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid__scheme": "central", "time__steps": 2}, "time.steps applies only"),
        ({"grid__scheme": "central", "force__bits": 8}, "force.bits applies only"),
        ({"grid__scheme": "central", "force__bits": 0}, "force.bits applies only"),
        ({"grid__scheme": "upwind"}, "grid.scheme"),
        ({"force__bits": 1}, "from 2 to"),
        ({"force__bits": [4, 4]}, "2 values for 1 slices"),
        ({"time__steps": 0}, "time.steps"),
        ({"time__steps": 10**7}, "1,000,000 in all"),
    ],
)
def test_settings_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        demo(**changes)
