"""Populations of merging compact binaries: masses, histories and energy spectra."""

from gwinfer.populations.energy import energy_spectrum
from gwinfer.populations.model import Mergers

__all__ = ["Mergers", "energy_spectrum"]
