"""Dynamic conditional correlation with missing scores, in plain NumPy."""

import numpy as np
from scipy import special, stats


def correlation(q):
    return q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))


def run(scores, target, alpha, beta):
    """The log density of the Gaussian copula on each date, and Q before each and after the last."""
    states, terms = [target], []
    for row in scores:
        r, seen = correlation(states[-1]), ~np.isnan(row)
        own = r[np.ix_(seen, seen)]
        regression = r[:, seen] @ np.linalg.inv(own)
        z = regression @ row[seen]
        product = np.outer(z, z) + r - regression @ r[seen]
        joint = stats.multivariate_normal(cov=own).logpdf(row[seen]) if seen.any() else 0
        terms.append(joint - stats.norm.logpdf(row[seen]).sum())
        states.append((1 - alpha - beta) * target + alpha * product + beta * states[-1])
    return np.array(terms), np.array(states)


def simulate(target, alpha, beta, dates, rng, nu=None):
    """Standard normal scores, whose copula is Gaussian or t."""
    q, scores = target, np.empty((dates, len(target)))
    for row in scores:
        row[:] = np.linalg.cholesky(correlation(q)) @ rng.standard_normal(len(q))
        if nu:
            row *= np.sqrt(nu / rng.chisquare(nu))
            row[:] = special.ndtri(special.stdtr(nu, row))
        q = (1 - alpha - beta) * target + alpha * np.outer(row, row) + beta * q
    return scores
