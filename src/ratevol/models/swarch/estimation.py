"""The likelihood in units that do not depend on the user's, and the starts of its search."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ratevol._kernels import swarch
from ratevol._kernels.types import Array
from ratevol.core.data.sample import Sample
from ratevol.core.estimation import driver
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.likelihood import Likelihood
from ratevol.core.estimation.regression import outer_product
from ratevol.models.swarch.setup import OWN, Setup

# Long spells, short bursts, and calm as the rare regime.
_STARTS = (
    {"omega": 0.25, "alpha": 0.2, "ratio": 8, "p01": 0.02, "p10": 0.05, "nu": 10},
    {"omega": 0.4, "alpha": 0.2, "ratio": 12, "p01": 0.05, "p10": 0.4, "nu": 10},
    {"omega": 0.05, "alpha": 0.3, "ratio": 16, "p01": 0.05, "p10": 0.02, "nu": 10},
)


class Problem(Likelihood):
    tolerances = (1e-3, 1e-10)

    def __init__(self, setup: Setup, sample: Sample, held: Mapping[str, float]) -> None:
        self.least_squares = self.fit = fit = setup.drift.least_squares(sample)
        self.setup, self.change, self.design = setup, fit.residuals / fit.scale, fit.free_basis
        log_levels = setup.log_levels(sample)[:-1]
        self.log_unit = math.log(np.exp(log_levels).mean())
        self.log_level = log_levels - self.log_unit
        means = setup.drift.names(sample)[: len(self.design)]
        self.table, self.drift = setup.table(means).holding(held), slice(len(means))
        scored = (*means, *OWN.names, *setup.family.table.names)
        self._rows = [1 + scored.index(name) for name in self.table.names]
        self._shape = slice(len(self.table) - len(setup.family.table), None)

    def scores(self, point: Array) -> tuple[float, Array]:
        setup, (values, derivatives) = self.setup, self.table.from_search(self.table.clip(point))
        residuals = self.change - np.einsum("j,jt->t", point[self.drift], self.design)
        theta = setup.to_kernel(self.table.named(values))
        rows = swarch.hamilton(
            theta, residuals, self.log_level, setup.scaled, setup.family.name, self.design
        )
        if rows is None:
            return -math.inf, np.zeros((len(point), 1))
        derivatives[self._shape] = 1  # the kernel's are by the coordinates already
        return float(rows[0].sum()), rows[self._rows] * derivatives[:, None]

    def gradient(self, point: Array) -> tuple[float, Array]:
        loglik, scores = self.scores(point)
        return loglik, scores.sum(axis=1)

    def outer(self, point: Array) -> Array:
        return outer_product(self.scores(point)[1])

    def _factors(self, values: Array) -> Array:
        """The user's parameters over ours."""
        gamma = self.table.named(values).get("gamma", self.setup.gamma or 0.0)
        return np.exp([math.log(self.fit.variance), -2 * gamma * self.log_unit] @ self.table.units)

    def to_user(self, point: Array) -> tuple[Array, Array]:
        table, drift = self.table, self.drift
        values, derivatives = table.from_search(table.clip(point))
        factors = self._factors(values)
        values, jacobian = values * factors, np.diag(derivatives * factors)
        jacobian[:, table["gamma"]] -= 2 * self.log_unit * (values * table.units[1])[:, None]
        if len(self.design):
            values[drift], jacobian[drift, drift] = self.fit.moved(point[drift])
        return values, jacobian

    def from_user(self, values: Array) -> Array:
        point = self.table.to_search(values / self._factors(values))
        if len(self.design):
            point[self.drift] = self.fit.steps_to(values[self.drift])
        return point


def estimate(problem: Problem, names: tuple[str, ...], initial: Array | None) -> Estimate:
    if initial is None:
        start = driver.best_of(problem, [problem.table.start(own) for own in _STARTS])
    else:
        start = problem.from_user(initial[-len(problem.table) :])
    result = driver.estimate(driver.maximum(problem, start), names)
    if result["ratio"] < 1.001 and "ratio" not in problem.table.held:
        warning = "the two regimes coincide, so their chances mean nothing; use GARCH(q=0)"
        return replace(result, warnings=(warning,))
    return result
