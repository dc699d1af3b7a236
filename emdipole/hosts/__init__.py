"""Hosts turn coils into fields. `Medium` and `Layers` are public in `emdipole`."""

__all__: list[str] = []
