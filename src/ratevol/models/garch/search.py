"""Where to start, so that the highest of the likelihood's maxima is found."""

import math
from collections.abc import Iterable

import numpy as np

from ratevol._kernels.types import Array
from ratevol.core.optimise import Summit
from ratevol.models.garch.problem import Problem

ROUGH = 1e-3
FINE = 1e-10


def _point(
    problem: Problem,
    news: float,
    memory: float,
    typical: float,
    gamma: float = 0.0,
    level: float = 0.0,
) -> Array:
    form, at = problem.form, problem.form.at
    theta = np.zeros(form.size)
    news, memory = news * bool(form.p), memory * bool(form.q)
    theta[at.beta] = memory / max(form.q, 1)
    theta[at.alpha] = news / max(form.p, 1)
    if form.exponential:
        theta[at.omega] = (1 - memory) * math.log(typical)
    else:
        theta[at.omega] = (1 - news - memory) * typical * (1 - level)
        theta[at.level] = (1 - news - memory) * typical * level
    theta[at.gamma], theta[at.nu] = gamma, 0.18
    return theta


def _best(problem: Problem, starts: Iterable[Array]) -> Summit:
    return max((problem.climb(start, FINE) for start in starts), key=lambda top: top.loglik)


def from_scratch(problem: Problem) -> Summit:
    return _best(problem, [_point(problem, 0.1, 0.85, 0.5, 0.5, 0.5)])


def from_guess(problem: Problem, guess: Array) -> Summit:
    return problem.climb(guess, FINE)
