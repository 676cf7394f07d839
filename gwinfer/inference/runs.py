"""A run: likelihood, priors and sampler, as a run file joins them."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field

from gwinfer._version import __version__
from gwinfer.data.files import Inputs, PathLike, digest, find
from gwinfer.data.settings import Table, read_toml, spectrum_from_table
from gwinfer.errors import InputError, collected_warnings, located
from gwinfer.inference.prior_files import read_priors
from gwinfer.inference.priors import fixed_values, prepare_priors
from gwinfer.inference.samplers import sample
from gwinfer.inference.settings import Sampler
from gwinfer.likelihoods.base import JointLikelihood, SpectrumLikelihood
from gwinfer.likelihoods.kinds import read_likelihood
from gwinfer.spectra import SpectrumLike, as_spectrum


@dataclass(frozen=True, eq=False)
class Run:
    """`likelihood` and `priors` go straight into `bilby.run_sampler`, or through `sample`.

    `inputs` maps the files that were read to their SHA-256, and `warnings` are those of reading.
    """

    likelihood: SpectrumLikelihood
    priors: Any
    sampler: Sampler = field(default_factory=Sampler)
    name: str = "run"
    inputs: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        priors = prepare_priors(self.priors, self.likelihood.spectrum, self.likelihood.nuisance)
        object.__setattr__(self, "priors", priors)

    def sample(self) -> Any:
        """The posterior, as a `bilby.core.result.Result`."""
        return sample(self.likelihood, self.priors, self.sampler, self.name)

    def fingerprint(self) -> str:
        """A hash that changes with the data, model, priors, sampler settings or version."""
        # Values of the likelihood stand in for what has no file: arrays and Python models.
        free, fixed = self.priors.non_fixed_keys, fixed_values(self.priors)
        points = [fixed | {k: self.priors[k].rescale(u) for k in free} for u in (0.1, 0.5, 0.9)]
        content = [
            __version__,
            sorted(self.inputs.values()),
            repr(self.likelihood.spectrum),
            repr(dict(self.priors)),
            self.sampler.model_dump(),
            [f"{self.likelihood.log_ratio(point):.5g}" for point in points],
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()


class _RunFile(Table):
    likelihoods: list[str] = Field(min_length=1)
    prior: str
    spectrum: Any = None
    sampler: Sampler = Field(default_factory=Sampler)


def load_run(path: PathLike, spectrum: SpectrumLike | None = None) -> Run:
    """The run in a TOML file, or the ready-made run of that name.

    `spectrum`, which may be a plain function, takes the place of the file's own.
    """
    path = find(path, "runs")
    with collected_warnings() as warnings:
        raw, named = read_toml(path), Inputs(path, [path])
        with located(path):
            settings = _RunFile.parse(raw)
            with located("spectrum"):
                model = (
                    spectrum_from_table(settings.spectrum, named) if spectrum is None else spectrum
                )
            prior_file = find(settings.prior, "priors", path)
            likelihood_files = [find(name, "likelihoods", path) for name in settings.likelihoods]
            if len({file.resolve() for file in likelihood_files}) < len(likelihood_files):
                raise InputError(
                    "a likelihood is listed twice, and would count double. Remove one."
                )
        # The priors first, so that a slip in them shows before the data are slowly prepared.
        model, priors = as_spectrum(model), read_priors(prior_file)
        with located(prior_file):
            prepare_priors(priors, model, None)
        members, files = zip(*(read_likelihood(f, model) for f in likelihood_files), strict=True)
    with located(path):
        likelihood = members[0] if len(members) == 1 else JointLikelihood(*members)
    read = [*named.files, prior_file, *(file for group in files for file in group)]
    inputs = {str(file.resolve()): digest(file) for file in read}
    with located(prior_file):
        return Run(likelihood, priors, settings.sampler, path.stem, inputs, tuple(warnings))
