"""Images of polarizability on a mesh."""

from emdipole.imaging._image import Image, image

__all__ = ["Image", "image"]
