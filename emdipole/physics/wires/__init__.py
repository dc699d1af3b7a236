"""Coils as wires: their poses, fields and direct coupling."""

__all__: list[str] = []
