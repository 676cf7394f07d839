"""The sampler `emcee`, through Bilby."""

import math
from collections.abc import Mapping
from typing import Any

import emcee
import numpy as np
import pandas as pd
from scipy.special import expit

from gwinfer._bilby import Emcee, bilby
from gwinfer._types import FloatArray
from gwinfer.errors import InputError, warn
from gwinfer.inference.posterior import Draws
from gwinfer.inference.priors import allowed, allowed_share, fixed_values
from gwinfer.inference.settings import Sampler
from gwinfer.likelihoods.base import SpectrumLikelihood


class _OnLogitScale(bilby.Likelihood):  # type: ignore[misc]
    """A likelihood of the logits of the priors' quantiles.

    There every prior is the same smooth bump, and an amplitude with a long tail is in effect on a
    log scale. In the parameters themselves, emcee would hardly move under a very wide prior.
    """

    def __init__(self, likelihood: SpectrumLikelihood, priors: Any) -> None:
        super().__init__()
        self._likelihood, self._fixed = likelihood, fixed_values(priors)
        self._priors = priors
        self._free = {name: priors[name] for name in priors.non_fixed_keys}

    def physical(self, logits: Mapping[str, Any]) -> dict[str, Any]:
        return {name: prior.rescale(expit(logits[name])) for name, prior in self._free.items()}

    def log_likelihood(self, parameters: Any = None) -> float:
        values = self.physical(parameters)
        if not all(map(math.isfinite, values.values())):
            return -math.inf  # an unbounded prior, beyond the last quantile that a float holds
        if not allowed(self._priors, values):
            return -math.inf
        return self._likelihood.log_ratio(self._fixed | values)

    def noise_log_likelihood(self) -> float:
        return 0.0


class _Emcee(Emcee):  # type: ignore[misc]
    """Bilby's emcee with a choice of moves, and without its text copy of every step."""

    default_kwargs = Emcee.default_kwargs | {"moves": None}

    def write_chains_to_file(self, sample: Any) -> None:
        pass


def run_emcee(
    likelihood: SpectrumLikelihood,
    priors: Any,
    sampler: Sampler,
    rng: np.random.Generator,
    scratch: str,
) -> Draws:
    """Move the walkers, leg by leg, until their autocorrelation time says that it is enough."""
    names, walkers = priors.non_fixed_keys, sampler.nwalkers
    if walkers < 2 * len(names):
        raise InputError(f"emcee needs two walkers a parameter. Set nwalkers = {4 * len(names)}.")
    scaled = _OnLogitScale(likelihood, priors)
    share = allowed_share(priors)
    start = rng.logistic(size=(walkers if share == 1 else int(10 * walkers / share), len(names)))
    keep = allowed(priors, scaled.physical(dict(zip(names, start.T, strict=True))))
    chain = start[np.broadcast_to(keep, len(start))][None, :walkers]
    log_ratio, log_prior = np.full((2, 1, walkers), -np.inf)
    wanted, steps = 500, 0
    while True:
        np.random.seed(rng.integers(2**32))  # noqa: NPY002  # or each leg would repeat the first
        leg = _Emcee(
            scaled,
            {name: bilby.core.prior.Logistic(0, 1) for name in names},
            outdir=scratch,
            resume=False,
            skip_import_verification=True,
            nwalkers=walkers,
            nsteps=min(wanted + 1 - len(chain), sampler.nsteps - steps),
            nburn=0,
            pos0=pd.DataFrame(chain[-1], columns=names),
            # Differential evolution mixes several times faster than stretches alone.
            moves=[(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)],
        ).run_sampler()
        chain = np.concatenate([chain, leg.walkers.swapaxes(0, 1)])
        log_ratio = np.vstack([log_ratio, leg.log_likelihood_evaluations.reshape(-1, walkers)])
        log_prior = np.vstack([log_prior, leg.log_prior_evaluations.reshape(-1, walkers)])
        steps += leg.walkers.shape[1]
        # A walker that is stranded far below the rest would stay for ever. Move it, and restart.
        recent = (log_ratio + log_prior)[len(chain) // 2 :]
        stranded = recent.max(axis=0) < np.median(recent) - 10 - 2 * len(names)
        if stranded.any() and sampler.nsteps - steps >= wanted:
            others = chain[len(chain) // 2 :, ~stranded].reshape(-1, len(names))
            chain[-1, stranded] = rng.choice(others, stranded.sum())
            chain, log_ratio, log_prior = chain[-1:], log_ratio[-1:] - np.inf, log_prior[-1:]
            continue
        burn, tau = _burn_in_and_autocorrelation(chain, log_ratio + log_prior)
        needed = burn + tau * max(50, sampler.effective_samples / walkers)
        if len(chain) >= needed or steps >= sampler.nsteps:
            break
        wanted = int(min(1.1 * needed + 20, 8 * len(chain)))
    if len(chain) < burn + 50 * tau or burn >= len(chain) // 2:
        warn(
            f"emcee has not converged: {steps} steps, with an autocorrelation time of "
            f"{tau:.0f} and {burn} steps of burn-in. Raise nsteps, or use dynesty."
        )
    kept = slice(burn, None, max(int(tau / 2), 1))
    return Draws(
        scaled.physical(dict(zip(names, chain[kept].reshape(-1, len(names)).T, strict=True))),
        log_ratio[kept].ravel(),
        effective_samples=walkers * (len(chain) - burn) / tau,
        extras={"nburn": burn, "max_autocorrelation_time": math.ceil(tau)},
    )


def _burn_in_and_autocorrelation(chain: FloatArray, log_posterior: FloatArray) -> tuple[int, float]:
    """Burn-in is twice the steps until every walker has reached the bulk, and at most half."""
    half = len(chain) // 2
    arrived = np.maximum.accumulate(log_posterior) >= np.median(log_posterior[half:])
    burn = min(2 * int(np.sum(~arrived.all(axis=1))), half)
    with np.errstate(invalid="ignore"):  # a walker that never moved has no autocorrelation
        tau = emcee.autocorr.integrated_time(chain[burn:], tol=0).max()
    return burn, float(max(tau, 1) if np.isfinite(tau) else len(chain))
