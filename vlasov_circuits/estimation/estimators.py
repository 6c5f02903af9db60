"""What `run` and `estimate` know of an estimator."""

from collections.abc import Callable
from dataclasses import dataclass

from vlasov_circuits.estimation.ratio import RatioEstimate, estimate_ratio
from vlasov_circuits.estimation.schedule import Schedule, plan_schedule


@dataclass(frozen=True)
class Estimator:
    """A way to find the result from calls of the Grover operators.

    Attributes:
        estimate: takes shots from the signal's and the zero mode's circuits, as `estimate_ratio` does.
        plan: what that costs for an expected result, as `plan_schedule` gives it.
    """

    estimate: Callable[..., RatioEstimate]
    plan: Callable[..., Schedule]


ESTIMATORS = {"iterative": Estimator(estimate_ratio, plan_schedule)}
