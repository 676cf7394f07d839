"""dynesty and emcee through Bilby, and the grid, behind one seeded call."""

import math
import secrets
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator
from scipy.special import expit

from gwinfer._types import FloatArray
from gwinfer.data.settings import Table
from gwinfer.errors import InputError, unknown, warn
from gwinfer.inference.grid import run_grid
from gwinfer.inference.posterior import Draws, fixed_values
from gwinfer.inference.priors import check_priors, prior_dict
from gwinfer.likelihoods._bilby import bilby
from gwinfer.likelihoods.base import SpectrumLikelihood

SAMPLERS = ("dynesty", "emcee", "grid")


class Sampler(Table):
    """A sampler's `name`, the `seed` that repeats a run (by default a new one), and its settings.

    dynesty takes `nlive`, `dlogz` and `sample` (by default "unif" up to four parameters, and
    "rslice" beyond). emcee moves `nwalkers` until they have given `effective_samples`, or for at
    most `nsteps`. Each sampler ignores the others' settings.
    """

    name: str = "dynesty"
    seed: int = Field(default_factory=lambda: secrets.randbelow(2**32), ge=0, lt=2**32)
    nlive: int = Field(default=2000, ge=20)
    dlogz: float = Field(default=0.1, gt=0)
    sample: Literal["unif", "rwalk", "slice", "rslice"] | None = None
    nwalkers: int = Field(default=32, ge=4)
    nsteps: int = Field(default=20_000, ge=20)
    effective_samples: int = Field(default=8000, ge=1)

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in SAMPLERS:
            raise unknown("sampler", name, SAMPLERS)
        return name


