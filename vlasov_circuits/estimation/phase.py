"""Estimate (a/z)² by phase estimation on the Grover operators.

Scouts of growing length find each angle roughly, a pilot finds the signal's better, and one closing run for
each angle gives its interval. Only closing runs use up failure probability, since the others merely choose
a length.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from vlasov_circuits.estimation.accuracy import Interval, Tolerance, around, value_interval, widen
from vlasov_circuits.estimation.amplitude import amplitudes_of
from vlasov_circuits.estimation.binomial import round_failure
from vlasov_circuits.estimation.pilot import Pilot
from vlasov_circuits.estimation.ratio import (
    FAILURE_SHARES,
    RatioEstimate,
    Status,
    Terms,
    concluded,
    target_widths,
)
from vlasov_circuits.estimation.window import READOUT_ERROR, Kaiser, Window, kaiser

Read = Callable[[Window], float]
"""Runs one phase estimation, with a fresh random offset, and returns its reading of θ."""

# These tune the cost alone: the interval covers whatever they are. Angles are in units of 1/length.
_FIRST_LENGTH, _GROWTH = 6, 2.5
_RESOLVED, _NORM_RESOLVED = 7.0, 10.0
_REACH = 3.8
_STRAY = 12.0
_PILOT_COST, _SHORTEST_TILTED, _TILT, _LEAST = 9.0, 40.0, 4.0, 0.25
# The chance that a sine window's error is beyond each of these on one side, and what a repeat then costs.
_RISKS, _REPEAT_COST = {1: 0.27, 2: 0.09, 3: 0.02, 4: 0.0033, 8: 0.0005}, 3.0
# The parts of the unspent failure probability for the first attempt, for a later one, and for one that
# cannot meet the accuracy and only guides the next compilation.
_FIRST_SHARE, _LATER_SHARE, _GUIDE_SHARE = 0.99, 0.7, 0.005
# The part of its failure probability, and of its planned width, for each try at the norm.
_NORM_RUNS = ((0.95, 1.0), (0.04, 0.6), (0.01, 0.2))
_MOST_ATTEMPTS, _MOST_MARGIN = 6, 8.0
_MOST_DRIFT = 0.3


@dataclass
class _Angle:
    """One angle's runs, its latest reading, and the interval of its latest closing run."""

    read: Read | None
    circuit_error: float
    drift: float
    most_length: int
    reading: float = math.pi / 4
    angles: Interval = (0.0, math.pi / 2)
    windows: list[Window] = field(default_factory=list)

    @property
    def length(self) -> float:
        return self.windows[-1].length if self.windows else 1 if self.read else math.inf

    def around(self, radius: float, centre: float | None = None) -> Interval:
        return around(self.reading if centre is None else centre, radius)

    def amplitudes(self, angles: Interval) -> Interval:
        return widen(amplitudes_of(angles), self.circuit_error)

    def state_error(self, length: float) -> float:
        return READOUT_ERROR + self.drift * length

    def leakage(self, failure: float, length: float) -> float:
        """What the ideal window may miss by, since an error in the state adds to a miss's amplitude."""
        return max(math.sqrt(failure) - self.state_error(length), 0.0) ** 2

    def drift_length(self, failure: float) -> float:
        return _MOST_DRIFT * math.sqrt(failure) / self.drift if self.drift else math.inf

    def run(self, window: Window) -> None:
        assert self.read is not None
        self.reading = self.read(window)
        self.windows.append(window)

    def scout(self, resolved: float, enough: Callable[[], bool]) -> None:
        """Run until the reading stands out from zero, or a longer run would be of no use."""
        useful = min(self.most_length, self.drift_length(1.0), 2 / (self.circuit_error or 1e-300))
        while self.read and self.reading * self.length < resolved:
            if self.windows and (self.length >= useful / _GROWTH or enough()):
                break
            self.run(Window.at_least(min(max(_GROWTH * self.length, _FIRST_LENGTH), self.most_length)))

    def close(self, shape: Kaiser, length: float, failure: float, pilot: Pilot | None = None) -> None:
        """Find an interval that misses θ with at most this probability."""
        if not self.read:
            return
        window = shape.window(min(length, self.most_length, self.drift_length(failure)))
        self.run(window)

        def radius(share: float) -> float:
            return window.half_width(self.leakage(failure * share, window.length))

        def end(pilot: Pilot, side: int) -> float:
            # Each radius holds every θ that passes its test, and so leaves fewer candidates for the next.
            wide, narrow = math.inf, math.pi / 2
            while narrow < 0.999 * wide:
                wide, far = narrow, self.around(narrow)[side]
                narrow = min(wide, radius(pilot.share((far, self.reading))))
            return self.around(narrow)[side]

        self.angles = (end(pilot, 0), end(pilot, 1)) if pilot else self.around(radius(1.0))


