"""Drift, diffusion and moments of the orbital elements, in any element set."""

from dataclasses import dataclass

import numpy as np

from gwinfer._types import Background, FloatArray, Quantity
from gwinfer.orbits.elements import chart, choose_element_set, element_names
from gwinfer.orbits.harmonics import MAX_HARMONIC, harmonics, local_diffusion, local_drift
from gwinfer.orbits.kepler import Orbit
from gwinfer.orbits.walk import Walk, check_span
from gwinfer.units import positive_array


@dataclass(frozen=True, eq=False)
class KramersMoyal:
    """Stochastic drift (harmonics, 6) and diffusion (harmonics, 6, 6) of the `elements`, in SI."""

    elements: tuple[str, ...]
    frequency: FloatArray
    drift_by_harmonic: FloatArray
    diffusion_by_harmonic: FloatArray

    @property
    def drift(self) -> FloatArray:
        """The drift vector, summed over harmonics."""
        return np.asarray(self.drift_by_harmonic.sum(axis=0))

    @property
    def diffusion(self) -> FloatArray:
        """The diffusion matrix, summed over harmonics."""
        return np.asarray(self.diffusion_by_harmonic.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Moments:
    """What a background adds to the mean of the `elements`, and their covariance, in SI."""

    elements: tuple[str, ...]
    time: FloatArray
    mean_shift: FloatArray
    covariance: FloatArray


def kramers_moyal(
    orbit: Orbit,
    background: Background,
    element_set: str | None = None,
    *,
    max_harmonic: int = MAX_HARMONIC,
) -> KramersMoyal:
    r"""The coefficients of the Fokker-Planck equation, less the relativistic `secular_rates`.

    .. math:: \partial_t W = -\partial_i [(V_i + D^{(1)}_i) W]
        + \partial_i \partial_j [D^{(2)}_{ij} W], \qquad
        D^{(1)}_i = \rho^{-1} \partial_j (\rho D^{(2)}_{ij}),

    with :math:`\rho = e \sin I` in the classical set. `background` is a spectrum with all its
    parameters set. By default the element set is the one that suits the orbit.
    """
    name = choose_element_set(orbit, element_set)
    response = harmonics(orbit, max_harmonic=max_harmonic)
    one_at_a_time = np.tile(np.eye(response.frequency.size), 3)
    components = response.reduce(one_at_a_time * response.sample(background))
    diffusion = local_diffusion(components, orbit.pericentre, 0.0)
    to_elements = chart(orbit, 0.0, name)
    return KramersMoyal(
        element_names(name),
        response.frequency,
        to_elements.mean(local_drift(components), 2 * diffusion),
        to_elements.covariance(diffusion),
    )


def moments(
    orbit: Orbit,
    background: Background,
    time: Quantity,
    element_set: str | None = None,
    *,
    whole_phase: bool = False,
) -> Moments:
    r"""Mean and covariance of the elements at times (s) after they were exactly known.

    This is the solution, in closed form and with the orbit's precession, of

    .. math::
        \delta\dot{\bar X}_i &= D^{(1)}_i + \delta\bar X_j \partial_j V_i
            + \tfrac12 C_{jk} \partial_j \partial_k V_i, \\
        \dot C_{ij} &= 2 D^{(2)}_{ij} + C_{ik} \partial_k V_j + C_{jk} \partial_k V_i,

    for spans in which radiation hardly shrinks the orbit. With `whole_phase`, the mean anomaly
    takes the place of eps.
    """
    name = choose_element_set(orbit, element_set)
    t = positive_array(time, "s", "time", zero=True)
    check_span(orbit, float(t.max()))
    components = harmonics(orbit).components(background)
    walk, to_elements = Walk(orbit, whole_phase), chart(orbit, t, name)
    covariance = walk.covariance(components, t)
    names = element_names(name, whole_phase=whole_phase)
    shift = to_elements.mean(walk.mean(components, t), covariance)
    return Moments(names, t, shift, to_elements.covariance(covariance))
