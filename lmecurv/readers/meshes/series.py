"""Files of one mesh each, as the frames of a run."""

from pathlib import Path

import numpy as np

from lmecurv.arrays import Floats, Ints
from lmecurv.errors import InputError, warn
from lmecurv.readers.faces import distinct_faces
from lmecurv.readers.meshes.library_formats import read_with_meshio
from lmecurv.readers.meshes.polygons import MeshFile
from lmecurv.readers.meshes.text_formats import read_obj, read_off, read_points, read_tsi
from lmecurv.readers.recognition import ONE_FRAME_A_FILE, Kind, recognise
from lmecurv.readers.records import Network
from lmecurv.readers.source import Snapshot, Source, System
from lmecurv.readers.text import TextFile, check_particle_count, check_readable

_TEXT_READERS = {
    Kind.OFF: read_off,
    Kind.OBJ: read_obj,
    Kind.TSI: read_tsi,
    Kind.POINTS: read_points,
}
_FILES_COMPARED = 16  # to learn whether the triangles change, without reading a long series


class MeshSeries(Source):
    length_unit = ""

    def __init__(self, paths: list[Path]) -> None:
        for path in paths:
            check_readable(path)
        self.path, self._paths, self._folder = paths[0], paths, Path.cwd()
        file = TextFile(self.path)
        kind = recognise(file)
        self.format, self.n_frames = file.describe(kind.value), len(paths)
        self._first = read_mesh(self.path)
        self.n_particles = len(self._first.points)
        if self.n_frames > 1:
            self._drop_a_cut_last_file()
        compared = np.unique(np.linspace(0, self.n_frames - 1, _FILES_COMPARED).astype(int))[1:]
        self._changing = any(self._differs(self._mesh(index).triangles) for index in compared)
        if self._changing and kind is Kind.STL:
            warn(
                f"The facets of {self.path} and the files after it differ, and STL does not number "
                "its vertices, so a node is not the same one in every frame. Use --window 1."
            )

    def read(self, index: int) -> Snapshot:
        mesh = self._mesh(index)
        if not self._changing and self._differs(mesh.triangles):
            raise InputError(
                f"{self._paths[index]} has other triangles than the rest of its series. "
                "Analyse it apart from them."
            )
        triangles = mesh.triangles.copy() if self._changing else None
        return Snapshot(mesh.points.copy(), mesh.lattice.copy(), triangles)

    def system(self) -> System:
        triangles, nodes = self._first.triangles, np.arange(self.n_particles)
        network = Network(f"faces of {self.path.name}", nodes, triangles, self._changing)
        names = System.unnamed(self.n_particles).names
        return System(names, nodes + 1, network if len(triangles) else None)

    def close(self) -> None:
        """Nothing is open."""

    def locate(self, index: int, particle: int) -> str:
        return str(self._paths[index])

    def _mesh(self, index: int) -> MeshFile:
        mesh = self._first if index == 0 else self._read_file(index)
        if len(mesh.points) != self.n_particles:
            raise InputError(
                f"The particle count changes from {self.n_particles} in {self.path} to "
                f"{len(mesh.points)} in {self._paths[index]}. Analyse such meshes one at a time."
            )
        return mesh

    def _read_file(self, index: int) -> MeshFile:
        path = self._paths[index]
        return read_mesh(path if Path.cwd() == self._folder else self._folder / path)

    def _drop_a_cut_last_file(self) -> None:
        before, last = (path.stat().st_size for path in self._paths[-2:])
        try:
            self._read_file(self.n_frames - 1)
        except InputError as error:
            if last >= before or self._paths[-1].suffix != self.path.suffix:
                raise
            warn(f"{error} This incomplete last frame is dropped.")
            self.n_frames -= 1

    def _differs(self, triangles: Ints) -> bool:
        first, count = self._first.triangles, self.n_particles
        return not np.array_equal(triangles, first) and not np.array_equal(
            distinct_faces(triangles, count), distinct_faces(first, count)
        )


def read_mesh(path: Path) -> MeshFile:
    file = TextFile(path)
    kind = recognise(file)
    if kind not in ONE_FRAME_A_FILE:
        raise InputError(f"{path} is no mesh, so it cannot be a frame of a series of meshes.")
    reader = _TEXT_READERS.get(kind)
    mesh = reader(file) if reader else read_with_meshio(file, kind.name.lower())
    points, triangles = mesh.points, mesh.triangles
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"{path} holds no points with three coordinates.")
    check_particle_count(len(points), path)
    if not ((triangles >= 0) & (triangles < len(points))).all():
        raise InputError(f"{path} has a face with a corner that is none of its vertices.")
    triangles = triangles.astype(np.int32)
    if len(triangles) > 1 and triangles.size == len(points) == len(np.unique(triangles)):
        points, triangles = _welded(points, triangles)
    return MeshFile(points, triangles, mesh.lattice)


def _welded(points: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Join triangles that each have their own copy of a shared corner."""
    _, firsts, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(firsts)).astype(np.int32)
    return points[np.sort(firsts)], rank[which.ravel()][triangles]
