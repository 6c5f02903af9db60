import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import vlasov_circuits
from vlasov_circuits.cli import main
from vlasov_circuits.gates.logic import And
from vlasov_circuits.inputs.locations import example_names, example_text

TINY = ["demo", "--set", "grid.position_points=4", "--set", "grid.velocity_points=4"]
TINY += ["--set", "initial.sigma=0.4", "--set", "time.duration=0.02", "--set", "accuracy.relative=0.5"]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return call


def test_run_prints_one_json_object_and_warnings_apart():
    arguments = [sys.executable, "-m", "vlasov_circuits", "run", *TINY, "--json", "--seed", "3"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    record = json.loads(done.stdout)
    assert (record["format"], record["sampling"], record["seed"]) == (1, "rotation", 3)
    assert {"estimate", "interval", "circuit_value", "reference_value", "qubits", "queries"} <= set(record)
    assert record["grover_calls"] > 0
    assert done.stderr.startswith("warning: ")


def test_a_seed_repeats_a_run(command):
    assert command("run", *TINY, "--seed", 5) == command("run", *TINY, "--seed", 5)


def test_an_option_of_aer_is_read_as_an_override_is(command):
    options = ["--aer", "method = statevector", "--aer", "fusion_enable=true", "--aer", "max_memory_mb=900"]
    record = json.loads(command("run", *TINY, *options, "--no-continuum", "--json")[1])
    assert record["aer_options"] == {"method": "statevector", "fusion_enable": True, "max_memory_mb": 900}


def test_examples_are_listed_and_printed(command):
    status, listing, _ = command("example")
    assert status == 0
    assert all(name in listing for name in example_names())
    assert command("example", "demo")[1].strip() == example_text("demo").strip()


def test_prepare_writes_a_problem_with_the_same_cost(command):
    assert command("prepare", "camb", "--output", "plain")[0] == 0
    direct, plain = (json.loads(command("estimate", p, "--json")[1]) for p in ("camb", "plain/problem.toml"))
    assert direct["preparation"] == plain["preparation"]


def test_export_reports_what_it_wrote(command, tmp_path):
    status, output, _ = command("export", *TINY, "--part", "readout", "--output", "w.qasm", "--json")
    assert (status, json.loads(output)["qubits"]) == (0, 4)
    assert (tmp_path / "w.qasm").read_text().startswith("OPENQASM 3")


def test_verify_passes_and_then_names_a_broken_block(command, monkeypatch):
    status, output, _ = command("verify", *TINY, "--json")
    checks = json.loads(output)["checks"]
    assert status == 0
    assert {check["status"] for check in checks if check["block"].startswith(("Prep", "Grover"))} == {"gates"}
    monkeypatch.setattr(And, "action", lambda self, a, b, target: (a, b, a | b))
    status, _, message = command("verify", *TINY)
    assert status == 1
    assert "And(" in message


def test_a_missing_extra_gives_its_install_command(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "qblaze", None)
    status, _, message = command("verify", *TINY)
    assert status == 2
    assert 'pip install ".[verify]"' in message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "absent.toml"], "absent.toml"),
        (["run", "broken.toml"], "TOML"),
        (["run", "demo", "--set", "grid.box_sise=2"], "box_size"),
        (["run", "demo", "--set", "grid.position_points=48"], "power of two"),
        (["run", "shape.toml"], "shape"),
        (["run", "nan.toml"], "NaN"),
        (["run", "pickled.toml"], "pickle"),
        (["run", "truncated.toml"], "truncated"),
        (["run", "zero.toml"], "initial state is zero"),
        (["run", "demo", "--set", "target.mode=[0]"], "zero mode"),
        (["run", "demo", "--set", "target.band=[0.1, 0.2]"], "band"),
        (["run", "production"], "54 qubits, whose statevector takes 256 PiB"),
        (["run", "demo", "--set", "grid.position_points=1073741824"], "`estimate`"),
        (["run", "demo", "--output", "broken.toml/out"], "not a folder"),
        (["run", "demo", "--aer", "threads"], "OPTION=VALUE"),
        (["run", "demo", "--device", "abacus"], "ABACUS"),
        (["run", "demo", "--max-qubits", "5"], "minimum"),
        (["export", "demo", "--output", "circuit.txt"], ".qpy, .qasm"),
        (["export", "demo", "--output", "circuit.qpy", "--part", "all"], "part must be"),
        (["example", "absent"], "absent"),
        (
            ["sweep", "demo", "--vary", "max-qubits=None,x", "--vary", "max_qubits=9", "--output", "s"],
            "twice",
        ),
        (["sweep", "demo", "--vary", "method=gqsp", "--set", "title", "--output", "s"], "section.key=value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_status_2_and_one_message(command, tmp_path, arguments, cause):
    (tmp_path / "broken.toml").write_text("[grid")
    np.save(tmp_path / "shape.npy", np.ones((64, 32)))
    np.save(tmp_path / "nan.npy", np.full((64, 64), np.nan))
    np.save(tmp_path / "zero.npy", np.zeros((64, 64)))
    (tmp_path / "pickled.npy").write_bytes(pickle.dumps(np.ones((64, 64))))
    (tmp_path / "truncated.npy").write_bytes((tmp_path / "nan.npy").read_bytes()[:999])
    start, end = example_text("demo").split("[initial]")[0], example_text("demo").split("[target]")[1]
    for array in tmp_path.glob("*.npy"):
        initial = f'[initial]\nkind = "table"\npath = "{array.name}"\n'
        array.with_suffix(".toml").write_text(f"{start}{initial}[target]{end}")
    status, output, message = command(*arguments)
    assert (status, output, message.count("\n")) == (2, "", 1)
    assert cause in message


def test_every_public_name_resolves():
    assert all(callable(getattr(vlasov_circuits, name)) for name in vlasov_circuits.__all__)
