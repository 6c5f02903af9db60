"""How reading scales: the memory for a 256³ force table, and the time for ten times the particles.

python benchmarks/cosmology_scaling.py

Linux only: it reads the process's counters in /proc.
"""

import multiprocessing
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import h5py
import numpy as np

import vlasov_circuits
from vlasov_circuits.inputs.problem_file import load_problem

POINTS, SLICES = 256, 4
SLICE_BYTES = 3 * POINTS**3 * 4
SIZES = {"grid.position_points": POINTS, "time.slices": SLICES}


def counter(file: str, name: str) -> int:
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self", file).read_text())[0])


def cost(overrides: dict[str, object]) -> tuple[int, int]:
    """The peak memory and the bytes read, for one estimate."""
    vlasov_circuits.estimate(load_problem("production", overrides))
    return 1024 * counter("status", "VmHWM"), counter("io", "rchar")


def cost_in_new_process(overrides: dict[str, object]) -> tuple[int, int]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(cost, overrides).result()


def table_ratios(folder: Path, fortran: bool) -> tuple[float, float]:
    """Memory above a bound force's in slices, and the number of passes over the file."""
    path, shape = folder / "force.npy", (SLICES, 3, POINTS, POINTS, POINTS)
    table = np.lib.format.open_memmap(path, "w+", np.float32, shape, fortran_order=fortran)
    np.random.default_rng(0).random(dtype=np.float32, out=table.reshape(-1, order="A"))
    table.flush()
    baseline = cost_in_new_process(SIZES)
    memory, read = cost_in_new_process({**SIZES, "force.kind": "table", "force.path": path})
    return (memory - baseline[0]) / SLICE_BYTES, (read - baseline[1]) / (SLICES * SLICE_BYTES)


def snapshot_seconds(folder: Path, particles: int) -> float:
    """The best of three times from a Gadget-4 snapshot to the force on 32³ points."""
    path = folder / "snapshot.hdf5"
    with h5py.File(path, "w") as file:
        header = {"BoxSize": 50.0, "Redshift": 0.0, "MassTable": [0, 1.0], "UnitLength_in_cm": 3.085678e24}
        file.create_group("Header").attrs.update(header)
        file["PartType1/Coordinates"] = 50 * np.random.default_rng(0).random((particles, 3), np.float32)
    times = []
    for _ in range(3):
        # An unchanged file would not be read again.
        path.touch()
        start = time.process_time()
        overrides = {"force.kind": "snapshots", "force.paths": path, "grid.position_points": 32}
        load_problem("cube", overrides).force.maxima(0)
        times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    met = True
    with tempfile.TemporaryDirectory() as name:
        few, many = (snapshot_seconds(Path(name), count) for count in (10**6, 10**7))
        print(f"10⁶ particles {few:.2f} s, 10⁷ particles {many:.2f} s: ratio {many / few:.1f} (at most 12)")
        met &= many / few <= 12
        for fortran in (False, True):
            memory, passes = table_ratios(Path(name), fortran)
            order = "Fortran" if fortran else "C"
            print(
                f"256³ table, {order} order: {memory:.2f} slices of memory (at most 2), {passes:.2f} passes"
            )
            met &= memory <= 2 and passes < 1.05
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
