import numpy as np
import pytest

from vlasov_circuits.errors import InputError
from vlasov_circuits.estimation.accuracy import Tolerance
from vlasov_circuits.estimation.amplitude import rotation_measure
from vlasov_circuits.estimation.estimators import Iterative
from vlasov_circuits.estimation.ratio import Terms, estimate_ratio
from vlasov_circuits.estimation.schedule import plan_schedule
from vlasov_circuits.model.target import Accuracy


def terms(value, norm, *, absolute=None, relative=None, share=0.05, confidence=0.95):
    tolerance = Tolerance.of(Accuracy(absolute, relative, confidence))
    return Terms(tolerance, 1 - confidence, share * tolerance.allowed_error((value * norm) ** 0.5, norm**0.5))


@pytest.mark.parametrize(
    ("value", "norm", "accuracy"),
    [
        (1e-3, 0.18, {"relative": 0.1}),
        (1e-3, 0.18, {"relative": 1e-4}),
        (1e-3, 1.0, {"relative": 0.5}),
        (1e-4, 0.001, {"absolute": 1e-6, "share": 0.4}),
        (0.0, 0.2, {"absolute": 1e-6}),
        (1.0, 0.05, {"absolute": 1.2, "share": 0.45}),
        (1.0, 0.25, {"relative": 0.01, "confidence": 0.999}),
        (0.5, 0.5, {"relative": 0.05, "confidence": 0.7}),
    ],
)
def test_the_plan_matches_fresh_runs_and_bounds_them(value, norm, accuracy):
    chosen = terms(value, norm, **accuracy)
    plan = plan_schedule(value, norm, chosen)
    rng = np.random.default_rng(99)
    measures = rotation_measure(value * norm, rng), rotation_measure(norm, rng)
    costs = [estimate_ratio(*measures, chosen).preparations for _ in range(200)]
    assert plan.preparations == pytest.approx(np.mean(costs), rel=0.15)
    assert max(costs) <= plan.preparations_bound <= 40 * plan.preparations
    assert plan.preparations == 2 * (plan.signal_grover_calls + plan.norm_grover_calls) + plan.shots


def test_preparations_scale_as_one_over_the_accuracy():
    accuracies = [1e-2, 3e-3, 1e-3, 1e-5, 1e-9]
    plans = [plan_schedule(1e-3, 0.18, terms(1e-3, 0.18, relative=size)) for size in accuracies]
    scaled = [plan.preparations * size for plan, size in zip(plans, accuracies, strict=True)]
    assert max(scaled) < 1.2 * min(scaled)
    assert all(plan.preparations_bound < 3 * plan.preparations for plan in plans)
    assert all(10 * plan.largest_power < plan.preparations < 100 * plan.largest_power for plan in plans)


def test_the_plan_is_repeatable_and_in_plain_integers():
    first, second = (plan_schedule(1e-3, 0.18, terms(1e-3, 0.18, relative=0.1)) for _ in range(2))
    assert first == second
    *numbers, signal_windows, norm_windows = vars(first).values()
    assert all(type(number) is int for number in numbers)
    assert signal_windows == norm_windows == ()


def test_a_plan_past_the_largest_power_is_refused():
    with pytest.raises(InputError, match="too fine"):
        plan_schedule(0.1, 0.5, terms(0.1, 0.5, absolute=1e-20))


@pytest.mark.parametrize("accuracy", [{"relative": 0.01}, {"absolute": 1e-3}])
def test_a_known_norm_takes_no_shots_and_no_error(accuracy):
    value, norm = 0.3, 0.2
    chosen = terms(value, norm, **accuracy)
    change = accuracy.get("absolute") or value * accuracy["relative"]
    allowed = Iterative(Accuracy(**accuracy)).allowed_error(value, norm, known_norm=True)
    assert allowed == pytest.approx(((value + change) ** 0.5 - value**0.5) * norm**0.5)

    plan = plan_schedule(value, norm, chosen, known_norm=True)
    assert plan.norm_grover_calls == 0
    assert plan.preparations < 0.6 * plan_schedule(value, norm, chosen).preparations
    signal = rotation_measure(value * norm, np.random.default_rng(0))
    runs = [estimate_ratio(signal, norm, chosen) for _ in range(100)]
    assert runs[0].norm_interval == pytest.approx((norm, norm), rel=1e-12)
    assert np.mean([run.preparations <= plan.preparations_bound for run in runs]) >= 0.95
    assert np.mean([abs(run.estimate - value) <= change for run in runs]) >= 0.95
