"""Snapshots and density cubes, against the analytic force of a plane wave."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jv

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.problem_file import load_problem

PUBLIC = Path(__file__).parents[3] / "shared/data"
OMEGA, HUBBLE, BOX, HEIGHT, PHASE = 0.3, 0.7, 50.0, 0.05, 0.4
KPC = 3.085678e21
GRAVITY = 1.5 * OMEGA * 100**2


def wave(height=HEIGHT):
    """Positions in units of the box, with δ ≈ height · cos(2πy + PHASE)."""
    lattice = np.stack(np.meshgrid(*(np.arange(n) / n for n in (8, 64, 8)), indexing="ij"), -1).reshape(-1, 3)
    lattice[:, 1] -= height / (2 * np.pi) * np.sin(2 * np.pi * lattice[:, 1] + PHASE)
    return lattice % 1


def wave_force(redshift=1.0):
    # The displaced lattice has harmonics 2 J_n(n · height), and 4 points resolve only the first.
    force = np.zeros((3, 4, 4, 4))
    pull = -2 * jv(1, HEIGHT) * np.sin(2 * np.pi * np.arange(4) / 4 + PHASE) * BOX / (2 * np.pi)
    force[1] = (GRAVITY / (1 + redshift) * pull)[:, None]
    return force


def write_binary(
    path, particles, box=BOX * 1e3, *, order="<", labels=False, files=1, zeros=False, masses=None, z=1.0
):
    """`particles` maps a type to positions. `masses` maps a type to the mass that its particles carry."""

    def record(label, data):
        length = struct.pack(order + "i", len(data))
        label = struct.pack(order + "i4sii", 8, label, len(data) + 8, 8) if labels else b""
        return label + length + data + length

    masses = masses or {}
    counts = [len(particles.get(kind, ())) for kind in range(6)]
    table = [float(kind in particles and kind not in masses) for kind in range(6)]
    cosmology = [0] * 4 if zeros else [box, OMEGA, 1 - OMEGA, HUBBLE]
    totals = [count * files for count in counts]
    header = struct.pack(
        order + "6i6d2d2i6i2i4d", *counts, *table, 1 / (1 + z), z, 0, 0, *totals, 0, files, *cosmology
    )
    positions = (np.concatenate([particles[kind] for kind in sorted(particles)]) * box).astype(order + "f4")
    data = record(b"HEAD", header.ljust(256, b"\0")) + record(b"POS ", positions.tobytes())
    data += record(b"VEL ", bytes(positions.nbytes)) + record(b"ID  ", bytes(4 * len(positions)))
    if masses:
        own = np.concatenate([np.full(counts[kind], masses[kind]) for kind in sorted(masses)])
        data += record(b"MASS", own.astype(order + "f4").tobytes())
    path.write_bytes(data)
    return path


def write_hdf5(path, code, positions, files=1):
    box = {"gadget4": BOX, "arepo": BOX * 1e3}.get(code, BOX / HUBBLE)
    cosmology = {"Omega0": OMEGA, "HubbleParam": HUBBLE}
    common = {"BoxSize": box, "Redshift": 1.0, "Time": 0.5, "NumFilesPerSnapshot": files}
    groups = {
        "gadget4": {
            "Header": {**common, "MassTable": [0, 2.0], "NumPart_ThisFile": [0, len(positions)]},
            "Parameters": {**cosmology, "UnitLength_in_cm": 1e3 * KPC, "Hubble": 100.0},
        },
        "gadget4 without h": {
            "Header": {**common, "MassTable": [0, 2.0]},
            "Parameters": {**cosmology, "UnitLength_in_cm": 1e3 * KPC, "Hubble": 70.0, "HubbleParam": 1.0},
        },
        "arepo": {
            "Header": {**common, **cosmology, "UnitLength_in_cm": KPC, "MassTable": [0, 2.0, 0.01, 0, 0, 0]}
        },
        "swift": {
            "Header": {"Code": "SWIFT", "BoxSize": [box] * 3, "Redshift": [1.0], "Time": [0.006]},
            "Cosmology": {"Omega_cdm": [0.25], "Omega_b": [0.05], "h": [HUBBLE], "Scale-factor": [0.5]},
            "Units": {"Unit length in cgs (U_L)": [1e3 * KPC]},
        },
    }[code]
    with h5py.File(path, "w") as file:
        for name, attributes in groups.items():
            file.create_group(name).attrs.update(attributes)
        file["PartType1/Coordinates"] = positions * box
        # A clump of neutrinos, which would spoil the force if it were counted.
        if code == "arepo":
            file["PartType2/Coordinates"] = np.zeros((500, 3))
        if code == "swift":
            file["PartType1/Masses"] = np.ones(len(positions))
            file["PartType6/Coordinates"], file["PartType6/Masses"] = np.zeros((500, 3)), np.ones(500)
    return path


def load(paths, **changes):
    unset = dict.fromkeys(["force.redshifts", "grid.box_size", "cosmology.omega_matter", "cosmology.hubble"])
    overrides = {**unset, "force.kind": "snapshots", "force.paths": paths, "target.mode": [0, 1, 0]}
    return load_problem("cube", overrides | {key.replace("__", "."): value for key, value in changes.items()})


def assert_wave(problem):
    assert problem.grid.box_size == pytest.approx(BOX)
    assert np.abs(problem.force.table(0)[0] - wave_force()).max() < 1e-3 * wave_force().max()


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
