"""What the engine asks of any host: the coils' fields at its targets."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from emdipole._checks import Floats, Indices
from emdipole.hosts._medium import Medium
from emdipole.hosts._setting import Setting, Site
from emdipole.hosts._static_fields import StaticFields
from emdipole.hosts._tabulated_fields import FieldTables, TableCache, TabulatedFields
from emdipole.hosts._terms import STATIC, Terms, every_node, fewest_terms
from emdipole.physics.layers._resolution import undamped
from emdipole.physics.wires._wire_kernels import ELEMENT

CoilFields = StaticFields | TabulatedFields
# Diffusion and the layers' echoes raise a field above its static size by less than this.
_MOST_AMPLIFICATION = 2.0


class Illumination(NamedTuple):
    """The fields at one target."""

    medium: Medium  # around the target
    layer: int
    terms: Terms
    is_electric: bool
    at: Callable[[Indices], CoilFields]  # from some of the soundings that see it

    @property
    def n_vectors(self) -> int:
        """The number of real vectors in one coil's field."""
        if self.terms.is_static:
            return 1
        return 2 * len(self.terms.s) * (1 + self.is_electric)


def _needs_electric_field(setting: Setting, site: Site) -> bool:
    """Tell whether an electric dipole there would show: in an insulator only E sees it."""
    has_currents = not setting.host._medium_at(site.z)._is_transparent
    return site.is_electric and (has_currents or ELEMENT in setting.coils.wiring.kinds)


def illuminate(setting: Setting, sites: Sequence[Site]) -> list[Illumination]:
    """Return the fields at each site."""
    host, cache = setting.host, TableCache()
    sites = [
        site._replace(is_electric=_needs_electric_field(setting, site))
        for site in sites
    ]
    layers = host._layer_at([site.z for site in sites]).tolist()
    is_plain = len(host._media) == 1 and not setting.free
    shared: dict[int, Terms] = {}

    def terms_in(layer: int) -> Terms:
        if setting.sampler.is_pointwise or not setting.is_large:
            return every_node(setting.sampler.at_nodes().s)
        own = [site for site, each in zip(sites, layers, strict=True) if each == layer]
        return fewest_terms(setting, own)

    illuminations = []
    for site, layer in zip(sites, layers, strict=True):
        medium, terms = host._media[layer], STATIC
        if site.is_electric or not setting.is_static:
            terms = shared[layer] = shared.get(layer) or terms_in(layer)
        at: Any
        if is_plain and terms.is_static:
            where = {"anchor": site.anchor, "offset": site.offset, "mu_r": medium.mu_r}
            at = partial(StaticFields, setting.coils, **where)
        else:
            tables = FieldTables(setting, site, terms.s, cache)
            at = partial(TabulatedFields, tables, is_real=terms.is_static)
        illuminations.append(Illumination(medium, layer, terms, site.is_electric, at))
    return illuminations


def soundings_that_matter(
    setting: Setting, location: Floats, strongest: Callable[[Floats], float]
) -> Indices:
    """Return all soundings but those where gain·|h_tx|·|h_rx| is surely negligible.

    That is, under the tolerance times its largest value at the nearest sounding, which
    `strongest` finds from a size for each coil. A coil is a sheet of dipoles, so in air
    |h| ≤ area / 2πd³ at a distance d from all of it.
    """
    coils, host = setting.coils, setting.host
    poses, everyone = coils.poses, np.arange(len(coils.track))
    if poses is None or not setting.tolerance:
        return everyone
    nearest = poses.nearest(location)
    fields = StaticFields(coils, nearest, location, np.zeros(3)).fields
    peak = strongest(np.linalg.norm(fields[:, 0], axis=1))
    bound = strongest(coils.wiring.spanned_areas() / (2 * np.pi))
    reach, waves = coils.wiring.reach(), 0.0
    if len(host._media) > 1 or not host._is_static:
        statics = [
            each.mu_r + share * each.dchi for each in host._media for share in (0, 1)
        ]
        bound *= (_MOST_AMPLIFICATION * (max(statics) / min(statics)) ** 2) ** 2
    if setting.sampler.is_pointwise and not host._is_static:
        gammas = np.array([each._gamma(setting.sampler.s) for each in host._media])
        waves = undamped(gammas)
        # The highest frequency may be attenuated all the way to the nearest sounding.
        distance = np.linalg.norm(poses.positions[nearest[0]] - location) + reach
        first, last = host._layer_at(location[2] + distance * np.array([1, -1]))
        peak *= np.exp(-2 * gammas[first : last + 1].real.max() * distance)
    if bound >= 1e60 * setting.tolerance * peak:
        return everyone
    radius = reach + (bound / (setting.tolerance * peak)) ** (1 / 6)
    # Waves fall off far more slowly than a near field.
    return everyone if waves * radius > 0.5 else poses.within(location, radius)
