"""Parameters that the user gives, and what a fit fixes besides its parameters."""

from typing import Any

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation.regression import mean_square
from ratevol.models.garch.form import Form, Setup, backcast


def check(form: Form, values: Array) -> None:
    """Refuse parameters under which a variance could be negative."""
    form.table.check(values)
    form.equation.check(form.table, values, np.empty(0))


def fix(setup: Setup, sample: Sample, values: Array) -> dict[str, Any]:
    """Check given coefficients, and return what goes with them."""
    form = setup.form_on(sample)
    check(form, values)
    # Under a raw shock and a multiplicative level, the persistence depends on the sample.
    if setup.integrated and not form.raw_level and abs(form.persistence(values) - 1) > 1e-6:
        raise ValueError(
            f"an integrated model has a persistence of 1, not {form.persistence(values):g}"
        )
    start_variance = None if isinstance(setup.start, str) else setup.start
    if not sample.nobs:
        start_variance = start_variance or _long_run_variance(setup, sample, values)
    elif setup.start == "backcast":
        sample.require_rows(len(setup.drift.names(sample)) + 2, "start='backcast'")
        fit = setup.drift.least_squares(sample)
        start_variance = backcast(setup.without_scale(sample, fit.residuals), fit.variance)
    return frozen(setup, form, sample, values, start_variance)


def frozen(
    setup: Setup, form: Form, sample: Sample, values: Array, start_variance: float | None
) -> dict[str, Any]:
    """What was measured on the sample and must stay as it is when new quotes arrive."""
    if start_variance is None and setup.start == "sample":
        residuals = setup.drift.residuals(sample, values[: len(form.means)])
        start_variance = mean_square(setup.without_scale(sample, residuals))
    return {
        "start_variance": start_variance,
        "level_scale": setup.scale_on(sample),
        "mean_power": _mean_power(setup, sample, form, values),
        "tick": setup.tick_on(sample),
        "fitted": sample.nobs,
    }


def _mean_power(setup: Setup, sample: Sample, form: Form, values: Array) -> float:
    """The weight of alpha and asym in the persistence."""
    if not form.raw_level:
        return 1.0
    return float(np.exp(2 * form.exponent(values) * np.log(setup.levels(sample))).mean())


def _long_run_variance(setup: Setup, sample: Sample, values: Array) -> float:
    """Where the variance would settle if the rate stayed at the sample's one level."""
    form = setup.form_on(sample)
    table, weight = form.table, _mean_power(setup, sample, form, values)
    level = max(float(setup.levels(sample)[0]), 0.0) / setup.scale_on(sample)
    power = level ** (2 * form.exponent(values))
    fading = 1 - form.persistence(values, weight)
    if fading <= 1e-9:
        raise ValueError(
            f"at a persistence of {1 - fading:.4g} there is no long-run variance to start from; "
            "give the model start=, the first variance"
        )
    intercept = values[table.place["omega"]] + power * values[table["level"]].sum()
    state = float(form.equation.long_run(intercept, values[table["alpha"]].sum(), weight, fading))
    state **= 1 / form.equation.state_power(table, values)
    return state * power if form.level == "multiplicative" else state
