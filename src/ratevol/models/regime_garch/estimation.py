"""The likelihood in units that do not depend on the user's, and its search."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ratevol._kernels.regime_garch import COUNT
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation import driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.regression import outer_product
from ratevol.core.model import FitOptions
from ratevol.models.regime_garch.setup import KERNEL_NAMES, REGIMES, Setup, in_both

# Each regime's long-run variance, alpha and beta, and the chance of leaving it. The likelihood has
# many maxima: long spells, short bursts, calm as the rare regime, and two speeds of GARCH.
_STARTS = (
    ((0.3, 0.1, 0.6, 0.02), (2.5, 0.2, 0.6, 0.05)),
    ((0.4, 0.08, 0.8, 0.05), (5.0, 0.2, 0.7, 0.4)),
    ((0.15, 0.05, 0.5, 0.3), (3.0, 0.2, 0.78, 0.6)),
    ((0.03, 0.1, 0.3, 0.05), (1.2, 0.12, 0.85, 0.02)),
    ((0.5, 0.09, 0.88, 0.02), (3.0, 0.01, 0.98, 0.1)),
    ((0.15, 0.45, 0.45, 0.3), (8.0, 0.23, 0.68, 0.05)),
    ((0.15, 0.07, 0.22, 0.7), (3.0, 0.1, 0.88, 0.7)),
    ((0.5, 0.01, 0.29, 0.7), (1.0, 0.49, 0.49, 0.7)),
)


class Problem(Likelihood):
    """`frozen` is the estimate's `extra`: the starting variance, the level's scale and the tick."""

    tolerances = (1e-3, 1e-9)

    def __init__(
        self,
        setup: Setup,
        sample: Sample,
        frozen: Mapping[str, float],
        held: Mapping[str, float],
        stationary: bool,
    ) -> None:
        self.least_squares = self.fit = fit = setup.drift.least_squares(sample)
        self.setup, self.change, self.design = setup, fit.residuals / fit.scale, fit.free_basis
        self.log_level = setup.log_levels(sample, frozen["level_scale"])
        self.first, self.tick = frozen["start_variance"] / fit.variance, frozen["tick"] / fit.scale
        terms = len(self.design)
        self.table = table = setup.table(setup.drift.names(sample)[:terms]).holding(held)
        self.drift = setup.drift_places(terms)
        self.units = fit.variance ** table.units[0]
        self.kinked = () if setup.family.smooth else table.names[: terms + len(setup.own_terms)]

        # From the kernel's scores to the table's.
        self._gather = np.zeros((len(table), COUNT + 2 * terms))
        for column, name in enumerate((*KERNEL_NAMES, *setup.family.table.names)):
            self._gather[table.place.get(name, []), column] = 1
        self._gather[self.drift.ravel(), COUNT + np.arange(2 * terms)] = 1
        self._shape = slice(len(table) - len(setup.family.table), None)

        unit, limits = np.eye(len(table)), []
        for regime in REGIMES if stationary or not self.first else ():
            names = f"alpha[{regime}]", f"beta[{regime}]"
            normal = -unit[[table.place[name] for name in names]].sum(axis=0)
            # The long-run variance that the unconditional start takes exists only strictly inside.
            limits.append((normal, 1e-6 * (not self.first) - 1, f"{' + '.join(names)} is at 1"))
        self.constraints = table.constraints.plus(limits)

    def run(self, point: Array) -> tuple[Array, Array, Array] | None:
        """The filter's rows, its scores, and the matrix that turns those into the table's."""
        values, derivatives = self.table.from_search(self.table.clip(point))
        residuals = self.change - np.einsum("kj,jt->kt", point[self.drift], self.design)
        regimes = self.setup.regimes(self.table.named(values))
        found = regimes.filter(residuals, self.log_level, self.first, self.tick, self.design)
        derivatives[self._shape] = 1  # the kernel's are by the coordinates already
        return found and (found[0], found[2], derivatives[:, None] * self._gather)

    def gradient(self, point: Array) -> tuple[float, Array]:
        if found := self.run(point):
            rows, scores, gather = found
            if np.isfinite(total := np.einsum("tj->j", scores)).all():
                return float(rows[0].sum()), gather @ total
        return -math.inf, np.zeros(len(point))

    def outer(self, point: Array) -> Array:
        if not (found := self.run(point)):
            return np.zeros((len(point), len(point)))
        _, scores, gather = found
        return gather @ outer_product(scores.T.copy()) @ gather.T

    def to_user(self, point: Array) -> tuple[Array, Array]:
        values, derivatives = self.table.from_search(self.table.clip(point))
        values, jacobian = values * self.units, np.diag(derivatives * self.units)
        for places in self.drift if len(self.design) else ():
            values[places], jacobian[np.ix_(places, places)] = self.fit.moved(point[places])
        return values, jacobian

    def from_user(self, values: Array) -> Array:
        point = self.table.to_search(values / self.units)
        for places in self.drift if len(self.design) else ():
            point[places] = self.fit.steps_to(values[places])
        return point

    def start(self, regimes: tuple[tuple[float, ...], ...]) -> Array:
        values: dict[str, float] = {}
        share = 0.9 if self.setup.level == "additive" else 0.0
        for regime, leave, (variance, alpha, beta, chance) in zip(
            REGIMES, ("p01", "p10"), regimes, strict=True
        ):
            intercept = variance * (1 - alpha - beta)
            own = {"omega": (1 - share) * intercept, "level": share * intercept, "gamma": 0.5}
            own |= {"alpha": alpha, "beta": beta}
            values |= {f"{name}[{regime}]": at for name, at in own.items()} | {leave: chance}
        return self.table.start(values)

    def ordered(self, point: Array) -> Array:
        """The same model with the calmer regime first, unless held values tell them apart."""
        other = {"p01": "p10", "p10": "p01"}
        for low, high in (in_both([group]) for group in self.table.groups):
            other |= {low: high, high: low}
        held, found = self.table.held, self.run(point)
        if any(held.get(other.get(name, name)) != at for name, at in held.items()) or not found:
            return point
        if np.median(found[0][3] / found[0][4]) <= 1:
            return point
        place = self.table.place
        return point[[place.get(other.get(name, name), i) for name, i in place.items()]]


def estimate(problem: Problem, names: tuple[str, ...], options: FitOptions) -> Estimate:
    if options.initial is None:
        starts = [problem.start(regimes) for regimes in _STARTS]
        if problem.setup.gray:  # the other form is quicker, and has maxima that these starts miss
            other = copy.copy(problem)
            other.setup = replace(problem.setup, gray=False)
            starts.append(driver.best_of(other, starts, options.n_jobs))
        start = driver.best_of(problem, starts, options.n_jobs, options.progress)
    else:
        start = problem.from_user(options.initial[-len(problem.table) :])
    found = driver.maximum(problem, problem.ordered(start))
    if (swapped := problem.ordered(found.point)) is not found.point:  # they changed places
        found = driver.maximum(problem, swapped)
    result, run = driver.estimate(found, names), problem.run(found.point)
    # The data say nothing of the regime where they never move its chance, or always agree on it.
    chance, filtered = run[0][1:3] if run else np.zeros((2, 1))
    if np.abs(filtered - chance).max() < 0.01 and not problem.table.held:
        return replace(result, warnings=("the data show only one regime; use GARCH",))
    return result
