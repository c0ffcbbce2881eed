"""What every hypothesis test returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scipy import special


@dataclass(frozen=True, repr=False)
class HypothesisTest:
    """The outcome of a test.

    Parameters
    ----------
    name : str
        Which test it was.
    statistic, pvalue : float
        As in scipy.
    df : int, optional
        The degrees of freedom, where the statistic has them.
    critical_values : mapping
        By significance level, where the statistic has no standard distribution.
    """

    name: str
    statistic: float
    pvalue: float
    df: float | None = None
    critical_values: Mapping[float, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        freedom = "" if self.df is None else f", df={self.df:g}"
        critical = "".join(f", {100 * p:g}%: {at:.4g}" for p, at in self.critical_values.items())
        figures = f"statistic={self.statistic:.5g}, pvalue={self.pvalue:.4g}{freedom}{critical}"
        return f"<{self.name}: {figures}>"


def chi_square(name: str, statistic: float, df: float) -> HypothesisTest:
    """With no degrees of freedom there is nothing to reject."""
    statistic = max(float(statistic), 0.0)
    return HypothesisTest(name, statistic, float(special.chdtrc(df, statistic)) if df else 1.0, df)


def two_sided(name: str, z: float) -> HypothesisTest:
    return HypothesisTest(name, float(z), float(2 * special.ndtr(-abs(z))))
