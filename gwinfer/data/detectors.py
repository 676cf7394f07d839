"""Ground-based interferometers, from the geometry and noise curves that come with Bilby."""

from collections.abc import Sequence
from pathlib import Path

from gwinfer._types import Quantity
from gwinfer.constants import YEAR
from gwinfer.detectors import Interferometer, Network
from gwinfer.errors import unknown


def load_network(names: Sequence[str], duration: Quantity = YEAR) -> Network:
    """The network of Bilby's detectors with these `names`, observing for a `duration` (s).

    "ET" is three interferometers. A name may carry one of Bilby's noise curves in place of the
    detector's own, as in "H1:Aplus_asd".
    """
    return Network(tuple(one for name in names for one in load_detectors(name)), duration)


def load_detectors(name: str) -> list[Interferometer]:
    """The interferometers of one site, named as for `load_network`."""
    from gwinfer._bilby import bilby

    site, _, curve = name.partition(":")
    folder = Path(bilby.gw.detector.__file__).parent
    sites = sorted(path.stem for path in folder.glob("detectors/*.interferometer"))
    curves = sorted(path.stem for path in folder.glob("noise_curves/*_[ap]sd.txt"))
    if site not in sites:
        raise unknown("detector", site, sites)
    if curve and curve not in curves:
        raise unknown("noise curve", curve, curves)
    detectors = []
    for own in bilby.gw.detector.InterferometerList([site]):
        noise = own.power_spectral_density
        if curve:
            file = str(folder / "noise_curves" / f"{curve}.txt")
            noise = type(noise)(**{f"{curve[-3:]}_file": file})
        arms = [own.geometry.x, own.geometry.y]
        detectors.append(
            Interferometer(own.name, own.vertex, arms, noise.frequency_array, noise.psd_array)
        )
    return detectors