@dataclass
class _Search:
    signal: _Angle
    norm: _Angle
    tolerance: Tolerance
    floor: float

    @property
    def signal_share(self) -> float:
        return FAILURE_SHARES[0] if self.norm.read else 1.0

    def values(self, signal: Interval, norm: Interval) -> Interval:
        return value_interval(self.signal.amplitudes(signal), self.norm.amplitudes(norm))

    def allowed(self, angle: float, norm: Interval) -> float:
        """The largest error in a reading of the signal that meets the accuracy, or nearly 0."""
        low, high = 1e-20, math.pi / 2
        while high > 1.0001 * low:
            middle = math.sqrt(low * high)
            met = self.tolerance.estimate_within(self.values(self.signal.around(middle, angle), norm))
            low, high = (low, middle) if met is None else (middle, high)
        return low

    def norm_radius(self) -> float:
        """The norm's cheapest part of the accuracy, going by the readings."""
        if not self.norm.read:
            return 0.0
        intervals = [
            angle.around(min(1 / angle.length, angle.reading / 4)) for angle in (self.signal, self.norm)
        ]
        errors = self.signal.circuit_error, self.norm.circuit_error
        return (
            0.5 * target_widths(intervals[0], intervals[1], self.tolerance, errors)[1] or 1 / self.norm.length
        )

    def below_floor(self) -> bool:
        reach = [angle.around(_REACH / angle.length) for angle in (self.signal, self.norm)]
        return self.tolerance.is_relative and self.values(*reach)[1] < self.floor / 4

    def settled(self) -> bool:
        """Whether scouting the signal any further would cost more than it could save."""
        if self.tolerance.is_relative:
            return self.below_floor()
        radius = _REACH / self.signal.length
        return radius < 8 * self.allowed(self.signal.around(radius)[1], self.norm.around(0))

    def circuit_limited(self, failure: float) -> bool:
        signal, norm = self.signal, self.norm
        a, z = math.sin(signal.reading), math.sin(norm.reading)
        if z == 0 or 2 * signal.circuit_error > self.tolerance.allowed_error(a, z, not norm.read):
            return True
        radius = self.norm_radius()
        needs = [(signal, self.allowed(signal.reading, norm.around(radius)), self.signal_share)]
        if norm.read:
            needs.append((norm, radius, FAILURE_SHARES[1]))
        return any(
            kaiser(round_failure(failure * share)).half_width > error * angle.drift_length(failure * share)
            for angle, error, share in needs
        )

    def shape(self, failure: float) -> Kaiser:
        """The windows for the signal's closing run, whose drift takes a part of the failure probability."""
        signal = self.signal
        allowed = self.allowed(signal.reading, self.norm.around(self.norm_radius()))
        length = min(1.2 * kaiser(round_failure(failure)).half_width / allowed, signal.drift_length(failure))
        return kaiser(round_failure(signal.leakage(failure, length)))

    def pilot(self, shape: Kaiser) -> Pilot | None:
        """Run a pilot, unless the scouts know enough."""
        signal, norm = self.signal, self.norm.around(self.norm_radius())
        angle = signal.reading
        if angle * signal.length < _RESOLVED:
            return None
        low, middle, high = (self.allowed(min(angle * step, math.pi / 2), norm) for step in (0.9, 1, 1 / 0.9))
        exponent = math.log(low / high) / math.log(0.81)
        # An error ε in the angle changes the closing run's length by ε × slope of itself.
        closing, slope = shape.half_width / middle, min(abs(exponent), 8) / angle
        if closing < _SHORTEST_TILTED * slope or abs(exponent) > 2.5:
            length = math.sqrt(_REACH * closing * slope) + _REACH * slope / 2
            if 1.3 * signal.length < length <= signal.most_length:
                signal.run(Window.at_least(length))
            return None
        length = max((_PILOT_COST * shape.half_width * closing * slope**2) ** (1 / 3), 12 / angle)
        if not signal.length / _GROWTH < length <= signal.most_length:
            return None
        signal.run(window := Window.at_least(length))
        exponent += _TILT * shape.half_width * (slope / length) ** 2
        least = max(_LEAST * angle, _RESOLVED / window.length)
        return Pilot(window, signal.reading, least, exponent, shape, signal.state_error(window.length))

    def prepare(self, failure: float) -> tuple[Kaiser, Pilot | None] | None:
        """Scout and pilot for an attempt. None if the accuracy is out of reach."""
        self.norm.scout(_NORM_RESOLVED, lambda: False)
        while True:
            self.signal.scout(_RESOLVED, self.settled)
            if self.below_floor() or self.circuit_limited(failure):
                return None
            shape = self.shape(failure * self.signal_share)
            scouted = self.signal.length
            pilot = self.pilot(shape)
            # A pilot that reads near zero shows that the scouts were wrong, and can size no closing run.
            resolved = _RESOLVED / self.signal.length if self.signal.length > scouted else 0.0
            least = pilot.least if pilot else resolved
            if self.signal.reading >= least:
                return shape, pilot

    def closing_length(self, shape: Kaiser, failure: float, pilot: Pilot | None) -> float:
        """The cheapest length, counting the risk that it misses the accuracy and has to be repeated."""
        signal = self.signal

        def needed(error: float) -> float:
            angle = min(max(signal.reading + error, 0.0), math.pi / 2)
            allowed = self.allowed(angle, self.norm.angles)
            shares = [pilot.share((angle, end)) if pilot else 1.0 for end in signal.around(allowed, angle)]
            length = shape.half_width / allowed
            for _ in range(2):
                usable = min(length, signal.drift_length(failure))
                scattered = shape.scattered if usable >= 2 * shape.steps else 0.0
                widths = [
                    shape.half_width_at(signal.leakage(failure * one, usable) - scattered) for one in shares
                ]
                length = 1.001 * sum(widths) / 2 / allowed
            return length

        lengths = [needed(0)]
        for reach in _RISKS:
            # The closing run's own error moves the reading too.
            error = reach * math.hypot(1 / signal.length, 1 / lengths[-1])
            lengths.append(max(lengths[-1], needed(-error), needed(error)))
        repeat = _REPEAT_COST * min(lengths[-2], 4 * lengths[0])
        choices = zip(lengths[1:], _RISKS.values(), strict=True)
        best = min(choices, key=lambda choice: choice[0] + repeat * choice[1])[0]
        return min(best, _MOST_MARGIN * lengths[0])

    def close_norm(self, failure: float) -> bool:
        """Find the norm's interval. False if it leaves the signal too little of the accuracy."""
        signal, norm = self.signal, self.norm
        for share, narrowing in _NORM_RUNS:
            radius, shape = narrowing * self.norm_radius(), kaiser(round_failure(failure * share))
            expected = norm.reading
            norm.close(shape, shape.half_width / radius, failure * share)
            if norm.reading < _LEAST * expected:
                # One of the two is far out, and a run sized for a reading near zero would never end.
                return False
            if (
                3 * self.allowed(signal.reading, norm.angles)
                > self.allowed(signal.reading, norm.around(radius))
                > 1e-19
            ):
                return True
        return False

    def attempt(self, failure: float, shape: Kaiser, pilot: Pilot | None) -> Status | None:
        """Find both intervals. Returns why a further attempt would be of no use, if it would."""
        signal = self.signal
        if self.norm.read and not self.close_norm(failure * FAILURE_SHARES[1]):
            signal.close(shape, self.norm.length, failure * self.signal_share)
            return "power-limited" if self.norm.length >= self.norm.most_length else None
        failure *= self.signal_share
        length = self.closing_length(shape, failure, pilot)
        signal.close(shape, length, failure, pilot)
        if length > signal.most_length:
            return "power-limited"
        if pilot and abs(signal.reading - pilot.reading) > _STRAY * (1 / pilot.window.length + 1 / length):
            # One of the two is far out. Withholding an interval can only raise the coverage.
            signal.angles = 0.0, math.pi / 2
        return None

    def bracket(self, failure: float) -> None:
        """Turn the scouts' rough knowledge into intervals."""
        for angle in (self.signal, self.norm):
            angle.close(kaiser(round_failure(failure / 4)), 8 * angle.length, failure / 2)


