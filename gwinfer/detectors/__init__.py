"""Detectors that cross-correlate: their overlaps, and the sensitivity of a network."""

from gwinfer.detectors.network import Network
from gwinfer.detectors.overlaps import (
    Interferometer,
    directional_overlap,
    hellings_downs,
    overlap,
    overlap_harmonics,
)

__all__ = [
    "Interferometer",
    "Network",
    "directional_overlap",
    "hellings_downs",
    "overlap",
    "overlap_harmonics",
]
