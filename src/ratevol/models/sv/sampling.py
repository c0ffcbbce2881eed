"""Sampling the posterior, and the estimate that the draws give."""

from ratevol.core.estimation.estimate import Estimate
from ratevol.core.estimation.regression import outer_product
from ratevol.core.model import FitOptions
from ratevol.core.system import memory, parallel
from ratevol.models.sv import gibbs, independence
from ratevol.models.sv.convergence import diagnose
from ratevol.models.sv.plan import AIM, TOLERABLE, Plan, shortfall
from ratevol.models.sv.setup import Scaled

METHOD = "Markov chain Monte Carlo"
SAMPLERS = ("full", *gibbs.SWEEPS)
# Independent proposals lose efficiency with each further parameter; a Gibbs sweep does not.
_MOST_TERMS = 12


def estimate(data: Scaled, names: tuple[str, ...], plan: Plan, options: FitOptions) -> Estimate:
    """Sample the posterior. Unless a length is set, the run is lengthened until it reaches AIM."""
    setup, size, kept = data.setup, len(data.change), plan.kept + (plan.burn or 600)
    kept += 8 * (plan.thin or 0)  # the proposals for one draw are made at once
    memory.require(
        8.0 * plan.chains * ((size + 1000) * (24 + data.terms) + kept * 8 * len(names)),
        f"{plan.chains:,} chains of {plan.kept:,} draws",
        "ask for fewer, and thin them",
    )
    many_terms = data.terms > _MOST_TERMS and not (setup.heavy or setup.leverage)
    sampler = gibbs if plan.sampler in gibbs.SWEEPS or many_terms else independence
    with parallel.progress_bar(0, "sampling", options.progress, "steps") as bar:
        run = sampler.run(data, plan, options, bar)

    draws = data.in_user_units(run.draws)
    problem = shortfall(diagnose(draws), data.sampled, AIM if plan.automatic else TOLERABLE)
    pooled = draws.reshape(-1, draws.shape[2])
    mean = pooled.mean(axis=0)
    values, covariances = data.fit.joined(
        mean, {"posterior": outer_product((pooled - mean).T) / (len(pooled) - 1)}
    )
    extra = {
        "tick": data.tick,
        "draws": draws,
        "burn": run.burn,
        "thin": run.thin,
        "acceptance": run.acceptance,
    }
    remedy = "a longer run (draws, thin, burn)" if plan.sampler == "full" else "sampler='full'"
    warnings = (f"{problem}; try {remedy}, or firmer priors",) if problem else ()
    return Estimate(names, values, METHOD, covariances, warnings, extra=extra | run.smoothed)
