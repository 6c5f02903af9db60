"""The neutrino contrast at z = 0 from circuits run on Aer, beside CAMB's. Writes docs/images/camb.png.

Then the classical solvers, with default settings, for other masses and backgrounds.

python benchmarks/cosmology_camb.py
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import vlasov_circuits
from vlasov_circuits.classical.solvers import solve
from vlasov_circuits.files import whole_file
from vlasov_circuits.inputs.locations import EXAMPLES
from vlasov_circuits.inputs.problem_file import load_problem
from vlasov_circuits.model.observables import power
from vlasov_circuits.model.problem import Problem

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import universes

WAVENUMBERS = np.array([0.02, 0.05, 0.1, 0.2])
TOLERANCE = 0.03
PICTURE = Path(__file__).parents[1] / "docs/images/camb.png"


def camb_ratio(k: np.ndarray) -> np.ndarray:
    """δ_ν/δ_cb at z = 0, from the columns mass_nu and no_nu."""
    table = np.loadtxt(EXAMPLES / "data/camb_z0.dat")
    return np.exp(np.interp(np.log(k), np.log(table[:, 0]), np.log(table[:, 5] / table[:, 7])))


def wave(k: float) -> Problem:
    return load_problem("camb", {"grid.box_size": 2 * np.pi / k})


def ratio(problem: Problem, mode_power: float) -> float:
    # A cosine of height δ has the power (δ/2)² in each of its two modes.
    return 2 * np.sqrt(mode_power) / problem.settings["force"]["amplitude"]


def draw(circuit: np.ndarray) -> None:
    k = np.geomspace(0.007, 1.0, 30)
    classical = np.array([ratio(p, power(p, solve(p), p.targets[0])) for p in map(wave, k)])
    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    top.loglog(k, camb_ratio(k), color="black", label="CAMB")
    top.loglog(k, classical, "--", color="C0", label="Classical solver, same grid")
    top.loglog(WAVENUMBERS, circuit, "o", color="C3", label="Circuit on Aer")
    top.set(ylabel=r"$\delta_\nu/\delta_{cb}$ at $z = 0$", title="Three neutrinos of 0.15 eV, 32 × 64 points")
    top.legend()
    bottom.axhspan(-100 * TOLERANCE, 100 * TOLERANCE, color="0.92")
    bottom.axhline(0, color="black", linewidth=0.8)
    bottom.plot(k, 100 * (classical / camb_ratio(k) - 1), "--", color="C0")
    bottom.plot(WAVENUMBERS, 100 * (circuit / camb_ratio(WAVENUMBERS) - 1), "o", color="C3")
    bottom.set(xlabel="$k$ ($h$/Mpc)", ylabel="Difference (%)", ylim=(-5, 5))
    with whole_file(PICTURE) as path:
        figure.savefig(path, dpi=130)


def other_universes() -> float:
    """Print each difference from CAMB in contrast, and return the largest."""
    worst = 0.0
    print(f"Central and spectral schemes against CAMB, at k = {WAVENUMBERS[:3].tolist()} h/Mpc:")
    with tempfile.TemporaryDirectory() as folder:
        for name in universes.UNIVERSES:
            errors = [
                [
                    universes.contrast_error(name, universes.wave(name, k, Path(folder), scheme))
                    for k in WAVENUMBERS[:3]
                ]
                for scheme in ("central", "spectral")
            ]
            print(
                f"{name:9}",
                " | ".join(" ".join(f"{error:+.2%}" for error in row) for row in errors),
                flush=True,
            )
            worst = max(worst, np.abs(errors).max())
    return worst


def main() -> int:
    circuit = np.zeros(len(WAVENUMBERS))
    for index, k in enumerate(WAVENUMBERS):
        problem, start = wave(k), time.perf_counter()
        circuit[index] = ratio(problem, vlasov_circuits.run(problem, seed=1).circuit_value)
        print(
            f"k = {k:g} h/Mpc: Aer {circuit[index]:.5f}, CAMB {camb_ratio(k):.5f}, "
            f"{circuit[index] / camb_ratio(k) - 1:+.2%}, {time.perf_counter() - start:.0f} s",
            flush=True,
        )
    draw(circuit)
    return int(np.abs(circuit / camb_ratio(WAVENUMBERS) - 1).max() > TOLERANCE or other_universes() > 0.02)


if __name__ == "__main__":
    sys.exit(main())
