"""Write `stored/`, except its problem files. Run it only with release 0.1.0 (commit 511170d) on the path."""

import io
import json
import os
import shutil
import warnings
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

import vlasov_circuits as vc
from vlasov_circuits import cli

ESTIMATES = [
    ("demo", {}),
    ("production", {}),
    ("production", {"encoding": "sparse", "method": "qsvt"}),
    ("problems/sine.toml", {"encoding": "sparse", "memory": "qram", "rotations": "synthesis"}),
    ("problems/table.toml", {"method": "qsvt", "rotations": "gradient"}),
    ("problems/bound.toml", {"max_qubits": 400, "initial_state": "scalable"}),
    ("problems/survey.toml", {"memory": "qrom", "initial_state": "table"}),
    ("problems/snapshots.toml", {}),
    ("problems/density.toml", {}),
    ("problems/linear.toml", {}),
    ("prepared/problem.toml", {}),
]
RUNS = [f"problems/{name}.toml" for name in ("sine", "table", "snapshots", "density", "linear")]
COMMANDS = [
    "example",
    "example demo",
    "run sine.toml --seed 2 --sampling rotation --output out --threads 1 --device CPU --precision double"
    " --aer max_memory_mb=1000 --set accuracy.absolute=0.03",
    "run sine.toml --seed 2 --sampling circuit --set accuracy.absolute=0.1 --precision single",
    "estimate sine.toml --output out --encoding sparse --method qsvt --memory qrom --max-qubits 500"
    " --rotations gradient --initial-state table",
    "estimate sine.toml --physical",
    "verify sine.toml --seed 1 --set accuracy.absolute=0.3 --set time.duration=0.01 --rotations synthesis",
    "export sine.toml --part row-oracle --level clifford-t --output out/row.qasm",
    "export sine.toml --part block-encoding --level toffoli --output out/query.qpy",
    "draw sine.toml --part readout --depth 1 --output out/readout.txt",
    "prepare density.toml --output out",
]


def write_data(folder):
    rng = np.random.default_rng(0)
    np.save(folder / "force.npy", rng.normal(size=(2, 2, 1, 4)).astype("f4"))
    np.save(folder / "cube.npy", rng.uniform(0.5, 1.5, (4, 4, 4)).astype("f4"))
    np.savez(folder / "start.npz", contrast=rng.uniform(-0.3, 0.3, 4), flow=rng.uniform(-0.1, 0.1, (1, 4)))
    with h5py.File(folder / "state.h5", "w") as file:
        file["f"] = rng.uniform(0.5, 1.5, (2, 4, 4))
    with h5py.File(folder / "snapshot.hdf5", "w") as file:
        file["PartType1/Coordinates"] = rng.uniform(0, 50, (64, 3)).astype("f4")
        file.create_group("Header").attrs.update(
            BoxSize=50.0, Redshift=1.0, Time=0.5, NumFilesPerSnapshot=1, MassTable=[0, 2.0]
        )
        file["Header"].attrs.update(NumPart_ThisFile=[0, 64], NumPart_Total=[0, 64])
    k = np.geomspace(1e-3, 10, 12)
    for redshift in (1, 0):
        cold = -1e5 * k**2 / (1 + (k / 0.02) ** 2) / (1 + redshift)
        table = np.column_stack([k, 1e-3 * cold, 0.9 * cold, cold, cold / (1 + k / 0.05)])
        np.savetxt(folder / f"transfer_{1 - redshift}.dat", table, "%.5e")


def brief(record):
    """The record with one row of each breakdown, and one check, since the rest have the same keys."""
    for name in record.keys() & {"breakdown", "total_breakdown"}:
        record[name] = {row: counts for row, counts in record[name].items() if row == "force lookups"}
    if "checks" in record:
        del record["checks"][1:]
    return record


def command_record(command):
    """A command, what it printed and the files that it wrote."""
    with TemporaryDirectory() as folder, chdir(shutil.copytree("problems", folder, dirs_exist_ok=True)):
        with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
            cli.main([*command.split(), "--json"])
        return [command, brief(json.loads(printed.getvalue())), sorted(map(str, Path().glob("out/*")))]


def main():
    warnings.simplefilter("ignore")
    os.chdir(Path(__file__).parent / "stored")
    write_data(Path("problems"))
    for folder in ("prepared", "sweep-estimate", "sweep-run"):
        shutil.rmtree(folder, ignore_errors=True)
    vc.prepare("problems/linear.toml", "prepared")
    vc.sweep("problems/table.toml", {"max_qubits": [None, 200]}, "sweep-estimate", workers=1)
    vc.sweep(
        "problems/sine.toml", {"target.mode": [[1], [-1]]}, "sweep-run", command="run", seed=3, workers=1
    )
    for picture in Path().glob("sweep-*/*.png"):
        picture.unlink()
    records = {
        "estimates": [
            [source, options, brief(vc.estimate(source, vc.Options(**options)).as_dict())]
            for source, options in ESTIMATES
        ],
        "runs": [[source, vc.run(source, seed=1).as_dict()] for source in ("demo", *RUNS)],
        "commands": list(map(command_record, COMMANDS)),
    }
    for name, lines in records.items():
        Path(f"{name}.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))


if __name__ == "__main__":
    main()
