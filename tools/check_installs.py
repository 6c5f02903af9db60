"""Use the package as others would: from a wheel and from git, with no extras, outside the checkout.

The install from git takes the last commit.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

WITHOUT_THE_PACKAGE = """
import importlib.util
import numpy as np
from qiskit import qasm3, qpy, transpile
from qiskit_aer import AerSimulator

assert importlib.util.find_spec("vlasov_circuits") is None
for circuit in (qpy.load(open("demo.qpy", "rb"))[0], qasm3.load("demo.qasm")):
    circuit = transpile(circuit, AerSimulator(), optimization_level=0)
    circuit.save_statevector()
    state = np.asarray(AerSimulator().run(circuit).result().get_statevector())
    assert abs(abs(state[1] / state[0]) ** 2 / 9.339541432e-4 - 1) < 1e-3
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scripts = Path(folder, "environment", "bin")
        venv.create(scripts.parent, with_pip=True)

        def call(program: str, *arguments: str | Path, status: int = 0) -> str:
            print(program, *(str(argument).strip().partition("\n")[0] for argument in arguments), flush=True)
            done = subprocess.run([scripts / program, *arguments], cwd=folder, capture_output=True, text=True)
            if done.returncode != status:
                sys.exit(f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}")
            return done.stdout + done.stderr

        def install(*requirements: str | Path) -> None:
            call("pip", "install", "--constraint", ROOT / "requirements.lock", *requirements)

        call("pip", "wheel", "--no-deps", ROOT)
        for source in (next(Path(folder).glob("*.whl")), f"git+{ROOT.as_uri()}"):
            call("pip", "uninstall", "--yes", "vlasov-circuits")
            install(source)
            for command in (
                "run demo",
                "estimate production",
                "draw demo --output demo.svg",
                "estimate camb",
            ):
                call("vlasov-circuits", *command.split())
            if 'pip install ".[physical]"' not in call(
                "vlasov-circuits", "estimate", "demo", "--physical", status=2
            ):
                sys.exit("a missing extra does not give its install command")

        install("qiskit-algorithms", "qiskit-qasm3-import")
        call("python", ROOT / "tools" / "check_docs.py", ROOT / "docs" / "api.md")

        small = ("--set", "grid.position_points=16", "--set", "grid.velocity_points=16")
        for name in ("demo.qpy", "demo.qasm"):
            call("vlasov-circuits", "export", "demo", *small, "--output", name)
        call("pip", "uninstall", "--yes", "vlasov-circuits")
        call("python", "-c", WITHOUT_THE_PACKAGE)


if __name__ == "__main__":
    main()
