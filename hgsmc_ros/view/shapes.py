"""What an arm's links look like, from its URDF."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import fast_simplification
import numpy as np
import pinocchio as pin
import trimesh

from hgsmc_ros.arrays import Array
from hgsmc_ros.files import install_prefixes
from hgsmc_ros.model.xacro_process import find_package
from hgsmc_ros.model.xml_tree import parse

_MESH_FORMATS = ".stl", ".dae", ".obj", ".glb", ".gltf", ".ply"
_GREY = 190, 195, 200
_TRIANGLES, _FEW = 15_000, 60
"""An arm is drawn with about this many, though no shape is cut down to under a few. Without a
graphics card, each takes time from a control loop on the same computer."""


class Shape(NamedTuple):
    """Triangles in the frame of their link."""

    link: str
    vertices: Array
    faces: Any
    colour: tuple[int, int, int]


class Looks(NamedTuple):
    """An arm's shapes, and why some are missing."""

    shapes: list[Shape]
    missing: list[str]


def looks_of(urdf: str, places: Sequence[Path]) -> Looks:
    """Meshes are looked for from the `places`, and in sourced packages. Any may be missing."""
    robot, looks = parse(urdf), Looks([], [])
    named = {x.get("name"): x for x in robot.iter("material") if x.find("color") is not None}
    for link in robot.findall("link"):
        for visual in link.findall("visual"):
            try:
                material = visual.find("material")
                paint = None if material is None else named.get(material.get("name"), material)
                looks.shapes.extend(list(_shapes(link.get("name", ""), visual, paint, places)))
            except Exception as error:  # Each mesh format's reader fails in its own ways.
                looks.missing.append(f"{link.get('name')}: {error}")
    share = _TRIANGLES / max(sum(len(shape.faces) for shape in looks.shapes), 1)
    return looks._replace(shapes=[_simplified(shape, share) for shape in looks.shapes])


def _simplified(shape: Shape, share: float) -> Shape:
    mesh = trimesh.Trimesh(shape.vertices, shape.faces)  # Joins the triangles at their corners.
    if len(mesh.faces) <= (count := max(round(share * len(mesh.faces)), _FEW)):
        return shape
    vertices, faces = fast_simplification.simplify(mesh.vertices, mesh.faces, target_count=count)
    return shape._replace(vertices=vertices, faces=faces)


def _shapes(
    link: str, visual: ET.Element, material: ET.Element | None, places: Sequence[Path]
) -> Iterator[Shape]:
    origin = visual.find("origin")
    if quaternion := _numbers(origin, "quat_xyzw", ""):
        rotation = pin.Quaternion(np.array(quaternion)).normalized().matrix()
    else:
        rotation = pin.rpy.rpyToMatrix(*_numbers(origin, "rpy", "0 0 0"))
    rgba = _numbers(None if material is None else material.find("color"), "rgba", "")
    for geometry in visual.iterfind("geometry/*"):
        for mesh in _meshes(geometry, places):
            vertices = mesh.vertices * _numbers(geometry, "scale", "1") @ rotation.T
            vertices = vertices + _numbers(origin, "xyz", "0 0 0")
            if not np.isfinite(vertices).all():
                raise ValueError("a size or a position is not finite")
            red, green, blue = _own_colour(mesh) or [round(255 * x) for x in rgba[:3]] or _GREY
            yield Shape(link, vertices, mesh.faces, (red, green, blue))


def _meshes(geometry: ET.Element, places: Sequence[Path]) -> list[Any]:
    if geometry.tag == "box":
        return [trimesh.creation.box(_numbers(geometry, "size", ""))]
    if geometry.tag == "sphere":
        return [trimesh.creation.icosphere(2, *_numbers(geometry, "radius", ""))]
    if geometry.tag in ("cylinder", "capsule"):
        size = (float(geometry.attrib[name]) for name in ("radius", "length"))
        return [trimesh.creation.cylinder(*size)]
    scene = trimesh.load_scene(_locate(geometry.get("filename", ""), places))
    if scene.units and scene.units != "meters":
        scene = scene.convert_units("meters")
    if not (meshes := [x for x in scene.dump() if isinstance(x, trimesh.Trimesh) and len(x.faces)]):
        raise ValueError(f"{geometry.get('filename')} has no triangles")
    return meshes


def _locate(address: str, places: Sequence[Path]) -> Path:
    if not address.lower().endswith(_MESH_FORMATS):
        raise ValueError(f"'{address}' is none of {', '.join(_MESH_FORMATS)}")
    package, _, rest = address.removeprefix("package://").partition("/")
    for place in (*places, Path.cwd()):
        found = [place / address.removeprefix("file://")]
        if address.startswith("package://"):
            found = [folder / package / rest for folder in (place, *place.parents)]
            try:
                prefixes = tuple(map(str, install_prefixes()))
                found.append(Path(find_package(place / "urdf", prefixes, package), rest))
            except LookupError:
                found += [folder / rest for folder in (place, place.parent)]
        if path := next(filter(Path.is_file, found), None):
            return path
    raise ValueError(f"{address} was not found")


def _own_colour(mesh: Any) -> list[int]:
    material = getattr(mesh.visual, "material", None)
    if material is None or getattr(material, "baseColorTexture", None) is not None:
        return []
    return [int(x) for x in material.main_color[:3]]


def _numbers(element: ET.Element | None, key: str, otherwise: str) -> list[float]:
    return [
        float(x) for x in (otherwise if element is None else element.get(key, otherwise)).split()
    ]
