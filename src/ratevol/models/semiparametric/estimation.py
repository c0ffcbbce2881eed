"""From a fitted pilot to the curves: Hou and Suardi's iteration, and local scoring."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ratevol._kernels.smooth import Axis, Backfit
from ratevol._kernels.types import Array
from ratevol.core.estimation.estimate import Estimate
from ratevol.models.garch import GarchResult

COMPONENTS = ("shock", "variance", "level")

_CANDIDATE_SPANS = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2)
# The level is smoothed on a scale that is logarithmic down to this share of its mean size.
_LEVEL_KNEE = 0.02


class Settings(NamedTuple):
    """The model's options, checked. With `automatic`, `spans` is where the search starts."""

    log_link: bool
    iterations: int
    average: int
    spans: tuple[float, ...]
    automatic: bool
    degree: int
    floor: float


def estimate(
    settings: Settings, pilot: GarchResult, names: tuple[str, ...], shift: float
) -> Estimate:
    """The drift's estimates are the pilot's; the curves go in `extra`."""
    if settings.log_link:
        method = "local scoring"
        curves, settled = _score(settings, pilot, shift)
    else:
        method = "iterated backfitting"
        curves, settled = _iterate(settings, pilot)
    first, drift = pilot._estimate, slice(len(names))
    warnings = [f"in the pilot, {warning}" for warning in first.warnings]
    if not settled:
        warnings.append("backfitting did not settle; use a wider span")
    return Estimate(
        names,
        first.values[drift],
        f"{method} after {first.method}",
        {kind: matrix[drift, drift] for kind, matrix in first.covariances.items()},
        tuple(warnings),
        extra={"pilot": first, **curves},
    )


def choose_spans(
    settings: Settings, covariates: Sequence[Array], y: Array, weights: Array
) -> tuple[float, ...]:
    """For each component, the span that best predicts its partial residuals, leaving one out."""
    if not settings.automatic:
        return settings.spans
    axes = list(map(Axis, covariates, settings.spans))
    model = Backfit(axes, weights, settings.degree)
    _, curves, fitted, _ = model.fit(y)

    def error(span: float, x: Array, partial: Array) -> float:
        smoother = Backfit([Axis(x, span)], weights, settings.degree)
        left_out = (partial - smoother.fit(partial)[2]) / np.maximum(1 - smoother.leverage(0), 0.01)
        return float(np.einsum("t,t,t->", weights, left_out, left_out))

    spans = []
    for x, axis, values in zip(covariates, axes, model.split(curves), strict=True):
        partial = y - fitted + np.interp(x, axis.knots, values)
        errors = [error(span, x, partial) for span in _CANDIDATE_SPANS]
        # Among errors that only rounding separates, the widest span comes first.
        spans.append(_CANDIDATE_SPANS[np.argmax(np.array(errors) <= min(errors) * (1 + 1e-9))])
    return tuple(spans)


def _iterate(settings: Settings, pilot: GarchResult) -> tuple[dict[str, Any], bool]:
    """Regress the squared residual on the last fit's variance, weighted by its inverse."""
    residuals, variance = pilot._filtered.residuals, pilot._filtered.variance
    shocks, levels, squares = residuals[:-1], pilot._sample.levels[1:], residuals[1:] ** 2
    least = settings.floor * variance[1:]
    spans = choose_spans(settings, (shocks, variance[:-1], levels), squares, 1 / variance[1:])
    shock, level = Axis(shocks, spans[0]), Axis(levels, spans[2])
    variance, roots = variance.copy(), np.zeros(len(variance))
    by_shock, by_level, intercepts = [shock.knots], [level.knots], []
    by_variance: list[Array] = []
    settled = True
    for stage in range(settings.iterations + 1):
        if stage > settings.iterations - settings.average:
            roots += np.sqrt(variance)
        if stage == settings.iterations:
            variance = (roots / settings.average) ** 2
        memory = Axis(variance[:-1], spans[1])
        model = Backfit([shock, memory, level], 1 / variance[1:], settings.degree)
        intercept, curves, fitted, sweeps = model.fit(squares)
        np.maximum(fitted, least, out=variance[1:])
        first, second, third = model.split(curves)
        intercepts.append(intercept)
        by_shock.append(first)
        by_variance.append(np.array([memory.knots, second]))
        by_level.append(third)
        settled &= sweeps > 0
    return _saved(intercepts, by_shock, by_variance, by_level, spans, model), settled


def _score(settings: Settings, pilot: GarchResult, shift: float) -> tuple[dict[str, Any], bool]:
    """Fisher scoring for the log of the pilot's correction, with a smooth for each step.

    On that scale every change carries the same information, so one set of smoothers serves all.
    """
    residuals, variance = pilot._filtered.residuals, pilot._filtered.variance
    levels = pilot._sample.levels[1:] + shift
    knee = _LEVEL_KNEE * float(np.abs(levels).mean()) or 1.0
    # On these scales a power is a straight line, and no few outliers decide a slope.
    covariates = (
        np.arcsinh(residuals[:-1] / np.sqrt(variance[:-1])),
        np.log(variance[1:]),
        np.arcsinh(levels / knee),
    )
    residuals, variance = residuals[1:], variance[1:]
    dist, tick, bound = pilot._distribution, pilot.tick, -math.log(settings.floor)
    weights, correction = np.ones(len(levels)), np.zeros(len(levels))

    def scoring_step(variances: Array) -> Array:
        return dist.log_density(residuals, variances, tick)[1] / dist.information

    spans = choose_spans(settings, covariates, scoring_step(variance), weights)
    axes = list(map(Axis, covariates, spans))
    model = Backfit(axes, weights, settings.degree)
    # Each step's curves, then its intercept.
    steps = [np.zeros(sum(len(axis.knots) for axis in axes) + 1)]
    for left in range(settings.iterations, 0, -1):
        held = np.minimum(np.maximum(correction, -bound), bound)
        working = held + scoring_step(variance * np.exp(held))
        # The early steps only lead the way, so their backfits need not settle.
        tolerance = 0.1 if left > settings.average else 1e-3
        intercept, curves, fitted, sweeps = model.fit(working, steps[-1][:-1], tolerance)
        # A variance that is k times too low asks for a step of k - 1 where ln k is right. One
        # that is too high asks for at most 1, unless a line has been carried too far.
        move = fitted - correction
        reach = max(float(move.max()), -1 - float(move.min()), 0.0)
        damping = math.log1p(reach) / reach if reach else 1.0
        correction += damping * move
        steps.append(steps[-1] + damping * (np.append(curves, intercept) - steps[-1]))
    mean = np.mean(steps[-settings.average :], axis=0)
    first, second, third = model.split(mean)
    by_shock = [np.sinh(axes[0].knots), first]
    by_variance = [np.array([np.exp(axes[1].knots), second])]
    by_level = [knee * np.sinh(axes[2].knots) - shift, third]
    return _saved([mean[-1]], by_shock, by_variance, by_level, spans, model), sweeps > 0


def _saved(
    intercepts: list[float],
    shock: list[Array],
    variance: list[Array],
    level: list[Array],
    spans: tuple[float, ...],
    last: Backfit,
) -> dict[str, Any]:
    return {
        "intercept": np.array(intercepts),
        "shock": np.array(shock),
        "variance": tuple(variance),
        "level": np.array(level),
        "spans": np.array(spans),
        "freedom": np.array(last.freedom),
    }
