"""Preparations to estimate one small probability, beside qiskit-algorithms' estimators.

Every side draws its shots from the exact noiseless distribution. The probability changes from seed to seed,
so that no side gains from where it falls on a grid. The peers are tuned on it, and ours are not.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit_algorithms import (
    AlgorithmError,
    AmplitudeEstimation,
    EstimationProblem,
    IterativeAmplitudeEstimation,
)
from rows import Row, report

from vlasov_circuits.estimation.accuracy import Tolerance
from vlasov_circuits.estimation.amplitude import rotation_measure
from vlasov_circuits.estimation.estimators import CircuitError, Phase, RotationShots
from vlasov_circuits.estimation.ratio import Terms, estimate_ratio
from vlasov_circuits.model.target import Accuracy

PROBABILITY, CONFIDENCE = 1.77e-4, 0.95
SEEDS, TUNING_SEEDS = range(1000), range(1000, 1100)
# With few shots a job, the iterative peer can miss a turn of the angle and never finish.
MOST_SHOTS = 2000
PROBLEM = EstimationProblem(QuantumCircuit(1), [0])


class Run(NamedTuple):
    preparations: int
    estimate: float
    interval: tuple[float, float]


class Score(NamedTuple):
    median: float
    mean: float
    covered: float
    accurate: float

    def __str__(self) -> str:
        return (
            f"{self.mean:,.0f} (median {self.median:,.0f}); "
            f"{self.covered:.1%} cover, {self.accurate:.1%} within the accuracy"
        )


def score(method: Callable[..., Run], setting: tuple, relative: float, seeds: range) -> Score:
    costs, covered, accurate = [], [], []
    for rng in map(np.random.default_rng, seeds):
        probability = PROBABILITY * 1.25 ** rng.uniform(-1, 1)
        run = method(probability, relative, rng, *setting)
        costs.append(run.preparations)
        covered.append(run.interval[0] <= probability <= run.interval[1])
        accurate.append(abs(run.estimate / probability - 1) <= relative)
    return Score(np.median(costs), np.mean(costs), np.mean(covered), np.mean(accurate))


def phase(probability: float, relative: float, rng: np.random.Generator) -> Run:
    estimator = Phase(Accuracy(None, relative, CONFIDENCE))
    found = estimator.estimate(RotationShots(probability, rng), 1.0, CircuitError(0, 0))
    return Run(found.preparations, found.estimate, found.interval)


def iterative(probability: float, relative: float, rng: np.random.Generator, loosening: float = 1) -> Run:
    terms = Terms(Tolerance(relative * loosening, is_relative=True), 1 - CONFIDENCE)
    found = estimate_ratio(rotation_measure(probability, rng), 1.0, terms)
    return Run(found.preparations, found.estimate, found.interval)


class ExactSampler(BaseSamplerV2):
    """Hands a peer the counts that `draw` gives for a Grover power, which stands in place of a circuit."""

    def __init__(self, shots: int, draw: Callable[[int], dict[str, int]]) -> None:
        self.shots, self.draw, self.jobs, self.preparations = shots, draw, 0, 0

    def run(self, pubs, *, shots=None):
        if self.jobs * self.shots >= MOST_SHOTS:
            raise TimeoutError
        self.jobs, self.preparations = self.jobs + 1, self.preparations + self.shots * (2 * pubs[0][0] + 1)
        counts = self.draw(pubs[0][0])
        data = SimpleNamespace(keys=lambda: ["bits"], bits=SimpleNamespace(get_counts=lambda: counts))
        return SimpleNamespace(result=lambda: [SimpleNamespace(data=data, metadata={"shots": self.shots})])


class PeerIterative(IterativeAmplitudeEstimation):
    def construct_circuit(self, estimation_problem, k=0, measurement=False):
        return k


class PeerCanonical(AmplitudeEstimation):
    def __init__(self, qubits: int, sampler: ExactSampler) -> None:
        super().__init__(qubits, sampler=sampler)
        self.calls = 2**qubits - 1

    def construct_circuit(self, estimation_problem, measurement=False):
        return self.calls


def peer_iterative(probability, relative, rng, loosening: float, shots: int, min_ratio: float) -> Run:
    def draw(power: int) -> dict[str, int]:
        hits = rotation_measure(probability, rng)(power, shots)
        return {"1": hits, "0": shots - hits}

    # It stops on the width of θ, and an error ε in θ is one of 2√p·ε in p.
    epsilon, sampler = loosening * relative * math.sqrt(probability) / 2, ExactSampler(shots, draw)
    try:
        found = PeerIterative(epsilon, 1 - CONFIDENCE, "beta", min_ratio, sampler).estimate(PROBLEM)
    except AlgorithmError as error:
        if not isinstance(error.__cause__, TimeoutError):
            raise
        return Run(sampler.preparations, math.inf, (0, 0))
    return Run(sampler.preparations, found.estimation, found.confidence_interval)


def peer_canonical(probability, relative, rng, qubits: int, shots: int) -> Run:
    def draw(calls: int) -> dict[str, int]:
        # The two eigenphases give mirrored outcomes, which the peer reads alike.
        distances = math.asin(math.sqrt(probability)) - math.pi * np.arange(2**qubits) / 2**qubits
        chances = np.sin(distances) ** -2
        outcomes, counts = np.unique(
            rng.choice(2**qubits, shots, p=chances / chances.sum()), return_counts=True
        )
        return {f"{y:0{qubits}b}"[::-1]: int(count) for y, count in zip(outcomes, counts, strict=True)}

    sampler = ExactSampler(shots, draw)
    found = PeerCanonical(qubits, sampler).estimate(PROBLEM)
    return Run(sampler.preparations, found.mle, found.confidence_interval)


def best(method: Callable[..., Run], settings: Iterable[tuple], relative: float) -> tuple[tuple, Score]:
    """The cheapest setting whose estimates are accurate often enough, whether or not its intervals cover."""
    tuned = {setting: score(method, setting, relative, TUNING_SEEDS) for setting in settings}
    for setting in sorted(tuned, key=lambda setting: tuned[setting].mean):
        if tuned[setting].accurate >= CONFIDENCE - 0.04:
            found = score(method, setting, relative, SEEDS)
            if found.accurate >= CONFIDENCE:
                return setting, found
    raise AssertionError("no setting is accurate often enough")


def edge_coverage() -> Row:
    """Where the two eigenphases overlap."""
    estimator, shares = Phase(Accuracy(1e-4, None, CONFIDENCE)), []
    for probability in (0, 1e-5, 1 - 1e-5, 1):
        shots = (RotationShots(probability, np.random.default_rng(seed)) for seed in SEEDS)
        intervals = [estimator.estimate(one, 1.0, CircuitError(0, 0)).interval for one in shots]
        shares.append(f"{np.mean([low <= probability <= high for low, high in intervals]):.1%}")
    return Row(
        "Coverage of phase estimation at 95%, for p = 0, 1e-5, 1 − 1e-5 and 1, to ±1e-4",
        ", ".join(shares),
        "",
    )


def measure() -> Iterator[Row]:
    yield edge_coverage()
    loosenings = (1, 1.15, 1.3, 1.45, 1.6, 1.8, 2, 2.2, 2.5)
    for relative in (0.01, 0.1):
        work = f"Mean preparations for p near 1.77e-4, to {relative:.0%} at 95%"
        coarsest = math.floor(math.log2(math.pi / relative / math.sqrt(PROBABILITY)))
        setting, theirs = best(
            peer_canonical, product(range(coarsest - 2, coarsest + 4), (1, 2, 3, 5, 8)), relative
        )
        yield Row(
            f"{work}, by phase estimation",
            str(score(phase, (), relative, SEEDS)),
            "qiskit-algorithms' canonical: {} ({} qubits, `shots` {})".format(theirs, *setting),
        )
        (loosening,), loose = best(iterative, product(loosenings), relative)
        # With few shots and a small ratio together, about a quarter of the peer's runs never finish.
        schedules = [(4, 3), (4, 6), *product((8, 12, 16, 24), (1.5, 2, 3))]
        setting, theirs = best(peer_iterative, ((x, *s) for x, s in product(loosenings, schedules)), relative)
        yield Row(
            f"{work}, iteratively",
            f"{score(iterative, (), relative, SEEDS)}. Loosened by {loosening}: {loose}",
            "qiskit-algorithms: {} (ε loosened by {}, {} shots, `min_ratio` {})".format(theirs, *setting),
        )


if __name__ == "__main__":
    report(measure())
