"""Semiparametric GARCH as its equations read."""

import numpy as np

from tests.twins.smooth import backfit


def cascade(log_link, average, floor, intercept, shock, variance, level, residuals, levels, pilot):
    """Every stage's variance, one observation at a time."""
    stages = len(intercept)
    rows = np.tile(pilot, (stages + (1 if log_link else 2), 1))

    def curves(stage, *at):
        tables = (shock[[0, stage + 1]], variance[stage], level[[0, stage + 1]])
        return intercept[stage] + sum(np.interp(x, *f) for x, f in zip(at, tables, strict=True))

    for t in range(1, len(pilot)):
        if log_link:
            total = curves(0, residuals[t - 1] / pilot[t - 1] ** 0.5, pilot[t], levels[t])
            rows[1, t] = pilot[t] * np.clip(np.exp(total), floor, 1 / floor)
            continue
        for stage, row in enumerate([*range(1, stages), stages + 1]):
            total = curves(stage, residuals[t - 1], rows[row - 1, t - 1], levels[t])
            rows[row, t] = max(total, floor * pilot[t])
        rows[stages, t] = np.sqrt(rows[stages - average : stages, t]).mean() ** 2
    return rows


def hou_suardi(residuals, levels, pilot, iterations, average, span, floor):
    """The volatility of the pilot, each iteration, their average and the final smooth."""

    def regress(volatility):
        h = volatility**2
        covariates = (residuals[:-1], h[:-1], levels[1:])
        constant, parts = backfit(covariates, residuals[1:] ** 2, 1 / h[1:], span)
        return np.sqrt(np.maximum(np.append(pilot[0], constant + parts.sum(axis=0)), floor * pilot))

    history = [np.sqrt(pilot)]
    for _ in range(iterations):
        history.append(regress(history[-1]))
    history.append(np.mean(history[-average:], axis=0))
    return np.array([*history, regress(history[-1])])
