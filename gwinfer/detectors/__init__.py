"""Detectors other than orbits: their overlaps, noise models and sensitivities."""

from gwinfer.detectors.instruments import (
    atom_interferometer,
    from_noise,
    from_pi_curve,
    lisa,
    pulsar_array,
)
from gwinfer.detectors.network import Network
from gwinfer.detectors.overlaps import (
    Interferometer,
    directional_overlap,
    hellings_downs,
    overlap,
    overlap_harmonics,
)
from gwinfer.detectors.sensitivity import IntegratedBound, Sensitivity

__all__ = [
    "IntegratedBound",
    "Interferometer",
    "Network",
    "Sensitivity",
    "atom_interferometer",
    "directional_overlap",
    "from_noise",
    "from_pi_curve",
    "hellings_downs",
    "lisa",
    "overlap",
    "overlap_harmonics",
    "pulsar_array",
]
