"""Fields of wires in conductive and layered media, from tables of Green's functions."""

__all__: list[str] = []
