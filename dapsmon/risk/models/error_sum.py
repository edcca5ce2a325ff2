"""The tail of a sum of independent double exponential errors, two of which share a scale.

For u ≥ 0 the tail is a sum of terms (p + q·u)·exp(−u/b). Their coefficients divide by differences of
scales, so close scales are pulled 1e-12 apart and worked in 80 digits.
"""

import decimal
import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeAlias

from dapsmon.risk.models.common import require_finite, require_positive

_Number: TypeAlias = Any  # a float, or a Decimal where floats would cancel
_Term: TypeAlias = tuple[_Number, _Number, _Number]

_CLOSE = 0.02
_DIGITS = 80
_NUDGE = Decimal("1e-12")


def _exp(x: _Number) -> _Number:
    return x.exp() if isinstance(x, Decimal) else math.exp(x)


def coefficients(lam: _Number, gamma: _Number, c: _Number) -> tuple[_Number, _Number, _Number]:
    """A1, A2 and A3 of the source. With c = 0 they give the sum of three errors."""
    delta = lam**2 - gamma**2
    return (
        lam**4 / (delta * (lam**2 - c**2)),
        1 - gamma**2 / delta - c**2 / (lam**2 - c**2),
        gamma**6 / (delta**2 * (gamma**2 - c**2)),
    )


def _terms(lam: _Number, gamma: _Number, c: _Number) -> list[_Term]:
    a1, a2, a3 = coefficients(lam, gamma, c)
    terms = [(a1 * a2 / 2, a1 / (4 * lam), lam), (a3 / 2, 0, gamma)]
    if c:
        # This equals (1 − A1·A2 − A3)/2, and keeps its digits when c is small.
        terms.append((c**6 / ((c**2 - lam**2) ** 2 * (c**2 - gamma**2)) / 2, 0, c))
    return terms


def _sum_terms(
    formula: Callable[..., _Number], scales: tuple[float, float, float], *values: float, exact: bool = False
) -> float:
    if not exact and all(abs(a - b) > _CLOSE * max(a, b) for a, b in itertools.combinations(scales, 2)):
        return float(sum(formula(*term, *values) for term in _terms(*scales)))
    with decimal.localcontext(decimal.Context(prec=_DIGITS)):
        lam, gamma, c = (Decimal(float(scale)) for scale in scales)
        terms = _terms(lam, gamma * (1 + _NUDGE), c * (1 - _NUDGE))
        return float(sum(formula(*term, *(Decimal(float(value)) for value in values)) for term in terms))


def _tail_term(p: _Number, q: _Number, b: _Number, u: _Number) -> _Number:
    return (p + q * u) * _exp(-u / b)


def _integral_term(p: _Number, q: _Number, b: _Number, start: _Number, length: _Number, rate: _Number) -> Any:
    decay = rate + 1 / b
    at_end = _exp(-decay * length)
    area = (1 - at_end) / decay
    moment = (area - length * at_end) / decay
    return ((p + q * start) * area + q * moment) * _exp(-start / b)


def exceedance(u: float, lam: float, gamma: float, c: float = 0.0) -> float:
    """The chance that errors of scales λ, λ, γ and c sum to more than u: U, or F when c is 0."""
    require_finite(u=u, c=c)
    require_positive(lam=lam, gamma=gamma)
    tail = _sum_terms(_tail_term, (lam, gamma, c), abs(u))
    return tail if u >= 0 else 1 - tail


def weighted_exceedance(
    start: float, length: float, rate: float, lam: float, gamma: float, c: float
) -> float:
    """The integral of exp(−rate·x)·U(start + x) for x from 0 to `length`."""
    scales = lam, gamma, c
    if start >= 0:
        return _sum_terms(_integral_term, scales, start, length, rate, exact=length < _CLOSE * max(scales))
    from scipy.integrate import quad

    reach = min(-start, length, 50 / rate if rate else math.inf)
    total = float(
        quad(lambda x: math.exp(-rate * x) * exceedance(start + x, *scales), 0, reach, limit=200)[0]
    )
    if length > -start:
        total += math.exp(rate * start) * weighted_exceedance(0.0, length + start, rate, *scales)
    return total
