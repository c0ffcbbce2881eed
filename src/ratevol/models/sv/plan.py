"""What is asked of a sampler, what it returns, and when it has enough."""

from dataclasses import dataclass
from typing import NamedTuple

from ratevol._kernels.types import Array
from ratevol.models.sv.convergence import Diagnosis
from ratevol.models.sv.priors import SVPriors

# The largest R-hat and the fewest effective draws: to aim for, and to put up with when the user
# has set the length of the run.
AIM, TOLERABLE = (1.01, 400), (1.05, 100)
# A little past the aim, since programs differ in the last digits of these diagnostics.
ENOUGH = (1.009, 440)
MOST_THIN = 1000


@dataclass(frozen=True)
class Plan:
    """The options of a run; None is automatic."""

    draws: int | None
    burn: int | None
    thin: int | None
    chains: int
    priors: SVPriors
    sampler: str

    @property
    def automatic(self) -> bool:
        return self.draws is None and self.thin is None

    @property
    def kept(self) -> int:
        """The most draws that each chain keeps."""
        return self.draws or 2 * max(2000 // self.chains, 250)


class Run(NamedTuple):
    draws: Array
    """Chains by draws by the fields of `Variance` and the loadings, in the units of `Scaled`."""
    burn: int
    thin: int
    acceptance: float | None
    smoothed: dict[str, Array]
    """Means of the latent paths, if they were drawn."""


def shortfall(found: Diagnosis, names: tuple[str, ...], limits: tuple[float, int]) -> str:
    """How the chains miss `limits`; empty if they do not."""
    worst, fewest = int(found.r_hat.argmax()), int(found.ess.argmin())
    if not found.r_hat[worst] < limits[0]:
        return f"the chains disagree (R-hat is {found.r_hat[worst]:.3f} for {names[worst]})"
    if found.ess[fewest] < limits[1]:
        return f"the chains hold only {found.ess[fewest]:.0f} effective draws of {names[fewest]}"
    return ""
