"""The response of solid and hollow spheres."""

__all__: list[str] = []
