"""What a daily job does to a result: add quotes, correct them, take them back, and refit."""

from typing import Any, Literal, Protocol, Self, TypeAlias, TypeVar

import numpy as np

from ratevol.core import checks
from ratevol.core.data import dates, revisions, slips
from ratevol.core.data.sample import Sample
from ratevol.core.errors import ConvergenceWarning, DataError, DataWarning, warn
from ratevol.core.forecasting import extrapolation
from ratevol.core.model import FitOptions, Model
from ratevol.core.reporting.summary import Summary


class Updatable(extrapolation.Forecaster, Protocol):
    """What these steps need of a result."""

    _sample: Sample

    @property
    def model(self) -> Model[Any]: ...
    @property
    def converged(self) -> bool: ...
    @property
    def message(self) -> str: ...
    @property
    def _filtered(self) -> Any: ...
    def _on(self, sample: Sample) -> Self: ...
    def summary(self) -> Summary: ...


R = TypeVar("R", bound=Updatable)
OnSlip: TypeAlias = Literal["warn", "refuse", "allow"]


def update(
    fit: R,
    longer: Sample,
    on_slip: OnSlip,
    refit: int | None,
    window: int | None,
    rng: checks.Seed,
) -> R:
    if refit is not None:
        checks.whole("refit", refit, least=1)
    if window is not None:
        checks.whole("window", window, least=fit.model._min_rows(longer))
        if refit is None:
            raise ValueError("window= says which quotes a refit uses, so it needs refit=")
    rows = np.arange(len(fit._sample.rates), len(longer.rates))
    if not _guard(longer, rows, on_slip) and (
        problem := dates.joint_problem(fit._sample.index, longer.index)
    ):
        warn(problem, DataWarning)
    if refit is not None and longer.added >= refit and (new := _refit(fit, longer, window, rng)):
        return new
    result = fit._on(longer)
    if problem := extrapolation.problem(result, longer, result._filtered.variance, len(rows)):
        warn(problem, DataWarning)
    return result


def revise(fit: R, corrections: Any, on_slip: OnSlip) -> R:
    sample, rows = revisions.revised(fit._sample, corrections)
    _guard(sample, rows, on_slip)
    return fit._on(sample)


def roll_back(fit: R, end: Any) -> R:
    own = fit._sample
    sample, last_fitted = revisions.up_to(own, end), len(own.rates) - own.added - 1
    if len(sample.rates) > last_fitted:
        return fit._on(sample)
    cause = f"the parameters were estimated on quotes up to {own.where(last_fitted)}"
    remedy = f"fit the model again on those up to {sample.where(-1)}"
    try:
        shorter = fit._on(sample)
        shorter.summary()
    except ValueError as error:
        raise DataError(f"{cause}, and this model cannot do without them; {remedy}") from error
    warn(f"{cause}, so they still reflect some that are now gone; {remedy}", DataWarning)
    return shorter


def _guard(sample: Sample, rows: Any, on_slip: OnSlip) -> bool:
    """Refuse slips, or warn of them. True if there is no more to say about these rows."""
    if checks.choice("on_slip", on_slip, ("warn", "refuse", "allow")) == "allow":
        return True
    if on_slip == "warn" and not dates.is_dated(sample.index):  # bare numbers are often a scenario
        return True
    if found := slips.find(sample, rows):
        if on_slip == "refuse":
            raise DataError(f"{_first(found)}; if it is right, on_slip='allow' takes it")
        warn(f"{_first(found)}; it was taken, and on_slip='refuse' would stop it", DataWarning)
    elif on_slip == "refuse" and (large := slips.surprises(sample, rows)):
        warn(_first(large), DataWarning)
    return bool(found)


def _first(found: list[str]) -> str:
    return found[0] + (f" (and {len(found) - 1:,} more)" if len(found) > 1 else "")


def _refit(fit: R, sample: Sample, window: int | None, rng: checks.Seed) -> R | None:
    """A sound fit to the last quotes; or None, with a warning."""
    rows = len(sample.rates)
    recent = sample.window(max(rows - (window or rows), 0), rows, labelled=sample.index is not None)
    try:
        new: R = fit.model._fit(recent, FitOptions(rng))
        if new.converged:
            return new
        problem = new.message
    except (ValueError, ArithmeticError) as error:
        problem = str(error)
    warn(
        f"the refit on {recent.where(0)} to {recent.where(-1)} is not sound, so the old "
        f"parameters are kept, and the next update tries again: {problem}",
        ConvergenceWarning,
    )
    return None
