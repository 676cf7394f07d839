"""The sampler `dynesty`, through Bilby."""

import sys
from typing import Any

import numpy as np

from gwinfer._bilby import bilby
from gwinfer.inference.posterior import Draws
from gwinfer.inference.settings import Sampler
from gwinfer.likelihoods.base import SpectrumLikelihood


def run_dynesty(
    likelihood: SpectrumLikelihood,
    priors: Any,
    sampler: Sampler,
    rng: np.random.Generator,
    scratch: str,
) -> Draws:
    """Sample the posterior and its evidence. Bilby leaves its files in `scratch`."""
    size = len(priors.non_fixed_keys)
    nlive = sampler.nlive or (2000 if size <= 2 else 1000)
    result = bilby.run_sampler(
        likelihood,
        priors,
        sampler="dynesty",
        outdir=scratch,
        save=False,
        resume=False,
        use_ratio=True,
        rstate=rng,
        nlive=nlive,
        dlogz=sampler.dlogz,
        sample=sampler.sample or ("unif" if size <= 4 else "rslice"),
        # Ellipsoids from the start, and of a fixed margin: sizing them by bootstrap, or splitting
        # them in one dimension, costs many times more than these likelihoods do.
        bound="multi" if size > 1 else "single",
        bootstrap=0,
        enlarge=2.0 if size > 1 else 1.25,
        first_update={"min_eff": 80},
        update_interval=nlive,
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
