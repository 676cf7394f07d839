"""The three samplers behind one seeded call."""

import math
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from typing import Any

import numpy as np

from gwinfer._bilby import bilby
from gwinfer.inference.ensemble import run_emcee
from gwinfer.inference.grid import run_grid
from gwinfer.inference.nested import run_dynesty
from gwinfer.inference.posterior import Draws
from gwinfer.inference.priors import fixed_values, prepare_priors, prior_dict
from gwinfer.inference.settings import Sampler
from gwinfer.likelihoods.base import SpectrumLikelihood


def sample(
    likelihood: SpectrumLikelihood,
    priors: Mapping[str, Any],
    sampler: Sampler | str = "dynesty",
    label: str = "run",
) -> Any:
    """The posterior, as a `bilby.core.result.Result`. Nothing is written, and no cache is read."""
    sampler = Sampler.parse({"name": sampler}) if isinstance(sampler, str) else sampler
    priors = prepare_priors(priors, likelihood.spectrum, likelihood.nuisance)
    start = time.perf_counter()
    draws = _draw(likelihood, priors, sampler)
    if likelihood.nuisance:
        draws = _against_null(draws, likelihood, priors, sampler)
    result = draws.to_result(likelihood, priors, label, sampler.model_dump())
    result.sampling_time = time.perf_counter() - start
    return result


def _draw(likelihood: SpectrumLikelihood, priors: Any, sampler: Sampler) -> Draws:
    # A stream apart from Bilby's, or dynesty would propose its initial points over again.
    rng = np.random.default_rng(sampler.seed).spawn(1)[0]
    if sampler.name == "grid":
        return run_grid(likelihood, priors, rng)
    run = run_dynesty if sampler.name == "dynesty" else run_emcee
    # A new folder each time, or Bilby would answer from an old result with the same label.
    with (
        _seeded(sampler.seed),
        _contained(),
        tempfile.TemporaryDirectory() as scratch,
        redirect_stdout(sys.stderr),
        np.errstate(over="ignore"),  # in the far tails of Bilby's priors
    ):
        return run(likelihood, priors, sampler, rng, scratch)


def _against_null(
    draws: Draws, likelihood: SpectrumLikelihood, priors: Any, sampler: Sampler
) -> Draws:
    """Refer the Bayes factor to a null in which the noise has the same priors."""
    if math.isnan(draws.log_bayes_factor):
        return draws
    null = likelihood.with_spectrum(lambda x: 0.0)
    own = prior_dict({name: priors[name] for name in likelihood.nuisance})
    if own.non_fixed_keys:
        name = "grid" if len(own.non_fixed_keys) <= 2 else "dynesty"
        other = _draw(null, own, sampler.model_copy(update={"name": name}))
        shift, error = other.log_bayes_factor, other.log_bayes_factor_error
    else:
        shift, error = null.log_ratio(fixed_values(own)), 0.0
    return replace(
        draws,
        log_bayes_factor=draws.log_bayes_factor - shift,
        log_bayes_factor_error=math.hypot(draws.log_bayes_factor_error, error),
        null_shift=shift,
    )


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


@contextmanager
def _contained() -> Iterator[None]:
    """Keep the samplers from printing errors that they raise, and from leaving signal handlers."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in (getattr(signal, n) for n in names)}
    print_exc, traceback.print_exc = traceback.print_exc, lambda *_, **__: None
    try:
        yield
    finally:
        traceback.print_exc = print_exc
        for number, handler in handlers.items():
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(number, handler)
