"""A survey as arrays: distinct coils and channels, and the pairs that use them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from emdipole import _checks as checks
from emdipole._checks import Complexes, Floats, Indices
from emdipole.coils import Coil
from emdipole.hosts._medium import Medium
from emdipole.physics.wires._mutual import mutual
from emdipole.physics.wires._poses import Poses
from emdipole.physics.wires._wiring import Part, Wiring
from emdipole.simulation._simpeg_adapter import (
    Winding,
    read_receiver,
    read_source,
    winding_of,
)
from emdipole.transforms._channels import Channel, Sampler

# A primary field this far below the field's size is set by rounding of positions.
_NULL_COUPLING = 1e-6
_ENTRIES_AT_ONCE = 4_000_000
# Wires are cut into parts of a wavelength. A loop's current is uniform far below this.
_MOST_WAVELENGTHS = 20


class Columns(NamedTuple):
    """The data of one pair of coils: each is Re(factor · h_rxᵀ·M[channel]·h_tx)."""

    channels: Sequence[Channel]
    factors: Sequence[complex]
    location_fastest: bool
    primary_share: float = 1.0  # of the static primary field, which a receiver keeps
    less_free_space: bool = False  # whether the rest is the primary in free space
    in_ppm: bool = False
    reference: float | None = None  # the flux over μ per ampere that is a million ppm


class Recording(Hashable, Protocol):
    """What a receiver records of a source. It is cheap to make and to compare."""

    def columns(self, mu_host: float) -> Columns:
        """Spell it out, for a host of this relative permeability."""


class Domain(ABC):
    """What differs between frequency and time."""

    package: str

    def begin(self) -> None:  # noqa: B027
        """Forget the survey that was read before."""

    def peak_current(self, source: Any) -> float:
        """Return the largest factor on the current of a source that has been read."""
        return 1.0

    def is_unchanged(self) -> bool:
        """Tell whether the survey's functions, which no snapshot sees into, hold."""
        return True

    @abstractmethod
    def recordings(self, source: Any) -> Iterator[Recording]:
        """Yield the recording of each of the source's receivers."""

    @abstractmethod
    def sampler(self, channels: Sequence[Any]) -> Sampler:
        """Return a sampler of these channels, sorted."""


