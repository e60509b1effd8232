"""From the paths that a user gives to a trajectory and the system that moves in it."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lmecurv.errors import InputError, warn
from lmecurv.readers import finding
from lmecurv.readers.config import read_config
from lmecurv.readers.field import read_field
from lmecurv.readers.history import History
from lmecurv.readers.recognition import Kind, recognise
from lmecurv.readers.source import Source, System
from lmecurv.readers.text import TextFile
from lmecurv.readers.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Opened:
    trajectory: Trajectory
    system: System
    paths: tuple[Path, ...]
    topology: Path | None = None
    config: Path | None = None
    control: Path | None = None

    def with_own_files(self) -> "Opened":
        """A twin that reads through file handles of its own."""
        return replace(self, trajectory=copy.deepcopy(self.trajectory))


def open_inputs(given: Sequence[str | Path], given_topology: str | Path | None) -> Opened:
    paths = tuple(map(Path, given)) or (finding.default_trajectory(Path()),)
    if paths[0] is None:
        raise InputError("There is no HISTORY here. Name the trajectory.")
    kind = recognise(TextFile(paths[0]))
    topology = (
        Path(given_topology) if given_topology else finding.dlpoly_companion(paths[0], "FIELD")
    )
    trajectory = Trajectory([_open_source(TextFile(path)) for path in paths])
    system = read_system(topology) if topology else trajectory.sources[0].system()
    if len(system.names) != trajectory.n_particles:
        raise InputError(
            f"{topology} describes {len(system.names)} particles, but {paths[0]} holds {trajectory.n_particles}."
        )
    config = finding.dlpoly_companion(paths[0], "CONFIG") if kind is Kind.HISTORY else None
    return Opened(
        trajectory, system, paths, topology, config, finding.dlpoly_companion(paths[0], "CONTROL")
    )


def read_system(path: str | Path) -> System:
    return read_field(TextFile(Path(path)))


def _open_source(file: TextFile) -> Source:
    kind = recognise(file)
    if kind is Kind.OTHER:
        raise InputError(f"{file.path} is not yet readable.")
    return History(file) if kind is Kind.HISTORY else read_config(file)
