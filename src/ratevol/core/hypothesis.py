"""What every hypothesis test returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, repr=False)
class HypothesisTest:
    """The outcome of a test.

    Attributes
    ----------
    name
        Which test it was.
    statistic, pvalue
        As in scipy.
    df
        The degrees of freedom, where the statistic has them.
    critical_values
        By significance level, where the statistic has no standard law.
    """

    name: str
    statistic: float
    pvalue: float
    df: float | None = None
    critical_values: Mapping[float, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        freedom = "" if self.df is None else f", df={self.df:g}"
        return f"<{self.name}: statistic={self.statistic:.5g}, pvalue={self.pvalue:.4g}{freedom}>"