def sample(
    likelihood: SpectrumLikelihood,
    priors: Mapping[str, Any],
    sampler: Sampler | str = "dynesty",
    label: str = "run",
) -> Any:
    """The posterior, as a `bilby.core.result.Result`. Nothing is written, and no cache is read."""
    sampler = Sampler.parse({"name": sampler}) if isinstance(sampler, str) else sampler
    priors = prior_dict(priors)
    check_priors(priors, likelihood.spectrum)
    start, rng = time.perf_counter(), np.random.default_rng(sampler.seed)
    if sampler.name == "grid":
        draws = run_grid(likelihood, priors, rng)
    else:
        with _seeded(sampler.seed):
            run = _run_dynesty if sampler.name == "dynesty" else _run_emcee
            draws = run(likelihood, priors, sampler, rng)
    result = draws.to_result(likelihood, priors, label, sampler.model_dump())
    result.sampling_time = time.perf_counter() - start
    return result


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the two global generators that Bilby and emcee draw from, then put them back."""
    numpy_state, bilby_rng = np.random.get_state(), bilby.core.utils.random.rng  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    bilby.core.utils.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        bilby.core.utils.random.Generator.rng = bilby_rng


def _run_bilby(likelihood: Any, priors: Any, **settings: Any) -> Any:
    # A new folder each time, because Bilby would answer from an old result with the same label.
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(sys.stderr):
        return bilby.run_sampler(
            likelihood, priors, outdir=scratch, save=False, resume=False, use_ratio=True, **settings
        )


def _run_dynesty(
    likelihood: SpectrumLikelihood, priors: Any, sampler: Sampler, rng: np.random.Generator
) -> Draws:
    size = len(priors.non_fixed_keys)
    result = _run_bilby(
        likelihood,
        priors,
        sampler="dynesty",
        rstate=rng,
        nlive=sampler.nlive,
        dlogz=sampler.dlogz,
        sample=sampler.sample or ("unif" if size <= 4 else "rslice"),
        # Ellipsoids from the start, and of a fixed margin: sizing them by bootstrap, or splitting
        # them in one dimension, costs many times more than these likelihoods do.
        bound="multi" if size > 1 else "single",
        bootstrap=0,
        enlarge=2.0 if size > 1 else 1.25,
        first_update={"min_eff": 80},
        update_interval=sampler.nlive,
        check_point=False,
        print_method="tqdm" if sys.stderr.isatty() else "interval-5",
    )
    # Systematic resampling keeps nearly all that the weights know; Bilby's rejection keeps half.
    nested = result.nested_samples
    weights = nested["weights"].to_numpy() / nested["weights"].sum()
    effective = 1 / float(weights @ weights)
    steps = (np.arange(round(effective)) + rng.uniform()) / round(effective)
    chosen = nested.iloc[rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], steps))]
    return Draws(
        {name: chosen[name].to_numpy() for name in priors.non_fixed_keys},
        chosen["log_likelihood"].to_numpy(),
        effective,
        log_bayes_factor=result.log_bayes_factor,
        log_bayes_factor_error=result.log_evidence_err,
        extras={"nested_samples": nested, "information_gain": result.information_gain},
    )


class _OnLogitScale(bilby.Likelihood):  # type: ignore[misc]
    """A likelihood of the logits of the priors' quantiles.

    There every prior is the same smooth bump, and an amplitude with a long tail is in effect on a
    log scale. In the parameters themselves, emcee would hardly move under a very wide prior.
    """

    def __init__(self, likelihood: SpectrumLikelihood, priors: Any) -> None:
        super().__init__()
        self._likelihood, self._fixed = likelihood, fixed_values(priors)
        self._free = {name: priors[name] for name in priors.non_fixed_keys}

    def physical(self, logits: Mapping[str, Any]) -> dict[str, Any]:
        return {name: prior.rescale(expit(logits[name])) for name, prior in self._free.items()}

    def log_likelihood(self, parameters: Any = None) -> float:
        values = self.physical(parameters)
        if not all(map(math.isfinite, values.values())):
            return -math.inf  # an unbounded prior, beyond the last quantile that a float holds
        return self._likelihood.log_ratio(self._fixed | values)

    def noise_log_likelihood(self) -> float:
        return 0.0


def _run_emcee(
    likelihood: SpectrumLikelihood, priors: Any, sampler: Sampler, rng: np.random.Generator
) -> Draws:
    names, walkers = priors.non_fixed_keys, sampler.nwalkers
    if walkers < 2 * len(names):
        raise InputError(f"emcee needs two walkers a parameter. Set nwalkers = {4 * len(names)}.")
    scaled = _OnLogitScale(likelihood, priors)
    chain = rng.logistic(size=(1, walkers, len(names)))
    log_ratio, log_prior = np.full((2, 1, walkers), -np.inf)
    wanted = 500
    while True:
        np.random.seed(rng.integers(2**32))  # noqa: NPY002  # or each leg would repeat the first
        leg = _run_bilby(
            scaled,
            {name: bilby.core.prior.Logistic(0, 1) for name in names},
            sampler="emcee",
            nwalkers=walkers,
            nsteps=min(wanted, sampler.nsteps) + 1 - len(chain),
            nburn=0,
            pos0=pd.DataFrame(chain[-1], columns=names),
            a=max(2, 6 / len(names)),  # longer stretches mix faster in one or two dimensions
            verbose=True,
        )
        chain = np.concatenate([chain, leg.walkers.swapaxes(0, 1)])
        log_ratio = np.vstack([log_ratio, leg.log_likelihood_evaluations.reshape(-1, walkers)])
        log_prior = np.vstack([log_prior, leg.log_prior_evaluations.reshape(-1, walkers)])
        burn, tau = _burn_in_and_autocorrelation(chain, log_ratio + log_prior)
        needed = burn + tau * max(50, sampler.effective_samples / walkers)
        if len(chain) >= needed or len(chain) > sampler.nsteps:
            break
        wanted = int(min(1.1 * needed + 20, 8 * len(chain)))
    if len(chain) < burn + 50 * tau or burn >= len(chain) // 2:
        warn(
            f"emcee has not converged: {len(chain) - 1} steps, with an autocorrelation time of "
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
    from emcee.autocorr import integrated_time

    half = len(chain) // 2
    arrived = np.maximum.accumulate(log_posterior) >= np.median(log_posterior[half:])
    burn = min(2 * int(np.sum(~arrived.all(axis=1))), half)
    with np.errstate(invalid="ignore"):  # a walker that never moved has no autocorrelation
        tau = integrated_time(chain[burn:], tol=0).max()
    return burn, float(max(tau, 1) if np.isfinite(tau) else len(chain))
