"""Sharing the failure probability among the passes of one run."""

_FIRST_SHARE = 0.8


def pass_confidence(confidence: float, number: int) -> float:
    """The confidence of pass `number`, from 0, such that all passes hold together with `confidence`.

    A run compiles again when its result proves smaller than was budgeted for, and any pass may be its last.
    """
    share = _FIRST_SHARE if number == 0 else (1 - _FIRST_SHARE) / 2**number
    return 1 - share * (1 - confidence)
