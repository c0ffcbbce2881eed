"""Where to start, so that the highest of the likelihood's maxima is found.

Rival maxima differ in how long shocks last, or in the exponent of a weak level effect. They arise
where the data say little, so a long sample whose first maximum is sharp needs no second start.
Otherwise every kind of start is tried, and so is the best fit of each model that this one nests.
"""

import copy
import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ratevol._kernels import linear
from ratevol._kernels.types import Array
from ratevol.core.estimation import driver
from ratevol.core.estimation.driver import FINE, ROUGH, highest
from ratevol.core.estimation.optimise import Optimum
from ratevol.models.garch.equations import OMEGA_FLOOR
from ratevol.models.garch.form import Form
from ratevol.models.garch.problem import Problem, Scaled

# The weights of the last shock and of the last variance: usual, slow and quick to fade.
_SHAPES: tuple[tuple[float, float], ...] = ((0.1, 0.87), (0.02, 0.977), (0.6, 0.05))
_EXPONENTS = (1.0, 0.25, 3.0, 9.0)
# Samples up to the first size always get every start; past the second, a part gives the start.
_SHORT, _LONG = 1500, 30_000
# With more lags than this, starts that spread their weight evenly cost seconds and lead nowhere.
_MANY_LAGS = 100
# A maximum is sharp if the robust standard errors of its memory, and of gamma, are small.
_SHARP_GAMMA = 0.25
# A level term whose first Newton step promises this much needs no profile, if it proves sharp.
_STRONG = 10.0
# If it does not, another exponent is tried that promises this many times as much.
_BETTER = 1.25


def maximum(problem: Problem, guess: Array | None) -> driver.Maximum:
    """From a guess, pulled inside the constraints; afresh without one, or if it leads nowhere."""
    form, held = problem.form, problem.table.held
    only_gamma = len(held) == 1 and held.get("gamma") and not problem.tied
    if guess is None and form.level == "additive" and only_gamma:
        return driver.maximum(problem, _with_gamma_given(problem, held["gamma"]))
    if held or problem.tied:
        profiled = form.level == "additive" and form.gamma is None and "gamma" not in held
        exponents = _EXPONENTS if profiled else (0.5,)
        starts = [_start(form, *shape, gamma) for shape in _SHAPES for gamma in exponents]
        return driver.maximum(
            problem, driver.best_of(problem, starts if guess is None else [guess])
        )
    tops = [] if guess is None else [problem.maximise(problem.constraints.nearest(guess), FINE)]
    if not (tops and tops[0].gain < ROUGH):
        tops.append(problem.refine(_Search(problem).best(form), FINE))
    near = highest(tops)
    return driver.maximum(problem, near.theta, near)


def _with_gamma_given(problem: Problem, gamma: float) -> Array:
    """Holding gamma alone gives a form of its own, whose search is quicker."""
    data, given = copy.copy(problem.data), problem.form._replace(gamma=gamma)
    data.setup = replace(data.setup, held={})
    return _embed(_Search(Problem(data, given)).best(given).theta, given, problem.form, gamma)


@functools.lru_cache(maxsize=256)
def _start(form: Form, news: float, memory: float, gamma: float = 0.5) -> Array:
    at, theta = form.table, form.table.start()
    # With heavy tails the usual variance is well below the mean one, which is 1.
    usual = 0.3 if form.level == "additive" else 0.6
    own = form.equation.start(news * form.has_news, memory * bool(form.q or form.truncation), usual)
    for group, total in (own | {"level": own["omega"]}).items():
        theta[at[group]] = total / max(at[group].stop - at[group].start, 1)
    theta[at["gamma"]], theta.flags.writeable = gamma, False
    return theta


@functools.lru_cache(maxsize=256)
def _places(small: Form, large: Form) -> list[int]:
    return [large.table.place[name] for name in small.table.names]


