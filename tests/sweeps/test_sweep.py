import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

from vlasov_circuits import InputError, Options, estimate, load_problem, run, sweep
from vlasov_circuits.cli import main
from vlasov_circuits.cli.sweep import _varied
from vlasov_circuits.inputs.locations import example_text
from vlasov_circuits.sweeps import workers as sweep_workers
from vlasov_circuits.sweeps.points import plan

pytestmark = pytest.mark.filterwarnings("ignore::vlasov_circuits.errors.PhysicsWarning")
needs_signals = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

VARY = {"grid.position_points": [16, 32, 48, 64]}
KILLED = """
import json, os, signal, sys, time
from vlasov_circuits import sweep

def progress(task, done, total):
    if done == int(sys.argv[1]):
        time.sleep(float(sys.argv[2]))
        os.kill(os.getpid(), signal.SIGKILL)

sweep("demo", progress=progress, **json.loads(sys.argv[3]))
"""


def kill_after(points, pause=0, **arguments):
    """Run a sweep that is killed part-way, and wait until all its processes have gone."""
    command = [sys.executable, "-c", KILLED, str(points), str(pause), json.dumps(arguments, default=str)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            # The workers share this pipe, so it ends only when they do.
            errors = process.communicate(timeout=60)[1]
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL, errors


def tables(folder):
    return [(folder / name).read_bytes() for name in ("sweep.csv", "sweep.json")]


def read_csv(folder):
    with (folder / "sweep.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return folder, sweep("demo", VARY, folder, workers=1)


def test_each_row_is_the_estimate_of_its_point(whole):
    folder, result = whole
    rows = read_csv(folder)
    assert [row["status"] for row in rows] == ["ok", "ok", "failed", "ok"]
    assert "power of two" in rows[2]["message"] and rows[2]["total_toffoli"] == ""
    alone = estimate(load_problem("demo", {"grid.position_points": 32}))
    assert int(rows[1]["total_toffoli"]) == alone.total.toffoli
    assert int(rows[1]["logical_qubits"]) == alone.logical_qubits
    curve = result.figures()["grid.position_points"].axes[0].lines[0]
    assert curve.get_xydata()[1].tolist() == [32, alone.total.toffoli]
    assert (folder / "sweep-grid.position_points.png").read_bytes().startswith(b"\x89PNG")


@needs_signals
def test_a_killed_sweep_resumes_to_the_same_table(whole, tmp_path):
    kill_after(2, vary=VARY, directory=tmp_path, workers=1)
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.glob("points/*.json")}
    assert len(stored) == 2
    damaged = stored.popitem()[0]
    damaged.write_text(damaged.read_text().replace('"queries": ', '"queries": 1'))
    assert sweep("demo", VARY, tmp_path, workers=2).reused == 1
    assert all(path.stat().st_mtime_ns == time for path, time in stored.items())
    assert tables(tmp_path) == tables(whole[0])


@needs_signals
def test_a_killed_sweep_resumes_to_the_same_table_on_dask(whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=True,  # These are daemons, as on a real cluster.
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        kill_after(2, vary=VARY, directory=tmp_path, scheduler=cluster.scheduler_address)
        assert sweep("demo", VARY, tmp_path, scheduler=cluster.scheduler_address).reused in (1, 2)
    assert tables(tmp_path) == tables(whole[0])


@needs_signals
def test_a_busy_worker_ends_with_its_killed_parent(tmp_path):
    # The first point fails at once, and the second would take many minutes.
    vary = {"grid.position_points": [3, 1024]}
    longer = {"time.duration": 2.0}
    kill_after(1, 0.5, vary=vary, directory=tmp_path, command="run", workers=1, overrides=longer)
    assert len(list(tmp_path.glob("points/*.json"))) == 1


def test_a_crash_costs_one_point_and_a_changed_file_is_not_stored(tmp_path, monkeypatch):
    path = tmp_path / "problem.toml"
    path.write_text(example_text("demo"))

    def crash_on_gqsp(fingerprint, task):
        from vlasov_circuits.sweeps.workers import _evaluate

        if task.options["method"] == "gqsp":
            path.write_text(example_text("demo").replace("sigma = 0.1", "sigma = 0.2"))
            os._exit(7)
        return _evaluate(fingerprint, task)

    monkeypatch.setattr(sweep_workers, "_evaluate", crash_on_gqsp)
    crashed, changed = sweep(path, {"method": ["gqsp", "qsvt"]}, tmp_path, workers=1).rows
    assert crashed["message"] == "the worker process ended with EXIT(7)"
    assert "not the one the sweep began with" in changed["message"]


def test_a_later_version_reuses_points_and_says_who_made_them(whole, tmp_path, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class LaterOptions(Options):
        novelty: str = "off"

    folder, first = shutil.copytree(whole[0], tmp_path / "copy"), whole[1].versions
    for module in ("engine", "points"):
        monkeypatch.setattr(f"vlasov_circuits.sweeps.{module}.__version__", "99.0")
    monkeypatch.setattr("vlasov_circuits.sweeps.points.Options", LaterOptions)
    result = sweep("demo", VARY, folder, LaterOptions(), workers=1)
    assert result.reused == 3 and "Other versions made 3" in str(result)
    assert [point["versions"] == first for point in result.points] == [True, True, False, True]
    assert [row["version"] for row in read_csv(folder)][1:3] == [first["vlasov_circuits"], "99.0"]
    # The worker is still the present version.
    assert "version is not the one" in result.rows[2]["message"]
    off, on = (plan("demo", VARY, (), LaterOptions(novelty=n), "estimate", None)[0][2] for n in ("off", "on"))
    assert off != on


def test_the_command_runs_points_and_keeps_text_as_text(tmp_path, capsys):
    small = ["grid.position_points=8", "grid.velocity_points=8"]
    titles = ["=1+1", r"$\input{x}$<script>"]
    arguments = ["--vary", "title=" + ",".join(titles), "--vary", "target.mode=[-1]", "--run", "--seed", "5"]
    arguments += ["--set", small[0], "--set", small[1], "--workers", "1", "--output", str(tmp_path), "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(["sweep", "demo", *arguments])
    record, rows = json.loads(capsys.readouterr().out), read_csv(tmp_path)
    assert record["vary"] == {"title": titles, "target.mode": [[-1]]}
    assert [row["title"] for row in rows] == ["'=1+1", titles[1]]
    alone = run(load_problem("demo", [*small, "target.mode=[-1]"]), seed=5)
    assert float(rows[1]["estimate"]) == pytest.approx(alone.estimate, rel=1e-9)


def test_the_fingerprint_follows_every_input(tmp_path):
    path, table = tmp_path / "problem.toml", {"force.kind": "table", "force.path": "force.npy"}
    path.write_text(example_text("demo"))

    def fingerprint(overrides=table, options=None, command="estimate", seed=None):
        return plan(path, {"method": ["gqsp"]}, overrides, options or Options(), command, seed)[0][2]

    seen = [fingerprint()]
    for value in (0.0, 1.0):
        np.save(tmp_path / "force.npy", np.full((1, 1, 64), value))
        os.utime(tmp_path / "force.npy", (value, value))
        seen.append(fingerprint())
    path.write_text("# A comment changes nothing.\n" + example_text("demo"))
    assert fingerprint() == seen[-1]
    path.write_text(example_text("demo").replace("sigma = 0.1", "sigma = 0.2"))
    seen += [
        fingerprint(),
        fingerprint(table | {"time.slices": 2}),
        fingerprint(options=Options(memory="qrom")),
    ]
    seen += [fingerprint(command="run", seed=seed) for seed in (0, 1)]
    for part in range(2):
        (tmp_path / f"snapshot.{part}.hdf5").write_bytes(b"particles")
        seen.append(fingerprint({"force.kind": "snapshots", "force.paths": ["snapshot.0.hdf5"]}))
    assert len(set(seen)) == len(seen)


def test_values_are_split_outside_lists_and_strings():
    assert _varied(["target.mode=[1,0], [2,-1]", "max-qubits=500,none", "title=\"a, b\",it's,c's"]) == {
        "target.mode": [[1, 0], [2, -1]],
        "max_qubits": [500, None],
        "title": ["a, b", "it's", "c's"],
    }
    for texts in (["encoding"], ["target.mode=[1,2"], ["method=gqsp,"], ["max-qubits=1", "max_qubits=2"]):
        with pytest.raises(InputError):
            _varied(texts)


@pytest.mark.parametrize(
    ("vary", "arguments", "message"),
    [
        ({"grid.position_point": [8]}, {}, "did you mean 'position_points'"),
        ({"max-qubit": [8]}, {}, "did you mean 'max_qubits'"),
        ({"encoding": ["dense"]}, {}, "encoding must be one of"),
        ({"encoding": "sparse"}, {}, "needs a list"),
        ({"encoding": []}, {}, "needs a list"),
        ({}, {}, "at least one key"),
        ({"time.duration": [float("nan")]}, {}, "finite"),
        ({"max_qubits": range(10**30)}, {}, "limit of 10,000"),
        ({"max_qubits": range(101), "time.slices": np.arange(100)}, {}, "limit of 10,000"),
        (VARY, {"overrides": ["grid.size=3"]}, "unknown key"),
        (VARY, {"workers": 0}, "workers must be"),
        (VARY, {"command": "verify"}, "estimate, run, solve"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(vary, arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep("demo", vary, tmp_path, **arguments)
    assert not list(tmp_path.iterdir())


def test_a_scheduler_that_cannot_be_used_is_explained(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(sweep_workers, "_CONNECTION_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            sweep("demo", VARY, tmp_path, scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"pip install.*cluster"):
            sweep("demo", VARY, tmp_path, scheduler=address)


def test_physical_figures_and_the_keys_of_both_schemes(tmp_path, capsys):
    text = "sweep demo --set grid.scheme=spectral --set accuracy.relative=0.5 --vary time.steps=2 "
    text += "--vary estimator=phase --vary gate-time=50,500 --vary max-qubits=none "
    text += "--workers 1 --figure-format svg --json"
    with pytest.raises(SystemExit, match="0"):
        main([*text.split(), "--output", str(tmp_path)])
    record = json.loads(capsys.readouterr().out)
    assert (
        "spectral scheme, 2 steps" in record["description"] and "error_rate = 0.001" in record["description"]
    )
    assert record["points"][0]["result"]["options"]["estimator"] == "phase"
    assert record["vary"]["max_qubits"] == [None]
    quick, slow = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    ratio = float(slow["physical_runtime_seconds"]) / float(quick["physical_runtime_seconds"])
    assert ratio == pytest.approx(2600 / 350)
    assert (tmp_path / "sweep-gate_time.svg").exists()


def test_an_interrupted_sweep_says_how_to_resume(tmp_path):
    def interrupt(task, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        sweep("demo", {"grid.position_points": [8, 16]}, tmp_path, workers=1, progress=interrupt)
    assert "1 of 2 points" in raised.value.__notes__[0] and "same arguments" in raised.value.__notes__[0]
    assert len(list((tmp_path / "points").iterdir())) == 1
