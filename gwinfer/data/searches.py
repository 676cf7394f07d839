"""The search that an experiment makes, and what it sees of a spectrum."""

from collections.abc import Sequence
from typing import TypeAlias

from gwinfer.data.experiments import Experiment, Loaded
from gwinfer.detectors.sensitivity import Sensitivity
from gwinfer.errors import located, warn
from gwinfer.orbits.methods import METHODS
from gwinfer.orbits.response import Response
from gwinfer.spectra import Spectrum

#: How data respond to a background: an orbit's, or another detector's.
Search: TypeAlias = Response | Sensitivity


def search_of(experiment: Experiment | Sensitivity, method: str) -> Search:
    """An orbit's response by `method`. Another detector is its own search."""
    if isinstance(experiment, Sensitivity):
        return experiment
    with located(experiment.name):
        return METHODS[method](experiment.orbit, experiment.campaign)


def part_seen(spectrum: Spectrum, search: Search) -> Spectrum | None:
    """All of a spectrum, or for N_eff its primordial part, if it has one."""
    return spectrum.primordial if search.primordial_only else spectrum


def method_of(experiment: Loaded, method: str) -> str:
    """What stands behind a forecast: `method` for the orbits, and each other detector's own."""
    names = (method if isinstance(one, Experiment) else one.method for one in experiment.members)
    return " + ".join(dict.fromkeys(names))


def check_primordial(spectrum: Spectrum, searches: Sequence[Search]) -> None:
    """Warn if N_eff is asked about a spectrum that it does not bound."""
    if spectrum.primordial is None and any(search.primordial_only for search in searches):
        warn(
            "no part of the spectrum is primordial, so N_eff says nothing of it. If one is, "
            "set primordial = true in its table, or call as_primordial()."
        )
