"""The kinds of likelihood file for orbits."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from gwinfer.data.experiments import load_single_experiment
from gwinfer.data.files import Inputs, beside
from gwinfer.data.pulsar import pulsar_files, read_pulsar
from gwinfer.data.records import FittedElements, Residuals
from gwinfer.errors import InputError, located
from gwinfer.likelihoods.base import SpectrumLikelihood
from gwinfer.likelihoods.forecast import ForecastLikelihood
from gwinfer.likelihoods.kinds.base import Simulable
from gwinfer.likelihoods.resonance import (
    ElementsLikelihood,
    RangingLikelihood,
    TimingLikelihood,
)
from gwinfer.likelihoods.simulate import inject, simulate_elements, simulate_residuals
from gwinfer.orbits.coherent import MODES
from gwinfer.orbits.elements import ElementChoice
from gwinfer.orbits.epochs import Unknowns
from gwinfer.spectra import Spectrum
from gwinfer.units import positive, require_unit


class ForecastKind(Simulable):
    experiment: str | list[str]
    method: str = "coherent"

    def build(self, spectrum: Spectrum, inputs: Inputs) -> SpectrumLikelihood:
        names = [self.experiment] if isinstance(self.experiment, str) else self.experiment
        experiments = [inputs.experiment(name) for name in names]
        return ForecastLikelihood(experiments, spectrum, self.method, self._signal(inputs))


class _Observed(Simulable):
    """Data from a file, or simulated for an experiment."""

    data: str | None = None
    experiment: str | None = None


class RangingKind(_Observed):
    likelihood: ClassVar[type[RangingLikelihood | TimingLikelihood]] = RangingLikelihood
    modes: int = Field(default=MODES, le=1024)

    def build(self, spectrum: Spectrum, inputs: Inputs) -> SpectrumLikelihood:
        signal, data = self._signal(inputs), self._read(inputs)
        if data is None:
            plan = inputs.experiment(str(self.experiment))
            data = simulate_residuals(plan, signal, rng=self._rng())
        elif signal is not None:
            data = inject(data, signal, rng=self._rng())
        return self.likelihood(data, spectrum, self.modes)

    def _read(self, inputs: Inputs) -> Residuals | None:
        self._one_of("data", "experiment")
        return None if self.data is None else Residuals.load(inputs.path(self.data))


class TimingKind(RangingKind):
    likelihood = TimingLikelihood
    par: str | None = None
    tim: str | None = None
    clock_dir: str | None = None
    ephemeris: str | None = None

    def _read(self, inputs: Inputs) -> Residuals | None:
        self._one_of("par", "data", "experiment")
        if self.par is None:
            if self.tim or self.clock_dir or self.ephemeris:
                raise InputError(
                    "tim, clock_dir and ephemeris go with par. Add it, or remove them."
                )
            return super()._read(inputs)
        if self.tim is None:
            raise InputError("the key tim is missing. Add it.")
        par, tim = beside(inputs.file, self.par), beside(inputs.file, self.tim)
        clocks = None if self.clock_dir is None else beside(inputs.file, self.clock_dir)
        ephemeris = self.ephemeris
        if ephemeris is not None and ephemeris.lower().endswith(".bsp"):
            ephemeris = str(inputs.path(ephemeris))
        inputs.files += pulsar_files(par, tim, clocks)
        return read_pulsar(par, tim, clock_dir=clocks, ephemeris=ephemeris)


class ElementsKind(_Observed):
    independent: bool = False
    unknowns: Unknowns | None = None
    epochs: int | None = Field(default=None, ge=2)
    sigma: dict[str, Any] | None = None

    def build(self, spectrum: Spectrum, inputs: Inputs) -> SpectrumLikelihood:
        self._one_of("data", "experiment")
        if self.data is None:
            data = self._simulate(inputs)
        elif self.signal is None and self.epochs is None and self.sigma is None:
            data = FittedElements.load(inputs.path(self.data))
        else:
            raise InputError(
                "signal, epochs and sigma describe a simulation. Remove them, or data."
            )
        return ElementsLikelihood(
            data, spectrum, independent=self.independent, unknowns=self.unknowns
        )

    def _simulate(self, inputs: Inputs) -> FittedElements:
        if self.epochs is None or self.sigma is None:
            raise InputError(
                "a simulation needs epochs, and a table sigma of the elements' errors."
            )
        experiment = load_single_experiment(inputs.experiment(str(self.experiment)))
        names, sigma = tuple(self.sigma), []
        with located("sigma"):
            ElementChoice.of(experiment.orbit, names)
            for name, value in self.sigma.items():
                unit = {"period": "s", "eccentricity": "", "kappa": "", "zeta": ""}.get(name, "rad")
                if unit:
                    require_unit(value, unit, name)
                sigma.append(positive(value, unit, name))
        time = experiment.campaign.duration * np.arange(1, self.epochs + 1) / self.epochs
        data = simulate_elements(
            experiment.orbit, time, names, self._signal(inputs), sigma=sigma, rng=self._rng()
        )
        return replace(data, name=experiment.name)
