"""The files of positions that are no plain table. Each reader takes the file's text."""

import dataclasses
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from MorphoSegLogic.formats.positions.tables import Named, Unreadable, number, point_of, read_table, text_of
from MorphoSegLogic.spec.electrodes import Digitised, name_key

_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_ELC_KEYS = re.compile(r"(positions|labels|number\w+|unit\w+|referencelabel|headshapepoints|polygons|type\w+)\b", re.I)


def read_elc(text: str) -> Iterator[Named]:
    """Read ASA's and ANT's file: the blocks `Positions` and `Labels`, or positions as `name : x y z`."""
    blocks: dict[str, list[tuple[int, str]]] = {"": []}
    block, count = "", None
    for line, content in enumerate((each.strip() for each in text.splitlines()), 1):
        if key := _ELC_KEYS.match(content):
            block = key[1].casefold()
            count = number(content[key.end() :].strip("= \t")) if block == "numberpositions" else count
        elif content and not content.startswith("#"):
            blocks.setdefault(block, []).append((line, content))
    if not (positions := blocks.get("positions")):
        raise Unreadable("it has no block `Positions`, as an .elc file must. Export it again.")
    if count is not None and count != len(positions):
        raise Unreadable(f"it announces {count:g} positions and holds {len(positions)}. Export it again.")
    names = [content.rpartition(":")[0].strip() for _, content in positions]
    if not all(names):
        lines = [content for _, content in blocks.get("labels", [])]
        names = lines if len(lines) == len(positions) else " ".join(lines).split()
    if len(names) != len(positions):
        raise Unreadable(f"it has {len(positions)} positions and {len(names)} labels. Give one label for each.")
    for name, (line, content) in zip(names, positions, strict=True):
        yield name, point_of(content.rpartition(":")[2].split(), line)


def read_bvef(text: str) -> Iterator[Named]:
    """Read BrainVision's XML: for each electrode a radius, its angle from the vertex, and that from the right ear."""
    if "<!DOCTYPE" in text:
        raise Unreadable("it declares a document type, as no .bvef file does. Export it again.")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise Unreadable(f"it is not well-formed XML ({error}). Export it again.") from None
    for electrode in root.iterfind(".//{*}Electrode"):
        name, *cells = ((electrode.findtext(f"{{*}}{tag}") or "").strip() for tag in ("Name", "Radius", "Theta", "Phi"))
        radius, theta, phi = map(number, cells)
        if radius is None or theta is None or phi is None:
            raise Unreadable(f"the electrode {name} lacks a number for Radius, Theta or Phi. Correct it.")
        theta, phi = math.radians(theta), math.radians(phi)
        aside = radius * math.sin(theta)
        yield name, (aside * math.cos(phi), aside * math.sin(phi), radius * math.cos(theta)) if radius else None


def read_mrk_json(text: str) -> Iterator[Named]:
    """Read all markups of Slicer's .mrk.json file, as RAS."""
    try:
        for markup in json.loads(text)["markups"]:
            flip = 1 if markup.get("coordinateSystem", "LPS") == "RAS" else -1
            for point in markup["controlPoints"]:
                if point.get("positionStatus", "defined") != "defined":
                    yield point["label"].strip(), None
                    continue
                x, y, z = map(float, point["position"])
                if not math.isfinite(x + y + z):
                    raise Unreadable(f"the position of {point['label']} is no number. Place it again.")
                yield point["label"].strip(), (flip * x, flip * y, z)
    except Unreadable:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise Unreadable(f"it holds no markups of Slicer's ({error}). Save the points as .mrk.json.") from None


def read_fcsv(text: str) -> Iterator[Named]:
    """Read Slicer's older file of markups, as RAS."""
    flip = -1 if re.search(r"CoordinateSystem\s*=\s*(LPS|1)", text) else 1
    header = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,node,status,created"
    for name, point in read_table(f"{header}\n" + text.partition("\n")[2]):  # In place of the line with the version.
        yield name, point and (flip * point[0], flip * point[1], point[2])


def with_bids_landmarks(found: Digitised, path: Path) -> Digitised:
    """Add the fiducials of the `coordsystem.json` that belongs to an `electrodes.tsv`, if they share its frame."""
    sidecar = path.with_name(re.sub(r"electrodes\.tsv$", "coordsystem.json", path.name, flags=re.IGNORECASE))
    if sidecar == path or not sidecar.is_file():
        return found
    try:
        content = json.loads(text_of(sidecar))
        own = "EEG" if "EEGCoordinateSystem" in content else "iEEG"
        for group in ("AnatomicalLandmark", "Fiducials"):
            frames, units = (
                [content.get(f"{of}Coordinate{key}") for of in (group, own)] for key in ("System", "Units")
            )
            scale = _MM[units[0]] / _MM[units[1]] if set(units) <= set(_MM) else 1.0
            points = {name_key(name): point for name, point in content.get(f"{group}Coordinates", {}).items()}
            if {"nz", "lpa", "rpa"} <= points.keys() and frames[0] in (None, frames[1]):
                fiducials = {}
                for name in ("Nz", "LPA", "RPA"):
                    x, y, z = (scale * float(value) for value in points[name_key(name)])
                    if not math.isfinite(x + y + z):
                        raise ValueError(f"{name} is no number")
                    fiducials[name] = (x, y, z)
                return dataclasses.replace(found, fiducials=fiducials)
    except (ValueError, TypeError, AttributeError) as error:
        raise Unreadable(f"{sidecar.name} beside it cannot be read ({error}). Correct or remove it.") from None
    return found
