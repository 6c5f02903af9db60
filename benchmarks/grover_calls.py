"""Grover calls to estimate one small probability, beside qiskit-algorithms' iterative estimator."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit_algorithms import AlgorithmError, EstimationProblem, IterativeAmplitudeEstimation
from rows import Row, report

from vlasov_circuits.estimation.amplitude import MAX_POWER, rotation_measure
from vlasov_circuits.estimation.ratio import estimate_ratio

PROBABILITY, RELATIVE, CONFIDENCE = 1.77e-4, 0.1, 0.95
SEEDS, TUNING_SEEDS = range(1000), range(1000, 1060)
MOST_JOBS = 300
LOOSENINGS = (1.15, 1.3, 1.45, 1.6, 1.75)

# The peer stops on the width of θ, and an error ε in θ is one of 2√p·ε in p.
BEST_EPSILON = RELATIVE * math.sqrt(PROBABILITY) / 2


class Run(NamedTuple):
    calls: float
    covers: bool
    accurate: bool


UNFINISHED = Run(math.inf, False, False)


def judged(calls: int, estimate: float, interval: tuple[float, float]) -> Run:
    return Run(calls, interval[0] <= PROBABILITY <= interval[1], abs(estimate / PROBABILITY - 1) <= RELATIVE)


class ExactSampler(BaseSamplerV2):
    """Draws the hits of a noiseless Grover power. It is handed the power in place of a circuit."""

    def __init__(self, shots: int, seed: int) -> None:
        self.shots, self.jobs = shots, 0
        self.measure = rotation_measure(PROBABILITY, np.random.default_rng(seed))

    def run(self, pubs, *, shots=None):
        self.jobs += 1
        if self.jobs > MOST_JOBS:
            raise TimeoutError
        hits = self.measure(pubs[0][0], self.shots)
        bits = SimpleNamespace(get_counts=lambda: {"1": hits, "0": self.shots - hits})
        data = SimpleNamespace(keys=lambda: ["bits"], bits=bits)
        return SimpleNamespace(result=lambda: [SimpleNamespace(data=data, metadata={"shots": self.shots})])


class WithoutCircuits(IterativeAmplitudeEstimation):
    def construct_circuit(self, estimation_problem, k=0, measurement=False):
        return k


def ours(relative: float, seed: int) -> Run:
    measure = rotation_measure(PROBABILITY, np.random.default_rng(seed))
    found = estimate_ratio(
        measure,
        1.0,
        absolute=None,
        relative=relative,
        confidence=CONFIDENCE,
        circuit_error=0,
        max_power=MAX_POWER,
    )
    return judged(found.grover_calls, found.estimate, found.interval)


def peer(epsilon: float, shots: int, min_ratio: float, seeds: range) -> list[Run]:
    problem, runs = EstimationProblem(QuantumCircuit(1), [0]), []
    for seed in seeds:
        estimator = WithoutCircuits(epsilon, 1 - CONFIDENCE, "beta", min_ratio, ExactSampler(shots, seed))
        try:
            found = estimator.estimate(problem)
            runs.append(judged(found.num_oracle_queries, found.estimation, found.confidence_interval))
        except AlgorithmError as error:
            if not isinstance(error.__cause__, TimeoutError):
                raise
            runs.append(UNFINISHED)
    return runs


def median(runs: list[Run]) -> float:
    return float(np.median([run.calls for run in runs]))


def coverage(runs: list[Run]) -> float:
    return float(np.mean([run.covers for run in runs]))


def accuracy(runs: list[Run]) -> float:
    return float(np.mean([run.accurate for run in runs]))


def summary(runs: list[Run]) -> str:
    unfinished = f", {runs.count(UNFINISHED) / len(runs):.1%} unfinished" * (UNFINISHED in runs)
    return f"{median(runs):,.0f}; {coverage(runs):.1%} cover, {accuracy(runs):.1%} within 10%{unfinished}"


def keeps_promise(runs: list[Run]) -> bool:
    return min(coverage(runs), accuracy(runs)) >= CONFIDENCE


def best_peer(*choices: Sequence[float]) -> tuple[str, list[Run]]:
    """The cheapest ε, shots and `min_ratio` among the choices that keep the promise on both sets of seeds."""
    tuned = {setting: peer(*setting, TUNING_SEEDS) for setting in product(*choices)}
    for setting in sorted(tuned, key=lambda setting: median(tuned[setting])):
        if keeps_promise(tuned[setting]) and keeps_promise(runs := peer(*setting, SEEDS)):
            return "ε = {:.3g}, {} shots, `min_ratio` {}".format(*setting), runs
    raise AssertionError("no setting of the peer keeps its coverage")


def compare(name: str, loosenings: Sequence[float], *choices: Sequence[float]) -> Row:
    for factor in sorted(loosenings, reverse=True):
        mine = [ours(RELATIVE * factor, seed) for seed in SEEDS]
        if keeps_promise(mine):
            break
    setting, theirs = best_peer(*choices)
    return Row(
        f"Median Grover calls for p = 1.77e-4 to 10%, {name}",
        "No more, with 95% coverage",
        summary(mine) + f" (asked for {RELATIVE * factor:.1%})" * (factor != 1),
        f"qiskit-algorithms {summary(theirs)} ({setting})",
        keeps_promise(mine) and median(mine) <= median(theirs),
    )


def measure() -> Iterator[Row]:
    yield compare("the peer at the matching ε", [1], [RELATIVE * PROBABILITY], (4, 10, 20), (3, 6))
    yield compare("the peer at its best ε", [1], [BEST_EPSILON], (1, 2, 4, 8), (2, 3, 6))
    loose = [BEST_EPSILON * factor for factor in LOOSENINGS]
    yield compare("both loosened until only 95% of runs are within 10%", LOOSENINGS, loose, (4, 8), (3, 6))


if __name__ == "__main__":
    report(measure())
