"""Parameters that the user gives, and what a fit fixes besides its parameters."""

from typing import Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import mean_square
from ratevol.core.parts.distributions import Distribution
from ratevol.models.garch.form import MEAN_ABS_NORMAL, Form, Setup, backcast


def check(form: Form, names: tuple[str, ...], values: Array) -> None:
    """Refuse parameters under which a variance could be negative."""
    at = form.at
    Distribution.of(values[at.nu.start :].tolist())
    if form.gamma is None:
        checks.number(
            "gamma", form.exponent(values), least=0 if form.level == "additive" else -10, most=20
        )
    if form.exponential:
        return
    for place in (at.omega, at.alpha, at.beta, at.level):
        for name, value in zip(names[place], values[place].tolist(), strict=True):
            checks.number(name, value, least=0)
    for name, value, alpha in zip(names[at.asym], values[at.asym], values[at.alpha], strict=False):
        checks.number(name, float(value), least=-alpha)


def fix(setup: Setup, sample: Sample, names: tuple[str, ...], values: Array) -> Estimate:
    check(setup.form_on(sample), names, values)
    start_variance = None if isinstance(setup.start, str) else setup.start
    if not sample.nobs:
        start_variance = start_variance or _long_run_variance(setup, sample, values)
    elif setup.start == "backcast":
        sample.require_rows(len(setup.drift.names(sample)) + 2, "start='backcast'")
        fit = setup.drift.least_squares(sample)
        start_variance = backcast(fit.residuals, fit.variance)
    return Estimate(names, values, extra=frozen(setup, sample, values, start_variance))


def frozen(
    setup: Setup, sample: Sample, values: Array, start_variance: float | None
) -> dict[str, Any]:
    """What was measured on the sample and must stay as it is when new quotes arrive."""
    form = setup.form_on(sample)
    if start_variance is None and setup.start == "sample":
        start_variance = mean_square(setup.drift.residuals(sample, values[form.at.mean]))
    return {
        "start_variance": start_variance,
        "level_scale": setup.scale_on(sample),
        "mean_power": _mean_power(setup, sample, form, values),
        "tick": setup.tick_on(sample),
    }


def _mean_power(setup: Setup, sample: Sample, form: Form, values: Array) -> float:
    """The weight of alpha and asym in the persistence."""
    if not form.raw_level:
        return 1.0
    return float(np.exp(2 * form.exponent(values) * np.log(setup.levels(sample))).mean())


def persistence(form: Form, values: Array, mean_power: float) -> float:
    at = form.at
    news = 0.0 if form.exponential else values[at.alpha].sum() + values[at.asym].sum() / 2
    return float(mean_power * news + values[at.beta].sum())


def _long_run_variance(setup: Setup, sample: Sample, values: Array) -> float:
    """Where the variance would settle if the rate stayed at the sample's one level."""
    form = setup.form_on(sample)
    at, weight = form.at, _mean_power(setup, sample, form, values)
    level = max(float(setup.levels(sample)[0]), 0.0) / setup.scale_on(sample)
    power = level ** (2 * form.exponent(values))
    fading = 1 - persistence(form, values, weight)
    if fading <= 1e-9:
        raise ValueError(
            f"at a persistence of {1 - fading:.4g} there is no long-run variance to start from; "
            "give the model start=, the first variance"
        )
    intercept = values[at.omega.start] + power * values[at.level].sum()
    if form.exponential:
        intercept += MEAN_ABS_NORMAL * (weight**0.5 - 1) * values[at.alpha].sum()
    state = float(np.exp(intercept / fading) if form.exponential else intercept / fading)
    return state * power if form.level == "multiplicative" else state
