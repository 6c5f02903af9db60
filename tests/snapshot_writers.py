"""Snapshots of a plane wave, whose force is known."""

import struct

import h5py
import numpy as np
import pytest
from scipy.special import jv

from vlasov_circuits.inputs.problem_file import load_problem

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
