"""What the engine asks of any host: the coils' fields at its targets."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from emdipole._checks import Indices, varied
from emdipole.hosts._medium import Medium
from emdipole.hosts._setting import MOST_GROWTH, Setting, Site
from emdipole.hosts._static_fields import StaticFields
from emdipole.hosts._tabulated_fields import FieldTables, TableCache, TabulatedFields
from emdipole.hosts._terms import STATIC, Terms, every_node, fewest_terms
from emdipole.physics._threads import SERIAL_BLAS
from emdipole.physics.wires._wire_kernels import ELEMENT

CoilFields = StaticFields | TabulatedFields


class Illumination(NamedTuple):
    """The fields at one target."""

    medium: Medium  # around the target
    surroundings: Medium  # the same, as far as the target's response takes it in
    layer: int
    terms: Terms
    is_electric: bool
    has_tables: bool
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


def terms_for(setting: Setting, sites: Sequence[Site]) -> Terms:
    """Return the values of s at which the fields are needed, for sites of one layer."""
    if setting.is_static and not sites[0].is_electric:
        return STATIC
    if setting.sampler.is_pointwise or not setting.is_large:
        return every_node(setting.sampler.at_nodes().s)
    with SERIAL_BLAS:
        return fewest_terms(setting, sites)


def _surroundings(setting: Setting, site: Site, medium: Medium) -> Medium:
    """Return the medium that a target's response is worked out in.

    A sphere that an interface cuts has less of it on one side than its response assumes,
    and that response would outgrow the fields' attenuation.
    """
    if setting.growth_at(site) <= MOST_GROWTH:
        return medium
    cover = np.abs(setting.host._interfaces - site.z).min(initial=site.radius)
    return varied(medium, sigma=medium.sigma * (cover / site.radius) ** 2)


def illuminate(setting: Setting, sites: Sequence[Site]) -> list[Illumination]:
    """Return the fields at each site."""
    host = setting.host
    # One target needs the tables of its fields, their gradient, and each derivative.
    cache = TableCache(2 + len(setting.free))
    sites = [
        site._replace(is_electric=_needs_electric_field(setting, site))
        for site in sites
    ]
    layers = host._layer_at([site.z for site in sites]).tolist()
    is_plain = len(host._media) == 1 and not setting.free
    groups: dict[Hashable, list[Site]] = {}
    keys = []
    for i, (site, layer) in enumerate(zip(sites, layers, strict=True)):
        # Another site's errors would grow with this one's response.
        is_alone = setting.growth_at(site) > MOST_GROWTH
        keys.append(i if is_alone else (layer, site.is_electric))
        groups.setdefault(keys[-1], []).append(site)
    terms_of = {key: terms_for(setting, own) for key, own in groups.items()}

    illuminations = []
    for site, layer, key in zip(sites, layers, keys, strict=True):
        medium, terms = host._media[layer], terms_of[key]
        at: Any
        has_tables = not (is_plain and terms.is_static)
        if not has_tables:
            where = {"anchor": site.anchor, "offset": site.offset, "mu_r": medium.mu_r}
            at = partial(StaticFields, setting.coils, **where)
        else:
            tables = FieldTables(setting, site, terms.s, cache)
            at = partial(TabulatedFields, tables, is_real=terms.is_static)
        around = _surroundings(setting, site, medium)
        illuminations.append(
            Illumination(medium, around, layer, terms, site.is_electric, has_tables, at)
        )
    return illuminations
