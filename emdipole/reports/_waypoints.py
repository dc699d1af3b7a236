"""A dig list in longitude and latitude, as GPX for a GPS and as KML for a GIS."""

import html
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from emdipole._files import replacing

# XML has no way to write these.
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _ILLEGAL.sub("\ufffd", text)


def _name(record: dict[str, Any]) -> str:
    # A GPS sorts names as text.
    return f"{record['rank']:04d}"


def _summary(record: dict[str, Any]) -> str:
    parts = [f"Rank {record['rank']}", record["id"], record["status"]]
    if not record["dig"]:
        parts.append("below the stop-dig point")
    if record["depth"] is not None:
        parts.append(f"{record['depth']:.2f} m deep")
    if record["like"]:
        parts.append(f"like {record['like']}")
    if record["doubts"]:
        parts.append(record["doubts"])
    return "; ".join(parts)


def _write(path: Path, root: Element) -> None:
    indent(root)
    with replacing(path) as scratch:
        ElementTree(root).write(scratch, "UTF-8", xml_declaration=True)


def write_gpx(
    path: Path, records: list[dict[str, Any]], title: str, origin: str
) -> None:
    """Write a waypoint for each entry, in GPX 1.1."""
    namespace = "http://www.topografix.com/GPX/1/1"
    root = Element("gpx", version="1.1", creator="emdipole", xmlns=namespace)
    metadata = SubElement(root, "metadata")
    _add(metadata, "name", title)
    _add(metadata, "desc", origin)
    for record in records:
        point = SubElement(
            root,
            "wpt",
            lat=f"{record['latitude']:.9f}",
            lon=f"{record['longitude']:.9f}",
        )
        _add(point, "name", _name(record))
        # Some receivers show the one, and some the other.
        _add(point, "cmt", _summary(record))
        _add(point, "desc", _summary(record))
    _write(path, root)


def write_kml(
    path: Path, records: list[dict[str, Any]], title: str, origin: str
) -> None:
    """Write a placemark for each entry, in KML 2.2."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", title)
    # Viewers take a description for HTML.
    _add(document, "description", html.escape(origin, quote=False))
    for record in records:
        mark = SubElement(document, "Placemark")
        _add(mark, "name", _name(record))
        _add(mark, "description", html.escape(_summary(record), quote=False))
        place = f"{record['longitude']:.9f},{record['latitude']:.9f}"
        _add(SubElement(mark, "Point"), "coordinates", place)
    _write(path, root)
