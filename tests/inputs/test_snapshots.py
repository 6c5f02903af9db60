"""Snapshots and density cubes, against the analytic force of a plane wave."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jv
from snapshot_writers import (
    BOX,
    HEIGHT,
    HUBBLE,
    OMEGA,
    PHASE,
    assert_wave,
    load,
    wave,
    wave_force,
    write_binary,
    write_hdf5,
)

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.problem_file import load_problem

PUBLIC = Path(__file__).parents[3] / "shared/data"


@pytest.mark.parametrize(
    ("order", "labels", "box"), [("<", False, 5e4), (">", False, 5e4), ("<", True, 50), (">", True, 50)]
)
def test_gadget_binary(order, labels, box, tmp_path):
    problem = load(write_binary(tmp_path / "snap", {1: wave()}, box, order=order, labels=labels))
    assert_wave(problem)
    assert f"inferred to be {'Mpc/h' if box == 50 else 'kpc/h'}" in " ".join(problem.notes)


@pytest.mark.parametrize("code", ["gadget4", "gadget4 without h", "arepo", "swift"])
def test_hdf5(code, tmp_path):
    assert_wave(load(write_hdf5(tmp_path / "snap.hdf5", code, wave())))


@pytest.mark.parametrize("suffix", ["", ".hdf5"])
def test_a_snapshot_in_several_files(suffix, tmp_path):
    for index, half in enumerate(np.split(wave(), 2)):
        path = tmp_path / f"snap.{index}{suffix}"
        write_hdf5(path, "gadget4", half, files=2) if suffix else write_binary(path, {1: half}, files=2)
    for name in ("snap", "snap.*", f"snap.1{suffix}"):
        assert_wave(load(tmp_path / name))
    path.unlink()
    with pytest.raises(InputError, match=r"snap\.1.* is missing"):
        load(tmp_path / f"snap.0{suffix}")


@pytest.mark.parametrize(("order", "labels"), [("<", False), (">", True)])
def test_types_are_weighted_by_mass_and_neutrinos_left_out(order, labels, tmp_path):
    # Gas and stars, with three quarters of the mass, pull one way, and dark matter the other.
    particles = {0: wave(HEIGHT), 1: wave(-HEIGHT), 2: np.zeros((99, 3)), 4: wave(HEIGHT)}
    path = write_binary(
        tmp_path / "snap", particles, order=order, labels=labels, masses={0: 2.5, 2: 0.1, 4: 0.5}
    )
    assert load(path).force.table(0)[0] == pytest.approx(wave_force() / 2, abs=0.5)
    assert_wave(load(path, force__particle_types=[0, 4]))


def test_a_mass_block_belongs_to_the_types_without_a_mass_in_the_header(tmp_path):
    path = write_binary(tmp_path / "snap", {0: wave(-HEIGHT), 1: wave()}, masses={1: 3.0})
    assert load(path).force.table(0)[0] == pytest.approx(wave_force() / 2, abs=0.5)


def test_units_are_not_guessed(tmp_path):
    path = write_binary(tmp_path / "snap", {1: wave()}, 2000.0)
    with pytest.raises(InputError, match=r"force\.length_unit"):
        load(path)
    assert load(path, force__length_unit="MPC").grid.box_size == pytest.approx(2000 * HUBBLE)
    assert_wave(load(path, grid__box_size=BOX))
    write_binary(path, {1: wave()}, 2000.0, masses={1: OMEGA * 27.75 * 2**3 / len(wave())})
    assert load(path).grid.box_size == 2


def test_a_header_of_zeros(tmp_path):
    path = write_binary(tmp_path / "snap", {1: wave()}, zeros=True)
    with pytest.raises(InputError, match=r"grid\.box_size.*cosmology\.omega_matter"):
        load(path)
    with pytest.raises(InputError, match=r"does not fit grid\.box_size"):
        load(path, grid__box_size=200, cosmology__omega_matter=OMEGA)
    assert_wave(load(path, grid__box_size=BOX, cosmology__omega_matter=OMEGA))


def test_damaged_snapshots_are_refused(tmp_path):
    for path in (write_binary(tmp_path / "a", {1: wave()}), write_hdf5(tmp_path / "b", "swift", wave())):
        data = path.read_bytes()
        for length in (0, 100, 264, 5000):
            path.write_bytes(data[:length])
            with pytest.raises(InputError, match=r"truncated|not a Gadget"):
                load(path)
    with pytest.raises(InputError, match="states the box size 1e-200"):
        load(write_binary(tmp_path / "d", {1: wave()}, 1e-200))
    with pytest.raises(InputError, match="NaN"):
        load(write_hdf5(tmp_path / "c", "swift", wave() * np.nan))


@pytest.mark.parametrize("kind", ["hdf5", "format 1", "format 2"])
def test_a_cut_out_is_refused(kind, tmp_path):
    path, particles = tmp_path / "snapshot", wave()
    if kind == "hdf5":
        with h5py.File(write_hdf5(path, "gadget4", particles), "a") as file:
            file["Header"].attrs["NumPart_Total"] = [0, 2 * len(particles)]
    else:
        content = write_binary(path, {1: particles}, order=">", labels=kind == "format 2").read_bytes()
        start = 104 + 16 * (kind == "format 2")
        path.write_bytes(content[:start] + struct.pack(">i", 2 * len(particles)) + content[start + 4 :])
    with pytest.raises(InputError, match=f"total of {2 * len(particles):,} particles of type 1"):
        load(path)


def test_epochs_and_realisations(tmp_path):
    for name, sign in (("a", 1), ("b", -1)):
        for redshift in (0, 3):
            write_binary(
                tmp_path / f"{name}{redshift}", {1: wave(sign * HEIGHT / (1 + redshift))}, z=redshift
            )
    # With Ωm = 1 the wave grows as a, so the whole kick is ∫ a · a ds.
    problem = load(tmp_path / "*", time__duration=None, time__slices=5, cosmology__omega_matter=1)
    assert sum(problem.durations) == pytest.approx(2 / 100 * (2 - 1))
    kick = sum(duration * problem.force.table(index) for index, duration in enumerate(problem.durations))
    expected = wave_force(0) / OMEGA * quad(lambda a: a**2 / (100 * a**1.5), 0.25, 1)[0]
    assert kick == pytest.approx(np.stack([expected, -expected]), abs=1e-3 * expected.max())
    with pytest.raises(InputError, match=r"time\.duration"):
        load(tmp_path / "a0", time__duration=None)
    with pytest.raises(InputError, match="one file at every redshift"):
        load([tmp_path / name for name in ("a0", "a3", "b0")])


def test_fine_structure_does_not_alias(tmp_path):
    # On four points, harmonic 5 of the box would look like the first.
    positions = wave(0)
    positions[:, 1] += 0.5 / (10 * np.pi) * np.sin(10 * np.pi * positions[:, 1])
    assert (
        max(load(write_binary(tmp_path / "snap", {1: positions})).force.maxima(0)) < 0.01 * wave_force().max()
    )


@pytest.mark.parametrize(("points", "mean"), [(24, 0), (15, 7.0)])
def test_density_cubes(points, mean, tmp_path):
    y = np.arange(points)[:, None] / points * np.ones((points,) * 3)
    contrast = 2 * jv(1, HEIGHT) * np.cos(2 * np.pi * y + PHASE) + 0.5 * np.cos(10 * np.pi * y)
    np.save(tmp_path / "cube.npy", mean * (1 + contrast) if mean else contrast)
    overrides = {"force.paths": tmp_path / "cube.npy", "force.redshifts": 1, "cosmology.omega_matter": OMEGA}
    assert_wave(load_problem("cube", overrides))
    np.save(tmp_path / "cube.npy", contrast + 0.2)
    with pytest.raises(InputError, match=r"force\.quantity"):
        load_problem("cube", overrides)
    assert_wave(load_problem("cube", {**overrides, "force.quantity": "contrast"}))


def test_fewer_dimensions_take_the_projection(tmp_path):
    problem = load(write_binary(tmp_path / "snap", {1: wave()}), grid__dimensions=2, target__mode=[0, 1])
    assert problem.force.table(0)[0] == pytest.approx(wave_force()[:2, :, :, 0], abs=0.5)


@pytest.mark.skipif(not PUBLIC.exists(), reason="other people's snapshots are not part of the repository")
def test_public_snapshots():
    folder = PUBLIC / "snapshots"
    problem = load(folder / "disperse_z0/simu_32_id.gad", grid__position_points=8)
    cloud_in_cell = np.load(PUBLIC / "forces/force_8.npy")
    assert problem.grid.box_size == 50
    assert np.corrcoef(problem.force.table(0).ravel(), cloud_in_cell.ravel())[0, 1] > 0.95
    assert load(folder / "format2_multifile/test_g2_snap").grid.box_size == 3
    orders = load(folder / "gadget2_ic/*endian.dat", grid__box_size=50, cosmology__omega_matter=0.3)
    assert np.array_equal(*orders.force.table(0))
    zoom = [
        load(folder / "genetic_zoom/zoom.gadget", force__particle_types=types) for types in (None, [0, 2, 5])
    ]
    assert np.array_equal(zoom[0].force.table(0), zoom[1].force.table(0))