def estimate_by_phase(signal: Read, norm: Read | float, terms: Terms) -> RatioEstimate:
    """Estimate (a/z)² by phase estimation. `norm` is z² itself where that is known."""
    most_length = 2 * terms.max_power + 2
    angles = [_Angle(signal, terms.circuit_error, terms.drift, most_length)]
    if callable(norm):
        angles.append(_Angle(norm, terms.circuit_error, terms.drift, most_length))
    else:
        known = math.asin(math.sqrt(norm))
        angles.append(_Angle(None, 0.0, 0.0, 0, known, (known, known)))
    search = _Search(angles[0], angles[1], terms.tolerance, terms.floor)
    unspent, share, status = terms.failure, _FIRST_SHARE, None
    for _ in range(_MOST_ATTEMPTS):
        spent = unspent * share
        if prepared := search.prepare(spent):
            share, status = _LATER_SHARE, search.attempt(spent, *prepared)
        else:
            spent, status = unspent * _GUIDE_SHARE, None if search.below_floor() else "circuit-limited"
            search.bracket(spent)
        unspent -= spent
        a, z = (angle.amplitudes(angle.angles) for angle in angles)
        if status := terms.verdict(value_interval(a, z)) or status:
            break
    found = concluded(terms, status or "power-limited", a, z, angles[0].windows, angles[1].windows)
    return replace(found, failure=terms.failure - unspent)
