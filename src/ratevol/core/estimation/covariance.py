"""The covariances of estimates, also where a constraint binds or a parameter is undetermined."""

import numpy as np
from scipy.linalg import lapack

from ratevol._kernels import linear
from ratevol._kernels.types import Array, Mask

KINDS = ("robust", "hessian", "opg")


def inverse(information: Array, held: Array | None = None) -> Array | None:
    """Invert an information matrix, if need be only along the rows `held` of active constraints.

    Returns None if it is not positive definite even there.
    """
    whole = _inverse_if_definite(information)
    if whole is not None or held is None or not len(held):
        return whole
    size = np.sqrt(np.abs(information.diagonal()))
    scale = 1 / np.where(size > 0, size, 1)
    normals = held * scale
    _, sizes, directions = np.linalg.svd(normals / np.abs(normals).max(axis=1, keepdims=True))
    free = directions[(sizes > 1e-9).sum() :] * scale
    part = _inverse_if_definite(free @ information @ free.T) if len(free) else None
    return None if part is None else free.T @ part @ free


def _inverse_if_definite(matrix: Array) -> Array | None:
    factor, failed = lapack.dpotrf(matrix, lower=1)
    pivots = zip(factor.diagonal().tolist(), matrix.diagonal().tolist(), strict=True)
    if failed or not all(pivot * pivot > 1e-14 * whole for pivot, whole in pivots):
        return None
    half = lapack.dtrtri(factor, lower=1)[0]
    return half.T @ half


def covariances(hessian: Array, outer: Array, held: Array, jacobian: Array) -> dict[str, Array]:
    """The three covariances of ``jacobian @ theta``; one that does not exist is all NaN.

    A parameter that no score depends on has infinite variance, and so has all that it moves.
    """
    if not len(hessian):
        return dict.fromkeys(KINDS, np.zeros((len(jacobian),) * 2))
    usual = linear.covariances(*map(np.ascontiguousarray, (hessian, outer, jacobian)))
    if usual is not None:
        return dict(zip(KINDS, usual, strict=True))
    size, seen = len(jacobian), outer.diagonal() > 1e-14
    blind = ~seen & (np.abs(hessian.diagonal()) < 1e-9)

    def finish(matrix: Array | None, dropped: Mask) -> Array:
        if matrix is None:
            return np.full((size, size), np.nan)
        out = jacobian[:, ~dropped] @ matrix @ jacobian[:, ~dropped].T
        unknown = np.flatnonzero(jacobian[:, dropped].any(axis=1))
        out[unknown, unknown] = np.inf
        return out

    def without(matrix: Array, dropped: Mask) -> tuple[Array, Array]:
        rows = held[:, ~dropped]
        return matrix[np.ix_(~dropped, ~dropped)], rows[rows.any(axis=1)]

    bread = inverse(*without(-hessian, blind))
    robust = None if bread is None else bread @ without(outer, blind)[0] @ bread
    return {
        "robust": finish(robust, blind),
        "hessian": finish(bread, blind),
        "opg": finish(inverse(*without(outer, ~seen)), ~seen),
    }
