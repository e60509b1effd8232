"""A time series of polygonal data in the VTKHDF format, for ParaView."""

from collections.abc import Callable, Sequence
from pathlib import Path

import h5py
import numpy as np

from lmecurv.arrays import Array
from lmecurv.results.exports.contents import Contents
from lmecurv.results.exports.snapshot import Snapshot, read_snapshot

_TOPOLOGIES = ("Vertices", "Lines", "Polygons", "Strips")  # in the order that VTK counts them
_CHUNK_ROWS = 4096


def write_vtkhdf(
    contents: Contents,
    rows: range,
    names: Sequence[str],
    meshed: bool,
    path: Path,
    advance: Callable[[int], None],
) -> None:
    """Frame by frame. A mesh that does not change is stored once."""
    result = contents.result
    changing = meshed and result.triangles is None
    # Through a Python file, HDF5 takes no lock and a full disk is an ordinary OSError.
    with path.open("w+b", buffering=0) as stream, h5py.File(stream, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=np.array([2, 0]), Type=np.bytes_("PolyData"))
        targets = {name: f"PointData/{name}" for name in names} | {"position": "Points"}
        sizes = []
        for number, row in enumerate(rows):
            for name, target in targets.items():
                values = result.nodal[name][row]
                _append(
                    root, target, values.reshape(len(values), -1) if values.ndim > 2 else values
                )
            if changing or number == 0:
                sizes.append(_append_cells(root, read_snapshot(contents, row, meshed)))
            advance(1)
        root["PointData/node_ids"] = result.node_ids
        root["NumberOfPoints"] = np.full(len(sizes), result.n_nodes)
        for name in targets.keys() - {"position"}:
            root[targets[name]].attrs["unit"] = str(contents.unit(result.nodal[name]))

        parts = np.arange(len(rows)) * changing
        starts = (np.cumsum(sizes, axis=0) - sizes)[parts]
        steps = root.create_group("Steps")
        steps.attrs["NSteps"] = len(rows)
        steps["Values"] = contents.clock[0][rows]
        steps["NumberOfParts"], steps["PartOffsets"] = np.ones_like(parts), parts
        steps["CellOffsets"], steps["ConnectivityIdOffsets"] = starts[:, :, 0], starts[:, :, 1]
        steps["PointOffsets"] = np.arange(len(rows)) * result.n_nodes
        for name in root["PointData"]:
            offsets = steps["PointOffsets"][:] * (name != "node_ids")
            steps[f"PointDataOffsets/{name}"] = offsets


def _append_cells(root: h5py.Group, snapshot: Snapshot) -> list[tuple[int, int]]:
    """Returns the number of cells and of their corners, for each topology."""
    present = {"Vertices": snapshot.loose[:, None], "Polygons": snapshot.triangles}
    sizes = []
    for topology in _TOPOLOGIES:
        cells = present.get(topology, np.zeros((0, 1), int))
        _append(root, f"{topology}/NumberOfCells", np.array([len(cells)]))
        _append(root, f"{topology}/NumberOfConnectivityIds", np.array([cells.size]))
        offsets = np.arange(len(cells) + 1, dtype=np.int32) * np.int32(cells.shape[1])
        _append(root, f"{topology}/Offsets", offsets)
        _append(root, f"{topology}/Connectivity", cells.ravel().astype(np.int32))
        sizes.append((len(cells), cells.size))
    return sizes


def _append(root: h5py.Group, path: str, values: Array) -> None:
    if path not in root:
        rest = values.shape[1:]
        root.create_dataset(
            path, (0, *rest), values.dtype, maxshape=(None, *rest), chunks=(_CHUNK_ROWS, *rest)
        )
    dataset = root[path]
    end = len(dataset)
    dataset.resize(end + len(values), axis=0)
    dataset[end:] = values