def _embed(theta: Array, small: Form, large: Form, gamma: float = 0.0) -> Array:
    """A nested model's parameters among a larger one's; what it lacks is zero, but for gamma."""
    out = np.zeros(len(large.table))
    out[large.table["gamma"]] = gamma
    out.put(_places(small, large), theta)
    return out


def _without_level(form: Form) -> Form:
    return form._replace(level=None, scaled=False, gamma=0.0)


def _nested(form: Form) -> Iterator[Form]:
    if form.asymmetric:
        yield form._replace(asymmetric=False)
    if form.in_mean:
        yield form._replace(in_mean=0.0)
    if form.p > 1 or form.q > 1:
        yield form._replace(p=1, q=min(form.q, 1))
    if form.level == "multiplicative" and form.gamma is None and form.has_news:
        yield _without_level(form)


@functools.lru_cache(maxsize=256)
def _sharpness(form: Form) -> Array:
    """Rows that give the memory and gamma, in units of the error at which each is still sharp."""
    rows = np.zeros((2, len(form.table)))
    memory, error = form.equation.sharp
    rows[0, form.table[memory]], rows[1, form.table["gamma"]] = 1 / error, 1 / _SHARP_GAMMA
    return rows


def _is_sharp(problem: Problem, top: Optimum) -> bool:
    if len(problem.data.change) <= _SHORT or not top.gain < ROUGH:
        return False
    found = linear.covariances(top.hessian, top.outer, _sharpness(problem.form))
    return found is not None and bool(found[0, 0, 0] < 1 and found[0, 1, 1] < 1)


class _Search:
    """The maxima of one form and of those that it nests, each found once."""

    def __init__(self, problem: Problem) -> None:
        self._data, self._main = problem.data, problem
        self._found: dict[Form, list[Optimum]] = {}

    def best(self, form: Form) -> Optimum:
        return highest(self._maxima(form))

    def _problem(self, form: Form) -> Problem:
        return self._main if form == self._main.form else Problem(self._data, form)

    def _maxima(self, form: Form) -> list[Optimum]:
        if form not in self._found:
            find = self._with_added_level if form.level == "additive" else self._by_shape
            self._found[form] = find(form)
        return self._found[form]

    def _by_shape(self, form: Form) -> list[Optimum]:
        problem = self._problem(form)
        if form.p + form.q > _MANY_LAGS:
            return self._others(problem, (), 0.5)
        if len(self._data.change) > _LONG:
            first, untried = _from_a_part(self._data, form), _SHAPES
        else:
            first, untried = _start(form, *_SHAPES[0]), _SHAPES[1:]
        top = problem.maximise(first, ROUGH, from_afar=True)
        if _is_sharp(problem, top) if form.has_news else top.gain < ROUGH:
            return [top]
        return [top, *self._others(problem, untried, 0.5)]

    def _others(
        self, problem: Problem, shapes: Iterable[tuple[float, float]], gamma: float
    ) -> list[Optimum]:
        form = problem.form
        starts = [_start(form, news, memory, gamma) for news, memory in shapes]
        starts += [_embed(self.best(small).theta, small, form) for small in _nested(form)]
        return [problem.maximise(start, ROUGH) for start in starts]

    def _with_added_level(self, form: Form) -> list[Optimum]:
        """Profile the exponent from the fit without a level, then free it at the peaks."""
        plain, problem = _without_level(form), self._problem(form)
        base = self.best(plain).theta

        def held_at(gamma: float, max_steps: int) -> Optimum:
            held = form._replace(gamma=gamma)
            return self._problem(held).maximise(_embed(base, plain, held), ROUGH, max_steps)

        def freed(gamma: float, theta: Array) -> Optimum:
            return problem.maximise(_embed(theta, form._replace(gamma=gamma), form, gamma), ROUGH)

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
        swapped[form.table["level"]] = 0.99 * swapped[form.table["omega"]]
        swapped[form.table["omega"]] = np.maximum(0.01 * swapped[form.table["omega"]], OMEGA_FLOOR)
        swapped[form.table["variance_x"]] = 0
        return [
            *tops,
            problem.maximise(swapped, ROUGH),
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
