"""From cubes of CAMB's cold matter to CAMB's neutrinos, with and without the physics that can be left out."""

import numpy as np
import pytest
from universes import REDSHIFTS, solved_power, tables

import vlasov_circuits as vc
from vlasov_circuits.inputs.locations import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::vlasov_circuits.PhysicsWarning")

NEUTRINOS, COLD = 5, 7
KEYS = {"time.start_redshift": 127, "cosmology.self_gravity": True}
LATE = (3, 2, 1, 0.5, 0)


def camb(column, redshift, k):
    table = np.loadtxt(EXAMPLES / f"data/camb_z{redshift:g}.dat")
    return np.exp(np.interp(np.log(k), *np.log(table[:, [0, column]].T)))


def cubes(k, redshifts=LATE, overrides=(), points=8, cold=camb):
    wave = 0.01 * np.cos(2 * np.pi * np.arange(points) / points) / cold(COLD, 0, k)
    sizes = {"dimensions": 1, "position_points": 8, "velocity_points": 64, "box_size": 2 * np.pi / k}
    sections = {
        "grid": sizes | {"scheme": "spectral"},
        "force": {
            "kind": "density",
            "paths": [wave * cold(COLD, z, k) for z in redshifts],
            "redshifts": redshifts,
        },
        "cosmology": {"omega_matter": 0.32, "hubble": 0.67, "neutrino_masses": [0.15] * 3},
        "target": {"mode": [1]},
        "accuracy": {"relative": 0.01},
    }
    return vc.load_problem(sections, overrides)


def error(problem, redshift=0, reference=camb):
    k = problem.grid.fundamental_wavenumber
    truth = (0.005 * reference(NEUTRINOS, redshift, k) / reference(COLD, 0, k)) ** 2
    return solved_power(problem) / truth - 1


@pytest.mark.parametrize("k", [0.02, 0.05, 0.1, 0.2])
def test_both_keys_give_cambs_power(k):
    assert abs(error(cubes(k, overrides=KEYS))) < 0.007


def test_unequal_masses_give_cambs_power():
    def normal(column, redshift, k):
        table = tables("normal")[REDSHIFTS.index(redshift)]
        return np.exp(np.interp(np.log(k), *np.log(table[:, [0, column]].T)))

    problem = cubes(0.04, overrides=KEYS | {"cosmology.neutrino_masses": [0, 0.009, 0.05]}, cold=normal)
    assert abs(error(problem, reference=normal)) < 0.02


@pytest.mark.parametrize(
    ("k", "keys"), [(0.02, {}), (0.1, {}), (0.1, {"time.start_redshift": 49}), (0.2, {})]
)
def test_the_model_error_is_the_real_one(k, keys):
    problem = cubes(k, overrides=keys)
    result = vc.solve(problem)
    assert result.model_error == pytest.approx(error(problem), abs=0.01)
    (warning,) = [text for text in result.warnings if "leaves out" in text]
    assert "cosmology.self_gravity" in warning or k < 0.1
    assert ("time.start_redshift" in warning) == (not keys) or k > 0.1
    assert "Model's error" in repr(result)


def test_there_is_no_model_error_without_a_history():
    assert vc.solve("demo").model_error is None
    assert vc.load_problem("cube").continuum.model_error(0.1) is None


def test_one_snapshot_is_carried_back():
    assert abs(error(cubes(0.05, (0,), KEYS))) < 0.007


@pytest.mark.parametrize("redshift", [1, 5])
def test_an_earlier_end_gives_that_redshifts_power(redshift):
    problem = cubes(0.05, overrides=KEYS | {"time.end_redshift": redshift})
    assert abs(error(problem, redshift)) < 0.015
    assert problem.continuum.redshift == redshift
    cold = 0.005 * camb(COLD, redshift, 0.05) / camb(COLD, 0, 0.05)
    assert problem.continuum.cold_matter(0, 8)[1] == pytest.approx(cold, rel=2e-3)


def test_the_continuum_and_a_prepared_file_see_the_same_force(tmp_path):
    problem = cubes(0.1, overrides=KEYS)
    result = vc.solve(problem)
    assert abs(result.discretisation_error) < 0.003 and not result.warnings
    assert not any("later" in note for note in problem.notes)
    prepared = vc.solve(vc.prepare(problem, tmp_path))
    assert prepared.reference_value == pytest.approx(result.reference_value, rel=1e-9)


def test_a_bound_force_that_starts_early_has_no_initial_tables(tmp_path):
    early = vc.load_problem("survey", {"time.start_redshift": 49, "grid.position_points": 64})
    for problem in (early, vc.load_problem(vc.prepare(early, tmp_path))):
        assert not (problem.initial.has_contrast or problem.initial.has_bulk_velocity or problem.has_data)


@pytest.mark.parametrize(("window", "order"), [("ngp", 1), ("cic", 2), ("tsc", 3), ("pcs", 4)])
def test_a_window_is_divided_out(window, order):
    plain, windowed = cubes(0.1, points=4), cubes(0.1, overrides={"force.window": window}, points=4)
    assert windowed.force.table(3) == pytest.approx(plain.force.table(3) / np.sinc(1 / 4) ** order)
    assert any("force.window" in note for note in plain.notes)
    assert not any("window" in note for note in (*windowed.notes, *cubes(0.1, points=64).notes))


@pytest.mark.parametrize("redshifts", [LATE[::-1], (3, 2, 0.5, 1, 0), (0.25, 0.33, 0.5, 0.67, 1)])
def test_structure_that_does_not_grow_as_the_redshifts_say_is_warned_of(redshifts):
    assert not cubes(0.05).continuum.input_warnings
    result = vc.solve(cubes(0.05, overrides={"force.redshifts": redshifts}), grid=False)
    assert "does not grow as the redshifts say" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        ("camb", {"cosmology.self_gravity": True}, "includes their neutrinos already"),
        ("camb", {"time.start_redshift": 5}, "later than the input's first redshift, 10"),
        ("camb", {"time.end_redshift": 20}, "must be after the start"),
        ("camb", {"time.end_redshift": 1, "time.duration": 0.01}, "not both"),
        (
            "camb",
            {"time.start_redshift": 49, "initial.kind": "fermi-dirac", "initial.contrast": np.zeros(32)},
            "no table",
        ),
        ("cube", {"cosmology.self_gravity": True, "cosmology.hubble": None}, "needs cosmology.hubble"),
        ("demo", {"time.start_redshift": 49}, "needs a force that has redshifts"),
    ],
)
def test_keys_that_do_not_apply_are_refused(name, overrides, cause):
    with pytest.raises(vc.InputError, match=cause):
        vc.load_problem(name, overrides)


def test_a_summed_mass_contradicts_the_tables():
    assert not vc.load_problem("camb").warnings
    assert "not their sum" in vc.load_problem("camb", {"cosmology.neutrino_masses": [0.45]}).warnings[0]


def test_a_band_that_passes_nyquist_is_warned_of():
    result = vc.solve(cubes(0.1, overrides={"target.band": [0.05, 0.85]}))
    assert any("Nyquist" in text for text in result.warnings)


def test_a_seed_that_changes_with_the_grid_is_noted():
    plane = {"grid.dimensions": 2, "grid.position_points": 8, "target.mode": [1, 0], "force.amplitude": None}
    assert any("seed_points" in note for note in vc.load_problem("camb", plane).notes)
    assert not any(
        "seed_points" in note for note in vc.load_problem("camb", plane | {"force.seed_points": 8}).notes
    )
