"""PLY, STL and VTK, through meshio."""

import importlib
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

from lmecurv.errors import InputError
from lmecurv.readers.meshes.polydata import polydata_as_grid, read_legacy_polydata
from lmecurv.readers.meshes.polygons import MeshFile, fans
from lmecurv.readers.source import library_errors
from lmecurv.readers.text import TextFile

_SURFACE_CELLS = ("triangle", "quad", "polygon")
_PLY_ELEMENT = re.compile(rb"^element\s+(vertex|face)\s+(\d+)", re.MULTILINE)


def read_with_meshio(file: TextFile, format_name: str) -> MeshFile:
    """`format_name` is ply, stl, vtk, vtu or vtp."""
    content = b"".join(file.raw_chunks())
    if file.ends_early:
        raise InputError(f"{file.path} is a {file.compression} file that was cut short.")
    _check_whole(file.path, content, format_name)
    with library_errors(file.path, format_name.upper()):
        if format_name == "vtk" and re.search(rb"(?i)DATASET\s+POLYDATA", content[:1024]):
            return read_legacy_polydata(content)
        if format_name == "vtp":
            content, format_name = polydata_as_grid(content), "vtu"
        # meshio's own `read` ends the process on a bad file, and its readers need a real one.
        reader = importlib.import_module(f"meshio.{format_name}").read
        with tempfile.NamedTemporaryFile() as copy, warnings.catch_warnings(action="ignore"):
            copy.write(content)
            copy.flush()
            mesh = reader(copy.name)
    blocks = [block.data for block in mesh.cells if block.type in _SURFACE_CELLS]
    if not blocks and (others := {block.type for block in mesh.cells} - {"vertex", "line"}):
        raise InputError(
            f"{file.path} holds cells of type {min(others)} and no triangles. Extract its surface."
        )
    if format_name == "ply":
        found = {b"vertex": len(mesh.points), b"face": sum(len(cells) for cells in mesh.cells)}
        if any(found[name] != int(count) for name, count in _ply_elements(content)):
            raise InputError(f"{file.path} holds less than its header says. It was cut short.")
    triangles = [fans(rows.ravel(), np.full(len(rows), rows.shape[1])) for rows in blocks]
    return MeshFile(np.array(mesh.points, float), np.concatenate([np.empty((0, 3)), *triangles]))


def is_binary_stl(head: bytes, size: int) -> bool:
    """The format has no signature, but its count of facets fixes its size."""
    return size == 84 + 50 * int.from_bytes(head[80:84], "little") and b"\0" in head[:200]


def _ply_elements(content: bytes) -> list[tuple[bytes, bytes]]:
    return _PLY_ELEMENT.findall(content, 0, content.find(b"end_header"))


def _check_whole(path: Path, content: bytes, format_name: str) -> None:
    """Catch the cuts on which meshio would hang, or return part of a surface."""
    if format_name == "ply":
        listed = sum(int(count) for _, count in _ply_elements(content))
        is_whole = b"end_header" in content and listed < len(content)
    elif format_name == "stl":
        is_whole = is_binary_stl(content, len(content)) or b"endsolid" in content[-1024:]
    else:
        return
    if not is_whole:
        raise InputError(f"{path} is not a whole {format_name.upper()} file. Was it cut short?")
