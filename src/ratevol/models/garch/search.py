"""Where to start, so that the highest of the likelihood's maxima is found.

Rival maxima differ in how long shocks last, or in the exponent of a weak level effect. They arise
where the data say little, so a long sample whose first maximum is sharp needs no second start.
Otherwise every kind of start is tried, and so is the best fit of each model that this one nests.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ratevol._kernels import linear
from ratevol._kernels.types import Array
from ratevol.core.estimation.optimise import Optimum
from ratevol.models.garch.form import Form
from ratevol.models.garch.limits import OMEGA_FLOOR
from ratevol.models.garch.problem import Problem, Scaled

# The gain in log-likelihood below which a search stops: to compare maxima, and to report one.
_ROUGH, _FINE = 1e-3, 1e-10
# The weights of the last shock and of the last variance: usual, slow and quick to fade.
_SHAPES: tuple[tuple[float, float], ...] = ((0.1, 0.87), (0.02, 0.977), (0.6, 0.05))
_EXPONENTS = (1.0, 0.25, 3.0, 9.0)
# Samples up to the first size always get every start; past the second, a part gives the start.
_SHORT, _LONG = 1500, 30_000
# A maximum is sharp if the robust standard errors of beta and gamma are below these.
_SHARP_BETA, _SHARP_GAMMA = 0.04, 0.25
# A level term whose first Newton step promises this much needs no profile, if it proves sharp.
_STRONG = 10.0
# If it does not, another exponent is tried that promises this many times as much.
_BETTER = 1.25


def from_scratch(problem: Problem) -> Optimum:
    return problem.refine(_Search(problem).best(problem.form), _FINE)


def from_guess(problem: Problem, guess: Array) -> Optimum:
    """Search from a guess, pulled inside the constraints; start afresh if that leads nowhere."""
    slack = problem.constraints.slack(guess)
    if (outside := slack < -1e-14).any():
        inner = _start(problem.form, *_SHAPES[0])
        room = np.maximum(problem.constraints.slack(inner)[outside], 0)
        guess = guess + (slack[outside] / (slack[outside] - room)).max() * (inner - guess)
    top = problem.maximise(guess, _FINE)
    return top if top.gain < _ROUGH else _highest([top, from_scratch(problem)])


def _highest(tops: list[Optimum]) -> Optimum:
    """The first of those that are level with the best, so that rounding does not choose."""
    best = max(top.loglik for top in tops)
    return next(top for top in tops if top.loglik >= best - 1e-7)


@functools.lru_cache(maxsize=256)
def _start(form: Form, news: float, memory: float, gamma: float = 0.5) -> Array:
    at, theta = form.at, np.zeros(form.size)
    news, memory = news * bool(form.p), memory * bool(form.q)
    # With heavy tails the usual variance is well below the mean one, which is 1.
    usual = 0.6
    if form.exponential:
        news, memory = 1.5 * news, news + memory * bool(form.q)
        theta[at.omega] = (1 - memory) * math.log(usual)
    else:
        share = 0.5 if form.level == "additive" else 1.0
        theta[at.omega] = theta[at.level] = (1 - news - memory) * usual * share
    theta[at.alpha], theta[at.beta] = news / max(form.p, 1), memory / max(form.q, 1)
    theta[at.gamma], theta[at.nu] = gamma, 0.18
    theta.flags.writeable = False
    return theta


def _embed(theta: Array, small: Form, large: Form, gamma: float = 0.0) -> Array:
    """A nested model's parameters among a larger one's; what it lacks is zero, but for gamma."""
    out = np.zeros(large.size)
    out[large.at.gamma] = gamma
    for source, target in zip(small.at, large.at, strict=True):
        out[target.start : target.start + source.stop - source.start] = theta[source]
    return out


def _without_level(form: Form) -> Form:
    return form._replace(level=None, scaled=False, gamma=0.0)


def _nested(form: Form) -> Iterator[Form]:
    if form.asymmetric:
        yield form._replace(asymmetric=False)
    if form.p > 1 or form.q > 1:
        yield form._replace(p=1, q=min(form.q, 1))
    if form.level == "multiplicative" and form.gamma is None and form.p:
        yield _without_level(form)


@functools.lru_cache(maxsize=256)
def _sharpness(form: Form) -> Array:
    """Rows that give beta and gamma, each in units of the error at which it is still sharp."""
    rows = np.zeros((2, form.size))
    rows[0, form.at.beta], rows[1, form.at.gamma] = 1 / _SHARP_BETA, 1 / _SHARP_GAMMA
    return rows


def _is_sharp(problem: Problem, top: Optimum) -> bool:
    if len(problem.data.change) <= _SHORT or not top.gain < _ROUGH:
        return False
    found = linear.covariances(top.hessian, top.outer, _sharpness(problem.form))
    return found is not None and bool(found[0, 0, 0] < 1 and found[0, 1, 1] < 1)


class _Search:
    """The maxima of one form and of those that it nests, each found once."""

    def __init__(self, problem: Problem) -> None:
        self._data, self._main = problem.data, problem
        self._found: dict[Form, list[Optimum]] = {}

    def best(self, form: Form) -> Optimum:
        return _highest(self._maxima(form))

    def _problem(self, form: Form) -> Problem:
        return self._main if form == self._main.form else Problem(self._data, form)

    def _maxima(self, form: Form) -> list[Optimum]:
        if form not in self._found:
            find = self._with_added_level if form.level == "additive" else self._by_shape
            self._found[form] = find(form)
        return self._found[form]

    def _by_shape(self, form: Form) -> list[Optimum]:
        problem = self._problem(form)
        if len(self._data.change) > _LONG:
            first, untried = _from_a_part(self._data, form), _SHAPES
        else:
            first, untried = _start(form, *_SHAPES[0]), _SHAPES[1:]
        top = problem.maximise(first, _ROUGH, from_afar=True)
        if _is_sharp(problem, top) if form.p else top.gain < _ROUGH:
            return [top]
        return [top, *self._others(problem, untried, 0.5)]

    def _others(
        self, problem: Problem, shapes: Iterable[tuple[float, float]], gamma: float
    ) -> list[Optimum]:
        form = problem.form
        starts = [_start(form, news, memory, gamma) for news, memory in shapes]
        starts += [_embed(self.best(small).theta, small, form) for small in _nested(form)]
        return [problem.maximise(start, _ROUGH) for start in starts]

    def _with_added_level(self, form: Form) -> list[Optimum]:
        """Profile the exponent from the fit without a level, then free it at the peaks."""
        plain, problem = _without_level(form), self._problem(form)
        base = self.best(plain).theta

        def held_at(gamma: float, max_steps: int) -> Optimum:
            held = form._replace(gamma=gamma)
            return self._problem(held).maximise(_embed(base, plain, held), _ROUGH, max_steps)

        def freed(gamma: float, theta: Array) -> Optimum:
            return problem.maximise(_embed(theta, form._replace(gamma=gamma), form, gamma), _ROUGH)

        if len(self._maxima(plain)) == 1:
            if form.gamma is not None:
                return [held_at(form.gamma, 100)]
            return self._from_a_sharp_base(form, held_at, freed)

        exponents = _EXPONENTS if form.gamma is None else (form.gamma,)
        profile = {gamma: held_at(gamma, 20) for gamma in exponents}
        ranked = sorted(profile, key=lambda gamma: _promise(profile[gamma]), reverse=True)
        tops = [freed(gamma, profile[gamma].theta) for gamma in ranked]
        # With a small exponent the level term can also stand in for omega.
        swapped = _embed(base, plain, form, min(exponents))
        swapped[form.at.level] = 0.99 * swapped[form.at.omega]
        swapped[form.at.omega] = np.maximum(0.01 * swapped[form.at.omega], OMEGA_FLOOR)
        swapped[form.at.delta] = 0
        return [
            *tops,
            problem.maximise(swapped, _ROUGH),
            *self._others(problem, _SHAPES, ranked[0]),
        ]

    def _from_a_sharp_base(
        self,
        form: Form,
        held_at: Callable[[float, int], Optimum],
        freed: Callable[[float, Array], Optimum],
    ) -> list[Optimum]:
        """Judge each exponent by what its first Newton step promises, and search from the best."""
        usual, tops = _EXPONENTS[0], []
        probes = {usual: held_at(usual, 0)}
        if _STRONG < probes[usual].gain < math.inf:
            problem = self._problem(form)
            tops.append(freed(usual, probes[usual].ahead))
            if tops[0].loglik <= probes[usual].loglik:
                tops = []
            elif _is_sharp(problem, tops[0]):
                return tops
        probes |= {gamma: held_at(gamma, 0) for gamma in _EXPONENTS[1:]}
        best = max(probes, key=lambda gamma: _promise(probes[gamma]))
        if tops and probes[best].gain < _BETTER * probes[usual].gain:
            return tops
        near = self._problem(form._replace(gamma=best)).refine(probes[best], 1.0)
        return [*tops, freed(best, near.theta)]


def _promise(top: Optimum) -> float:
    return round(top.loglik + (top.gain if top.gain < math.inf else 0), 6)


def _from_a_part(data: Scaled, form: Form) -> Array:
    part = Problem(data.first(len(data.change) // 12), form)
    return part.maximise(_start(form, *_SHAPES[0]), 1.0, from_afar=True).ahead