@dataclass(frozen=True)
class Block:
    """Pairs of coils that record the same columns."""

    transmitters: Indices  # (n_pairs,), coils of the wiring
    receivers: Indices
    gains: Floats
    channels: Indices  # (n_columns,), of the sampler
    factors: Complexes
    rows: Indices  # (n_pairs, n_columns), places in the data
    primary_share: float
    less_free_space: bool

    @cached_property
    def pairs(self) -> tuple[Any, ...]:
        """The pairs as the kernels take them."""
        strides = self.rows[:, min(1, len(self.channels) - 1)] - self.rows[:, 0]
        firsts = self.rows[:, 0].copy()
        return self.transmitters, self.receivers, self.gains, firsts, strides

    def pieces(self, entries_per_pair: int) -> Iterator["Block"]:
        """Yield the pairs in portions that take little memory."""
        step = max(_ENTRIES_AT_ONCE // max(entries_per_pair, 1), 1)
        for first in range(0, len(self.rows), step):
            chosen = slice(first, first + step)
            yield replace(
                self,
                transmitters=self.transmitters[chosen],
                receivers=self.receivers[chosen],
                gains=self.gains[chosen],
                rows=self.rows[chosen],
            )


@dataclass(frozen=True)
class Layout:
    """All that the engine needs to know of a survey."""

    wiring: Wiring
    windings: list[Winding]
    owners: list[str]  # for messages: where each coil first appears in the survey
    sampler: Sampler
    in_order: bool  # whether the survey lists the channels as the sampler does
    blocks: list[Block]
    n_per_sounding: int
    poses: (
        Poses | None
    )  # where the coils are repeated; without them they stand as given

    @property
    def n_soundings(self) -> int:
        """The number of times that the blocks are recorded."""
        return 1 if self.poses is None else len(self.poses)

    @property
    def n_data(self) -> int:
        """The number of data."""
        return self.n_soundings * self.n_per_sounding

    def coil_name(self, coil: int, sounding: int) -> str:
        """Name a coil in a message."""
        if self.poses is None:
            return f"survey.{self.owners[coil]}"
        return f"{self.owners[coil]} of sounding {sounding}"

    def nearest_wire(self, point: Floats, within: float) -> tuple[float, str]:
        """Return the least distance to a wire and its coil's name, if it is `within`."""
        soundings, seen = np.array([0]), point[None]
        if self.poses is not None:
            soundings = self.poses.within(point, self.wiring.reach() + within)
            if not len(soundings):
                return np.inf, ""
            seen = self.poses.seen_from(soundings, point)
        sounding, coils = np.divmod(
            np.arange(len(seen) * self.wiring.n_coils), self.wiring.n_coils
        )
        distances = self.wiring.clearance(coils, seen[sounding])
        i = distances.argmin()
        return float(distances[i]), self.coil_name(coils[i], soundings[sounding[i]])

    @property
    def room_for_cores(self) -> str:
        """What to add to a message about things that touch."""
        if (self.wiring.touches < 1e-6).all():
            return ""
        return " Anything within the least_distance of a CoredCoil counts as on it."

    def wavenumber(self, host: Medium) -> float:
        """Return the largest wavenumber of the host's displacement currents alone."""
        largest = float(
            np.abs(self.sampler.s).max() * np.sqrt(host._mu(0) * host._epsilon)
        )
        checks.at_most(
            "the width of a coil, in wavelengths of the host at the highest frequency,",
            np.ceil(largest * self.wiring.sizes.max() / np.pi),
            _MOST_WAVELENGTHS,
        )
        return largest

    def pair(self, block: Block, i: int) -> str:
        """Name a block's pair of coils in a message."""
        receiver, transmitter = block.receivers[i], block.transmitters[i]
        if receiver == transmitter:
            return f"{self.owners[transmitter]} and one of its receivers"
        return f"{self.owners[receiver]} and {self.owners[transmitter]}"

    def direct_coupling(self, block: Block, advice: str) -> Floats:
        """Return the static flux over μ through each receiver, which must be finite."""
        flux = mutual(self.wiring, block.transmitters, block.receivers)
        for i in np.flatnonzero(block.transmitters == block.receivers):
            flux[i] = self.windings[block.receivers[i]].own_flux
        if np.isnan(flux).any():
            raise ValueError(
                f"{self.pair(block, int(np.isnan(flux).argmax()))} coincide, so the "
                f"primary field at the receiver is infinite. {advice}{self.room_for_cores}"
            )
        return flux

    @cached_property
    def _in_free_space(self) -> "Layout":
        windings = [each.in_free_space or each for each in self.windings]
        wiring = Wiring.of([each.parts for each in windings])
        return replace(self, wiring=wiring, windings=windings)

    def _has_changed_cores(self, block: Block) -> bool:
        """Tell whether the primary that a block leaves out is not that of its coils."""
        coils = np.union1d(block.transmitters, block.receivers)
        return block.less_free_space and any(
            self.windings[i].in_free_space for i in coils
        )

    def kept_coupling(self, block: Block, advice: str) -> Floats:
        """Return the static flux over μ that each receiver does not leave out."""
        share = block.primary_share
        if self._has_changed_cores(block):
            left_out = (1 - share) * self._in_free_space.direct_coupling(block, advice)
            return self.direct_coupling(block, advice) - left_out
        if not share:
            return np.zeros(len(block.rows))
        return share * self.direct_coupling(block, advice)

    def in_ppm(self, block: Block, reference: float | None) -> Block:
        """Return a block scaled to millionths of the primary, or of a `reference`."""
        if reference is not None:
            return replace(block, gains=np.full(len(block.gains), 1e6 / reference))
        advice = "Use data_type='field', or for an instrument ppm = false."
        coils = self._in_free_space if self._has_changed_cores(block) else self
        primary = coils.direct_coupling(block, advice)
        places = self.wiring.origins[self.wiring.first_part[block.receivers]]
        size = np.linalg.norm(self.wiring.field(block.transmitters, places), axis=1)
        size *= self.wiring.spanned_areas()[block.receivers]
        null = (np.abs(primary) <= _NULL_COUPLING * size) | (block.gains == 0)
        if null.any():
            raise ValueError(
                f"data_type='ppm' needs a primary field; got a null coupling between "
                f"{self.pair(block, int(null.argmax()))}. {advice}"
            )
        return replace(block, gains=1e6 / primary)


@contextmanager
def _blaming(owner: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"survey.{owner}: {error}") from error


class _Coils:
    """The distinct coils met so far."""

    def __init__(self, mu_host: float) -> None:
        self._mu_host = mu_host
        self.windings: list[Winding] = []
        self.numbers: dict[tuple[Part, ...], int] = {}
        self.owners: list[str] = []
        self._receivers: dict[int, Indices] = {}

    def number(self, winding: Winding, owner: str) -> int:
        number = self.numbers.setdefault(winding.parts, len(self.numbers))
        if number == len(self.owners):
            self.owners.append(owner)
            self.windings.append(winding)
        return number

    def of_receiver(self, receiver: Any, transmitter: Coil, owner: str) -> Indices:
        if receiver.use_source_receiver_offset or id(receiver) not in self._receivers:
            coils = read_receiver(receiver, transmitter, self._mu_host)
            numbers = [self.number(winding, owner) for winding in coils]
            self._receivers[id(receiver)] = np.array(numbers, dtype=np.int64)
        return self._receivers[id(receiver)]


class _Entry(NamedTuple):
    """One receiver of one source."""

    transmitter: int
    gain: float
    first_row: int
    receivers: Indices


def _block(
    entries: list[_Entry], columns: Columns, numbers: dict[Channel, int]
) -> Block:
    transmitters, gains, first_rows, receivers = zip(*entries, strict=True)
    counts = np.array([len(each) for each in receivers])
    location = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    column = np.arange(len(columns.channels))
    if columns.location_fastest:
        within = location[:, None] + np.outer(np.repeat(counts, counts), column)
    else:
        within = location[:, None] * len(column) + column
    return Block(
        np.repeat(transmitters, counts),
        np.concatenate(receivers),
        np.repeat(gains, counts).astype(float),
        np.array([numbers[channel] for channel in columns.channels]),
        np.array(columns.factors, dtype=complex),
        np.repeat(first_rows, counts)[:, None] + within,
        columns.primary_share,
        columns.less_free_space,
    )


def lay_out(
    sources: Sequence[Any], domain: Domain, mu_host: float, poses: Poses | None
) -> Layout:
    """Read a survey's sources; anything unsupported raises."""
    domain.begin()
    coils = _Coils(mu_host)
    groups: dict[Recording, tuple[Columns, list[_Entry]]] = {}
    n_data = 0
    for i, source in enumerate(sources):
        with _blaming(f"source_list[{i}]"):
            coil, gain = read_source(source, domain.package, mu_host)
            recordings = domain.recordings(source)
        winding = winding_of(coil, mu_host)
        if any(part.keep_out for part in winding.parts):
            peak = gain * domain.peak_current(source)
            coil._in_host(mu_host)._warn_if_saturated(peak)
        transmitter = coils.number(winding, f"source_list[{i}]")
        for j, receiver in enumerate(source.receiver_list):
            owner = f"source_list[{i}].receiver_list[{j}]"
            with _blaming(owner):
                recording = next(recordings)
                if recording not in groups:
                    groups[recording] = recording.columns(mu_host), []
                receivers = coils.of_receiver(receiver, coil, owner)
            columns, entries = groups[recording]
            entries.append(_Entry(transmitter, gain, n_data, receivers))
            n_data += len(receivers) * len(columns.channels)
    if not n_data:
        raise ValueError("survey must have a source with a receiver; got no data.")

    listed = tuple(
        dict.fromkeys(c for columns, _ in groups.values() for c in columns.channels)
    )
    sampler = domain.sampler(listed)
    numbers = {channel: i for i, channel in enumerate(sampler.channels)}
    wiring = Wiring.of(list(coils.numbers))
    in_order = listed == sampler.channels
    layout = Layout(
        wiring, coils.windings, coils.owners, sampler, in_order, [], n_data, poses
    )
    for columns, entries in groups.values():
        block = _block(entries, columns, numbers)
        layout.blocks.append(
            layout.in_ppm(block, columns.reference) if columns.in_ppm else block
        )
    return layout
