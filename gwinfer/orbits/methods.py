"""The methods of forecasting, by name."""

from collections.abc import Callable

from gwinfer.errors import unknown
from gwinfer.orbits import coherent, published
from gwinfer.orbits.kepler import Orbit
from gwinfer.orbits.probes import Campaign
from gwinfer.orbits.response import Response

METHODS: dict[str, Callable[[Orbit, Campaign], Response]] = {
    "published": published.campaign_response,
    "coherent": coherent.campaign_response,
}


def check_method(method: str) -> None:
    """Refuse a name that is not among the `METHODS`."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
