"""Planned campaigns: the built-in ones, and those that files describe."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from gwinfer.constants import DAY, YEAR
from gwinfer.data.files import PathLike, as_file
from gwinfer.data.instruments import BUILT_IN, PROBES, build_instrument
from gwinfer.data.settings import Radians, Seconds, SolarMasses, Table, read_toml
from gwinfer.detectors.sensitivity import Sensitivity
from gwinfer.errors import InputError, located, unknown, warn
from gwinfer.orbits.kepler import Orbit
from gwinfer.orbits.probes import Campaign, check_observable, probe_unit
from gwinfer.units import require_unit


@dataclass(frozen=True)
class Experiment:
    """A `campaign` of observations of one `orbit`."""

    orbit: Orbit
    campaign: Campaign
    name: str = "experiment"

    def __post_init__(self) -> None:
        check_observable(self.campaign.probe, self.orbit)

    @property
    def members(self) -> tuple["Experiment", ...]:
        """Itself, so that it can be treated as a `Combination` of one."""
        return (self,)


@dataclass(frozen=True)
class Combination:
    """Independent experiments, whose log-likelihoods add."""

    members: tuple[Experiment | Sensitivity, ...]
    name: str

    def __post_init__(self) -> None:
        if not self.members:
            raise InputError("there are no experiments to combine. Name at least one.")
        seen: dict[Orbit | str, str] = {}
        for member in self.members:
            kind, key = (
                ("orbit", member.orbit)
                if isinstance(member, Experiment)
                else ("detector", member.name)
            )
            if key in seen:
                warn(
                    f"{seen[key]} and {member.name} follow the same {kind}, but are "
                    "combined as independent. If they overlap in time, keep only one."
                )
            seen[key] = member.name


Loaded: TypeAlias = Experiment | Sensitivity | Combination
ExperimentLike: TypeAlias = PathLike | Loaded | Sequence[PathLike | Loaded]


def load_experiment(source: ExperimentLike) -> Loaded:
    """An experiment from a built-in name, a TOML file or an object; a list combines them."""
    if isinstance(source, Loaded):
        return source
    if not isinstance(source, str | os.PathLike):
        parts = [load_experiment(item) for item in source]
        members = tuple(member for part in parts for member in part.members)
        return Combination(members, " + ".join(part.name for part in parts))
    for name, experiment in built_in_experiments().items():
        if isinstance(source, str) and name.lower() == source.lower():
            return experiment
    if isinstance(source, str) and source.lower() in BUILT_IN:
        return BUILT_IN[source.lower()](name=source.lower())
    path = as_file(source)
    if path is None:
        raise unknown("experiment", str(source), [*BUILT_IN, *built_in_experiments()])
    raw = read_toml(path)
    with located(path):
        if raw.get("probe") in PROBES:
            return build_instrument(raw, path)
        if raw.get("probe", "timing") not in ("timing", "ranging"):
            raise unknown("probe", raw["probe"], ("timing", "ranging", *PROBES))
        return _ExperimentFile.parse(raw).build(path)


def load_single_experiment(source: ExperimentLike) -> Experiment:
    """As `load_experiment`, where only one orbit makes sense."""
    members = load_experiment(source).members
    if len(members) > 1:
        names = ", ".join(member.name for member in members)
        raise InputError(f"one orbit is needed here, not {len(members)}. Choose from: {names}.")
    if not isinstance(members[0], Experiment):
        raise InputError(f"an orbit is needed here, and {members[0].name} is none. Choose one.")
    return members[0]


class _OrbitTable(Table):
    period: Seconds
    eccentricity: float
    inclination: Radians
    m1: SolarMasses
    m2: SolarMasses
    pericentre: Radians = 0.0
    node: Radians = 0.0
    mean_anomaly: Radians = 0.0


class _CampaignTable(Table):
    duration: Seconds
    per_year: float
    sigma: Any  # its unit depends on the probe


class _ExperimentFile(Table):
    probe: str
    orbit: _OrbitTable
    campaign: _CampaignTable
    name: str = ""

    def build(self, path: Path) -> Experiment:
        unit, probe = probe_unit(self.probe), self.probe
        with located("orbit"):
            orbit = Orbit(**self.orbit.model_dump())
        with located("campaign"):
            require_unit(self.campaign.sigma, unit, "sigma")
            campaign = Campaign(probe, **self.campaign.model_dump())  # type: ignore[arg-type]
        given = self.orbit.model_fields_set
        if probe == "timing" and orbit.eccentricity and "pericentre" not in given:
            warn("there is no pericentre, on which timing depends. It is taken as 0.")
        return Experiment(orbit, campaign, self.name or path.stem)


# From Jenkins (2022): P / d, e, I / rad, omega / rad, m1 / Msun, m2 / Msun, and years to 2021.
_PULSARS = {
    "J0737-3039A": (0.1023, 0.08778, 1.548, 3.574, 1.338, 1.249, 18),
    "B1913+16": (0.3230, 0.6171, 0.8223, 5.106, 1.440, 1.389, 46),
    "B2127+11C": (0.3353, 0.6814, 1.047, 6.027, 1.358, 1.354, 31),
    "B1534+12": (0.4207, 0.2737, 1.347, 4.945, 1.333, 1.346, 30),
    "J1829+2456": (1.176, 0.1391, 1.32, 4.013, 1.306, 1.569, 17),
    "J1439-5501": (2.118, 4.985e-5, 1.047, 4.831, 1.299, 1.376, 17),
    "B2303+46": (12.34, 0.6584, 1.047, 0.6122, 1.16, 1.37, 36),
    "J0045-7319": (51.17, 0.8079, 0.77, 2.012, 1.4, 8.8, 30),
    "J1740-3052": (231.0, 0.5789, 0.93, 3.118, 1.4, 20.0, 20),
    "B1259-63": (1237.0, 0.8699, 2.69, 2.420, 1.35, 4.140, 29),
    "J1638-4725": (1941.0, 0.955, 1.047, 1.545, 1.35, 8.079, 15),
}
_MOON = (27.32, 0.0549, 0.0899, 0.0, 3.003e-6, 3.692e-8, 15)
_LAGEOS = (0.1563, 0.0045, 1.917, 0.0, 3.003e-6, 2.047e-28, 45)

# By year: the probe, observations a year, and their error in metres or seconds.
_LUNAR_PLAN = {2021: ("ranging", 260, 3e-3), 2038: ("ranging", 1040, 3e-4)}
_SATELLITE_PLAN = {2021: ("ranging", 5e4, 3e-3), 2038: ("ranging", 2e5, 3e-4)}
_PULSAR_PLAN = {2021: ("timing", 168, 1e-6), 2038: ("timing", 365, 8e-8)}


@cache
def _built_in() -> tuple[Experiment | Combination, ...]:
    pulsars = [tuple(_planned(name, row, _PULSAR_PLAN)) for name, row in _PULSARS.items()]
    by_year = zip(_PULSAR_PLAN, zip(*pulsars, strict=True), strict=True)
    return (
        *_planned("llr", _MOON, _LUNAR_PLAN),
        *_planned("slr", _LAGEOS, _SATELLITE_PLAN),
        *(Combination(members, f"msp-{year}") for year, members in by_year),
        *(experiment for pair in pulsars for experiment in pair),
    )


def built_in_experiments() -> dict[str, Experiment | Combination]:
    """The Moon (llr), LAGEOS-1 (slr) and 11 pulsars (msp, or singly), for 2021 and 2038."""
    return {experiment.name: experiment for experiment in _built_in()}


def _planned(name: str, row: tuple[float, ...], plan: dict[int, Any]) -> Iterator[Experiment]:
    days, e, inclination, pericentre, m1, m2, years = row
    orbit = Orbit(days * DAY, e, inclination=inclination, pericentre=pericentre, m1=m1, m2=m2)
    for year, (probe, per_year, sigma) in plan.items():
        campaign = Campaign(probe, (years + year - 2021) * YEAR, per_year, sigma)
        yield Experiment(orbit, campaign, f"{name}-{year}")
