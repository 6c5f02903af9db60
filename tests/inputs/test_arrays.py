"""Array files of every format and layout, whole and damaged."""

import pickle
import tracemalloc

import h5py
import numpy as np
import pytest

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs.arrays import open_array
from vlasov_circuits.inputs.problem_file import load_problem
from vlasov_circuits.model.force import TableForce
from vlasov_circuits.model.grid import Grid


def save(folder, layout, values):
    if layout.startswith("hdf5"):
        with h5py.File(folder / "a.h5", "w") as file:
            file["other"] = [1.0]
            file.create_dataset(
                "run/force", data=values, chunks=(1, 2, 2, 20, 32, 7) if "chunks" in layout else None
            )
        return "a.h5:/run/force"
    if layout == "npz":
        np.savez(folder / "a.npz", force=values)
        return "a.npz"
    np.save(folder / "a.npy", np.asfortranarray(values) if layout == "fortran" else values.astype(layout))
    return "a.npy"


@pytest.mark.parametrize("layout", ["<f8", ">f4", "<i2", "fortran", "npz", "hdf5", "hdf5 chunks"])
def test_layouts_are_streamed_to_the_same_force(layout, tmp_path):
    values = np.random.default_rng(0).normal(0, 3000, (2, 3, 3, 32, 32, 32)).round()
    values[:, 2] = values[:, 0]
    force = TableForce(Grid(3, 32, 2, 1.0, 1.0), open_array(save(tmp_path, layout, values), tmp_path))
    for index in range(3):
        assert np.array_equal(force.table(index), values[:, index])
        assert force.maxima(index) == tuple(np.abs(values[:, index]).max(axis=(0, 2, 3, 4)))
    assert force.source(0) == force.source(2) != force.source(1)


def test_a_large_table_is_read_only_when_needed_and_never_whole(tmp_path):
    values = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", float, (1, 3, 128, 128, 128))
    values[0, 2, 127, 3, 1] = np.nan
    values.flush()
    force = TableForce(Grid(3, 128, 2, 1.0, 1.0), open_array("a.npy", tmp_path))
    tracemalloc.start()
    with pytest.raises(InputError, match=r"NaN at index \[0, 2, 127, 3, 1\]"):
        force.maxima(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 4


def truncate(path):
    np.save(path, np.ones((1, 1, 64)))
    path.write_bytes(path.read_bytes()[:-9])


def two_arrays(path):
    with path.open("wb") as stream:
        np.savez(stream, first=[1.0], second=[2.0])


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: np.save(path, np.ones((1, 1, 32))), r"shape \(1, 1, 32\).*slices, 1, 64"),
        (lambda path: np.save(path, np.ones((0, 1, 64))), "shape"),
        (lambda path: np.save(path, 1.0), "shape"),
        (lambda path: np.save(path, np.full((1, 1, 64), np.nan)), "NaN"),
        (lambda path: np.save(path, np.full((1, 1, 64), -np.inf)), "finite"),
        (lambda path: np.save(path, np.ones((1, 1, 64), complex)), "real numbers"),
        (lambda path: np.save(path, np.array([{}])), "pickled"),
        (lambda path: path.write_bytes(pickle.dumps(np.ones(3))), "pickle"),
        (lambda path: path.write_bytes(b"\x93NUMPY\x01\x00\x76\x00{'descr"), "truncated"),
        (lambda path: path.write_bytes(b"PK\x03\x04 cut short"), "truncated"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_text("1 2 3 4 5"), "not a .npy"),
        (lambda path: path.mkdir(), "directory"),
        (truncate, "truncated"),
        (two_arrays, "several arrays.*first, second"),
    ],
)
def test_bad_arrays_are_refused(write, message, tmp_path):
    write(tmp_path / "a.npy")
    with pytest.raises(InputError, match=message):
        load_problem("demo", {"force.kind": "table", "force.path": tmp_path / "a.npy"})


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("path", np.zeros((64, 64)), "initial state is zero"),
        ("path", np.arange(2)[:, None, None] * np.ones((64, 64)), "member 0 is zero"),
        ("contrast", -np.ones(64), "initial state is zero"),
        ("contrast", np.linspace(-2, 2, 64), "negative density"),
        ("bulk_velocity", np.full((1, 64), 1e3), "initial state is zero"),
        ("bulk_velocity", np.ones(64), "shape"),
    ],
)
def test_bad_initial_states_are_refused(key, values, message, tmp_path):
    np.save(tmp_path / "a.npy", values)
    overrides = {
        "initial.kind": "table" if key == "path" else "maxwell",
        f"initial.{key}": tmp_path / "a.npy",
    }
    with pytest.raises(InputError, match=message):
        problem = load_problem("demo", overrides)
        problem.initial.values(problem.grid)


def test_slices_and_members_must_agree(tmp_path):
    np.save(tmp_path / "force.npy", np.ones((3, 2, 1, 64)))
    np.save(tmp_path / "contrast.npy", np.zeros((2, 64)))
    table = {"force.kind": "table", "force.path": tmp_path / "force.npy"}
    problem = load_problem("demo", table)
    assert (problem.members, problem.member_bits, problem.durations) == (3, 2, (0.1, 0.1))
    with pytest.raises(InputError, match="2 slices"):
        load_problem("demo", {**table, "time.slices": 3})
    with pytest.raises(InputError, match="members differ"):
        load_problem("demo", {**table, "initial.contrast": tmp_path / "contrast.npy"})
