"""The three samplers behind one seeded call."""

import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np

from gwinfer.inference.ensemble import run_emcee
from gwinfer.inference.grid import run_grid
from gwinfer.inference.nested import run_dynesty
from gwinfer.inference.priors import check_priors, prior_dict
from gwinfer.inference.settings import Sampler
from gwinfer.likelihoods._bilby import bilby
from gwinfer.likelihoods.base import SpectrumLikelihood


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
    # A stream apart from Bilby's, or dynesty would propose its initial points over again.
    start, rng = time.perf_counter(), np.random.default_rng(sampler.seed).spawn(1)[0]
    if sampler.name == "grid":
        draws = run_grid(likelihood, priors, rng)
    else:
        run = run_dynesty if sampler.name == "dynesty" else run_emcee
        # A new folder each time, or Bilby would answer from an old result with the same label.
        with (
            _seeded(sampler.seed),
            tempfile.TemporaryDirectory() as scratch,
            redirect_stdout(sys.stderr),
            np.errstate(over="ignore"),  # in the far tails of Bilby's priors
        ):
            draws = run(likelihood, priors, sampler, rng, scratch)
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
