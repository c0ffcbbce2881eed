"""Least squares in an orthonormal basis, in which a drift is well scaled in any unit of rate."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, lapack

from ratevol._kernels import linear
from ratevol._kernels.types import Array
from ratevol.core.errors import DataError
from ratevol.core.system.lazy import cached_property

# Sums over observations avoid BLAS, whose last digits depend on its number of threads.


def mean_square(values: Array) -> float:
    return float(np.einsum("t,t->", values, values)) / len(values)


def outer_product(rows: Array) -> Array:
    """The sum over the columns of each one's outer product."""
    return np.einsum("it,jt->ij", rows, rows)


class LeastSquares:
    """The last of `rows` regressed on the others, which `names` names. The rows are overwritten.

    The terms were ``triangle.T @ basis``, and each row of the basis has a mean square of one. An
    estimator moves the drift from here by steps along the basis, in units of `scale`, unless the
    drift is `held`.
    """

    def __init__(self, rows: Array, names: Sequence[str], *, held: bool = False) -> None:
        done, self.triangle, self.loadings, self.variance = linear.regress(rows)
        if done < len(names):
            others = ", ".join(names[:done])
            cause = (
                f"collinear with {others}" if self.triangle[:, done].any() else "zero throughout"
            )
            raise DataError(f"the term {names[done]} is {cause}; leave it out")
        self.basis, self.residuals, self.held = rows[:-1], rows[-1], held
        self.free_basis = rows[: 0 if held else -1]
        self.scale = math.sqrt(self.variance)

    @cached_property
    def from_basis(self) -> Array:
        """The matrix that turns loadings into the coefficients."""
        return lapack.dtrtri(self.triangle)[0] if len(self.basis) else self.triangle

    @property
    def coefficients(self) -> Array:
        return self.from_basis @ self.loadings

    def moved(self, steps: Array) -> tuple[Array, Array]:
        """The coefficients after these steps, and their Jacobian."""
        return self.from_basis @ (self.loadings + self.scale * steps), self.scale * self.from_basis

    def steps_to(self, coefficients: Array) -> Array:
        return (self.triangle @ coefficients - self.loadings) / self.scale

    def covariance(self, *, robust: bool) -> Array:
        """White's covariance of the coefficients, or the classical one."""
        n = len(self.residuals)
        if robust:
            middle = outer_product(self.basis * self.residuals) / n**2
        else:
            middle = np.eye(len(self.basis)) * self.variance / n
        return self.from_basis @ middle @ self.from_basis.T

    def joined(
        self, values: Array, covariances: dict[str, Array]
    ) -> tuple[Array, dict[str, Array]]:
        """An estimator's results, with a held drift put before them."""
        if not self.held:
            return values, covariances
        return np.concatenate([self.coefficients, values]), {
            kind: block_diag(self.covariance(robust=kind not in ("hessian", "opg")), matrix)
            for kind, matrix in covariances.items()
        }
