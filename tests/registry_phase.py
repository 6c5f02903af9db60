"""Examples of the blocks of phase estimation."""

from checking import random_problem

from vlasov_circuits.compiler.compilation import compile_problem
from vlasov_circuits.estimation.window import Window
from vlasov_circuits.model.scheme import Spectral
from vlasov_circuits.model.target import Accuracy
from vlasov_circuits.options import Options
from vlasov_circuits.readout.phase_estimation import PhaseEstimation, PrepareWindow, ReadPhase


def _estimation():
    problem = random_problem(1, 4, 2, scheme=Spectral(), accuracy=Accuracy(None, 0.1, 0.95))
    grover = compile_problem(problem, Options(rotations="synthesis")).part("grover")
    return PhaseEstimation(grover, Window(6, 0, 2.4))


EXAMPLES = {
    "window": lambda: PrepareWindow(Window(5, 2, 2.4)),
    "phase readout": lambda: ReadPhase(4, 0.3),
    "phase estimation": _estimation,
}
