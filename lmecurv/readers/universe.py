"""MDAnalysis's view of a run: its reader and parser classes.

Their format names are private, so that importing lmecurv replaces no stock reader.
"""

from typing import Any, ClassVar

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.core import topologyattrs
from MDAnalysis.core.topology import Topology
from MDAnalysis.topology.base import TopologyReaderBase

from lmecurv.readers.lattice import dimensions_of
from lmecurv.readers.opening import Opened, open_inputs, read_system
from lmecurv.readers.source import System

_FORMATS = ["LMECURV", "LMECURV_HISTORY", "LMECURV_CONFIG"]
_MOST_CONNECTIONS = 300_000  # MDAnalysis keeps each as a Python tuple


class RunReader(ReaderBase):
    """Any trajectory that lmecurv reads.

    `ts.data` holds the "step", the true "lattice" and, where they change, the "triangles".
    """

    format = _FORMATS
    units: ClassVar = {"time": "ps", "length": "Angstrom"}

    def __init__(self, filename: str, opened: Opened | None = None, **kwargs: Any) -> None:
        super().__init__(filename, **kwargs)
        self.opened = opened or open_inputs([filename], None)
        self.n_atoms = self.opened.trajectory.n_particles
        self.ts = self._Timestep(self.n_atoms, **self._ts_kwargs)
        self._read_frame(0)

    @property
    def n_frames(self) -> int:
        return len(self.opened.trajectory)

    def copy(self) -> "RunReader":
        twin = RunReader(self.filename, self.opened.with_own_files())
        if self.transformations:
            twin.add_transformations(*self.transformations)
        twin.ts = self.ts.copy()
        return twin

    def close(self) -> None:
        if hasattr(self, "opened"):
            self.opened.trajectory.close()

    def _get_dt(self) -> float:
        times = self.opened.trajectory.times
        return float(times[1] - times[0]) if len(times) > 1 else 1.0

    def _reopen(self) -> None:
        self.ts.frame = -1

    def _read_next_timestep(self, ts: Any = None) -> Any:
        if self.ts.frame + 1 >= self.n_frames:
            raise EOFError
        return self._read_frame(self.ts.frame + 1)

    def _read_frame(self, frame: int) -> Any:
        trajectory, ts = self.opened.trajectory, self.ts
        snapshot = trajectory.snapshot(frame)
        with np.errstate(over="ignore"):
            ts.frame, ts.positions = frame, snapshot.positions
            ts.dimensions = dimensions_of(snapshot.lattice)
        ts.time = float(trajectory.times[frame])
        ts.data.update(step=int(trajectory.steps[frame]), lattice=snapshot.lattice)
        if snapshot.triangles is not None:
            ts.data["triangles"] = snapshot.triangles
        return ts


class RunParser(TopologyReaderBase):
    """Any topology that lmecurv reads."""

    format: ClassVar = [*_FORMATS, "LMECURV_FIELD"]

    def parse(self, **kwargs: Any) -> Topology:
        return _topology_of(read_system(self.filename))


def build_universe(opened: Opened) -> Universe:
    universe = Universe(_topology_of(opened.system), to_guess=())
    universe.filename = str(opened.topology or opened.paths[0])
    universe.trajectory = RunReader(str(opened.paths[0]), opened.with_own_files())
    return universe


def system_behind(universe: Universe) -> System | None:
    """What lmecurv read, if it read this Universe's topology."""
    return getattr(universe._topology, "lmecurv_system", None)


def _topology_of(system: System) -> Topology:
    topology = _new_topology(system) if system.parsed is None else system.parsed
    topology.lmecurv_system = system
    return topology


def _new_topology(system: System) -> Topology:
    n = len(system.names)
    resids = np.array([1]) if system.molecule_ids is None else system.molecule_ids
    resnames = system.molecule_names
    attributes = [
        topologyattrs.Atomnames(system.names),
        topologyattrs.Atomtypes(system.names),
        topologyattrs.Atomids(system.ids),
        topologyattrs.Masses(np.ones(n) if system.masses is None else system.masses),
        topologyattrs.Resids(resids),
        topologyattrs.Resnums(resids.copy()),
        topologyattrs.Resnames(
            np.full(len(resids), "UNK", object) if resnames is None else resnames
        ),
        topologyattrs.Segids(np.array(["SYSTEM"], object)),
    ]
    lists = {topologyattrs.Bonds: system.bonds, topologyattrs.Dihedrals: system.dihedrals}
    for attribute, rows in lists.items():
        if rows is not None and len(rows) <= _MOST_CONNECTIONS:
            attributes.append(attribute(list(map(tuple, rows.tolist()))))
    return Topology(n, len(resids), 1, attrs=attributes, atom_resindex=system.molecules)
