"""VTK's PolyData, the usual form of a surface, which meshio does not read."""

import re

import numpy as np

from lmecurv.arrays import Array
from lmecurv.readers.meshes.polygons import MeshFile, fans

_TYPES = {b"float": ">f4", b"double": ">f8", b"vtktypeint64": ">i8", b"long": ">i8"}
_POLYGON = b"7 "  # VTK's number for the cell type
_STRIPS = "it holds triangle strips; apply VTK's Triangulate filter"


def read_legacy_polydata(content: bytes) -> MeshFile:
    is_binary = content.split(b"\n", 3)[2].strip().upper() == b"BINARY"

    def section(pattern: bytes) -> re.Match[bytes]:
        found = re.search(rb"(?im)^" + pattern + rb"[ \t\r]*\n", content)
        if found is None:
            raise ValueError(f"it has no {pattern.split()[0].decode()}")
        return found

    def numbers(heading: re.Match[bytes], count: int, kind: bytes) -> Array:
        if is_binary:
            return np.frombuffer(content, _TYPES.get(kind.lower(), ">i4"), count, heading.end())
        return np.array(content[heading.end() :].split(None, count)[:count], float).reshape(count)

    if re.search(rb"(?m)^TRIANGLE_STRIPS ", content):
        raise ValueError(_STRIPS)
    heading = section(rb"POINTS +(\d+) +(\w+)")
    points = numbers(heading, 3 * int(heading[1]), heading[2]).astype(float).reshape(-1, 3)
    if not re.search(rb"(?im)^POLYGONS ", content):
        return MeshFile(points, np.empty((0, 3), int))
    heading = section(rb"POLYGONS +(\d+) +(\d+)")
    count, length = int(heading[1]), int(heading[2])
    if content.startswith(b"OFFSETS", heading.end()):  # from version 5 on
        content = content[heading.end() :]
        offsets, corners = section(rb"OFFSETS +(\w+)"), section(rb"CONNECTIVITY +(\w+)")
        sizes = np.diff(numbers(offsets, count, offsets[1]).astype(int))
        return MeshFile(points, fans(numbers(corners, length, corners[1]), sizes))
    cells = numbers(heading, length, b"int").astype(int)  # each a size, then the corners
    starts = [0]
    for _ in range(min(count, length)):
        starts.append(starts[-1] + 1 + int(cells[starts[-1]]))
    return MeshFile(points, fans(np.delete(cells, starts[:-1]), cells[starts[:-1]]))


def polydata_as_grid(content: bytes) -> bytes:
    """The XML of a .vtp file, rewritten as the unstructured grid of its points and polygons."""
    xml, mark, appended = content.partition(b"<AppendedData")
    if re.search(rb'NumberOfStrips="\s*[1-9]', xml):
        raise ValueError(_STRIPS)
    # meshio needs every appended array to stay listed, so the unused ones are tucked out of sight.
    others = re.compile(rb"(?s)<(Verts|Lines|Strips|PointData|CellData)\b[^>]*(?<!/)>(.*?)</\1>")
    unused = b"".join(arrays for _, arrays in others.findall(xml))
    xml = re.sub(rb"<(?:Verts|Lines|Strips)\s*/>", b"", others.sub(b"", xml))
    for count in re.findall(rb'NumberOfPolys="\s*(\d{1,9})', xml):
        types = _POLYGON * min(int(count), len(content)) + unused
        cells = b'<Cells><DataArray type="UInt8" Name="types" format="ascii">%b</DataArray>' % types
        xml = xml.replace(b"<Polys>", cells, 1)
    xml = xml.replace(b"</Polys>", b"</Cells>").replace(b"NumberOfPolys", b"NumberOfCells")
    return xml.replace(b"PolyData", b"UnstructuredGrid") + mark + appended
