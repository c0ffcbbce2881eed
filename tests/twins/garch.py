"""The level-GARCH family in plain NumPy, straight from its equations, in the user's units."""

import numpy as np
from scipy import signal, special, stats

MEAN_ABS = np.sqrt(2 / np.pi)


def _hansen(z, nu, skew):
    """z as a draw of Student's t, the width of its side, and d(that draw) / dz."""
    c = np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    width = np.where(b * z + a < 0, 1 - skew, 1 + skew)
    stretch = np.sqrt(nu / (nu - 2)) / width
    return (b * z + a) * stretch, width, b * stretch


def _ged(nu):
    return stats.gennorm(nu, scale=1 / stats.gennorm.std(nu))


def logpdf(z, nu=None, skew=0.0, dist=None):
    if dist == "ged":
        return _ged(nu).logpdf(z)
    if nu is None:
        return stats.norm.logpdf(z)
    t, width, slope = _hansen(z, nu, skew)
    return stats.t.logpdf(t, nu) + np.log(width * slope)


def tails(z, nu=None, skew=0.0, dist=None):
    """The chances of a draw below and above z, each accurate where it is small."""
    if dist == "ged":
        return _ged(nu).cdf(z), _ged(nu).sf(z)
    if nu is None:
        return stats.norm.cdf(z), stats.norm.sf(z)
    t, width, _ = _hansen(z, nu, skew)
    outer = width * stats.t.cdf(-np.abs(t), nu)
    return np.where(t < 0, outer, 1 - outer), np.where(t < 0, 1 - outer, outer)


def _design(model, rates, x):
    r, changes = rates[:-1], np.diff(rates)
    terms = {"const": np.ones_like(r), "slope": r}
    if model.drift == "nonlinear":
        terms |= {"quad": r**2, "inv": 1 / (r + model.shift)}
    kept = {"zero": 0, "constant": 1}.get(model.drift, 4)
    terms = dict(list(terms.items())[:kept])
    for lag in range(1, model.lags + 1):
        terms[f"ar[{lag}]"] = np.r_[np.zeros(lag), changes[:-lag]]
    for i, column in enumerate([] if x is None else np.reshape(x, (len(rates), -1)).T):
        terms[f"x[{i}]"] = column[1:]
    return list(terms), np.reshape(list(terms.values()), (len(terms), len(r))).T


def _lags(params, name):
    return np.array([params[key] for key in params if key.split("[")[0] == name])


def _start_variance(start, design, changes, residuals):
    if start == "sample":
        return np.mean(residuals**2)
    if start != "backcast":
        return start
    first = (changes - design @ np.linalg.lstsq(design, changes, rcond=None)[0])[:75]
    return np.average(first**2, weights=0.94 ** np.arange(len(first)))


def run(model, rates, params, x=None, variance_x=None):
    """Residuals, variances and log densities."""
    rates, params = np.asarray(rates, dtype=float), dict(params)
    kind = type(model).__name__
    level = "multiplicative" if kind == "Levels" else model.level
    names, design = _design(model, rates, x)
    e = np.diff(rates) - design @ np.array([params[name] for name in names])

    gamma = params.get("gamma", model.gamma or 0.0)
    r, intercept = rates[:-1] + model.shift, np.full(len(e), params["omega"])
    power = r ** (2 * gamma) if level == "multiplicative" else np.ones(len(e))
    if level == "additive":
        scale = model.level_scale or np.maximum(rates + model.shift, 0).mean()
        intercept += params["level"] * (np.maximum(r, 0) / scale) ** (2 * gamma)
    if variance_x is not None:
        intercept += np.reshape(variance_x, (len(rates), -1))[1:] @ _lags(params, "variance_x")

    if kind == "Levels":
        h = intercept * power
        e = e - _premium(model, params, h)
    else:
        h0 = _start_variance(model.start, design, np.diff(rates), e)
        divisor = power if getattr(model, "shock", "scaled") == "scaled" else np.ones(len(e))
        recursion = _long_memory if kind == "FIGARCH" else _states
        h = power * recursion(model, params, intercept, e, divisor, h0, power)
        e = e - _premium(model, params, h)

    z, shape = e / np.sqrt(h), (params.get("nu"), params.get("skew", 0.0), model.dist)
    if not model.tick:
        return e, h, logpdf(z, *shape) - np.log(h) / 2
    half = model.tick / 2 / np.sqrt(h)
    low, high = tails(z - half, *shape), tails(z + half, *shape)
    return e, h, np.log(np.where(z < 0, high[0] - low[0], low[1] - high[1]) / model.tick)


def _premium(model, params, variance):
    return params.get("in_mean", 0) * (variance if model.in_mean == "variance" else variance**0.5)


def _news(kind, shock, state, params):
    if kind == "GARCH":
        return shock**2, min(shock, 0) ** 2
    if kind == "APARCH":
        return (abs(shock) - params["asym"] * shock) ** params["power"], 0.0
    z = shock * np.exp(-state / 2)
    if kind == "EGARCH":
        return abs(z) - MEAN_ABS, z
    g = (params["nu"] + 1) * z**2 / (params["nu"] - 2 + z**2)
    return g - 1, np.sign(z) * g


def _states(model, params, intercept, e, divisor, h0, power):
    kind, half = type(model).__name__, params.get("power", 2) / 2
    exponential = "EGARCH" in kind
    alpha, asym, beta = (_lags(params, name) for name in ("alpha", "asym", "beta"))
    if h0 == "unconditional":
        news = 0 if exponential else alpha.sum() + asym.sum() / 2
        state = params["omega"] / (1 - news - beta.sum())
        size = 0.0 if exponential else state
    elif exponential:
        state = np.log(h0 / power[0])
        size = MEAN_ABS * (np.sqrt(power[0] / divisor[0]) - 1)
    else:
        state, size = (h0 / power[0]) ** half, (h0 / divisor[0]) ** half
    order = max(len(alpha), len(beta))
    sizes, states, variances = [size] * order, [state] * order, []
    sides = [size / 2 if kind == "GARCH" else 0.0] * order
    for t in range(len(e)):
        state = intercept[t]
        for weights, past in ((alpha, sizes), (asym, sides), (beta, states)):
            state += sum(weight * past[-1 - lag] for lag, weight in enumerate(weights))
        states.append(state)
        variances.append(np.exp(state) if exponential else state ** (1 / half))
        shock = (e[t] - _premium(model, params, variances[-1] * power[t])) / np.sqrt(divisor[t])
        size, side = _news(kind, shock, state, params)
        sizes.append(size)
        sides.append(side)
    return np.array(variances)


def _long_memory(model, params, intercept, e, divisor, h0, power):
    """From the series of 1 - (1 - phi L) (1 - L)^d / (1 - beta L)."""
    lags, beta = np.arange(model.truncation + 1), params["beta"]
    fraction = special.binom(params["d"], lags) * (-1.0) ** lags
    weights = -signal.lfilter([1, -params["phi"]], [1, -beta], fraction)[1:]
    squares = np.append(np.full(len(weights), h0 / divisor[0]), e**2 / divisor)
    sums = np.convolve(squares, weights, "valid")[:-1]
    return intercept + params["omega"] * beta / (1 - beta) + sums


def loglik(model, rates, params, **regressors):
    return run(model, rates, params, **regressors)[2].sum()
