"""Spectra of the background: Omega as a function of frequency and named parameters."""

from gwinfer.spectra.base import Spectrum, SpectrumLike, as_spectrum
from gwinfer.spectra.models import BrokenPowerLaw, FreeSpectrum, PowerLaw, Tabulated

#: The models that files and the command line can name.
MODELS: dict[str, type[Spectrum]] = {
    "power-law": PowerLaw,
    "broken-power-law": BrokenPowerLaw,
    "free": FreeSpectrum,
    "tabulated": Tabulated,
}

__all__ = [
    "MODELS",
    "BrokenPowerLaw",
    "FreeSpectrum",
    "PowerLaw",
    "Spectrum",
    "SpectrumLike",
    "Tabulated",
    "as_spectrum",
]
