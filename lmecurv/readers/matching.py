"""Matching a topology to a trajectory."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from lmecurv.arrays import Ints
from lmecurv.errors import InputError, warn
from lmecurv.readers import finding
from lmecurv.readers.formats import read_system
from lmecurv.readers.md.lammps_dump import Dump
from lmecurv.readers.source import Source, System

_MOST_CANDIDATES = 6  # each has to be read


def fit_to(system: System, source: Source, topology: Path | None) -> System:
    """`system` in the particles of `source`, or the reason why it is not theirs."""
    if isinstance(source, Dump) and system.has_lammps_ids and source.has_ids:
        return _by_ids(system, source.system(), f"{topology} and {source.path}")
    if len(system.names) != source.n_particles:
        raise InputError(
            f"{topology} describes {len(system.names)} particles, but {source.path} holds "
            f"{source.n_particles}. Give the topology of this trajectory with --topology."
        )
    return system


def find_topology(source: Source) -> tuple[Path | None, System]:
    """The system of `source`: its own, or that of the one topology beside it that fits."""
    own, is_dump = source.system(), isinstance(source, Dump)
    if own is not None and not is_dump:
        return None, own
    namesakes, others = finding.topology_candidates(source.path, lammps_only=is_dump)
    problems: list[str] = []
    for path in namesakes:
        if system := _try(path, source, problems):
            return path, system
    fitting = {}
    if len(others) <= _MOST_CANDIDATES:
        fitting = {path: system for path in others if (system := _try(path, source, problems))}
        others = list(fitting)
    if fitting and all(_agree(fitting[others[0]], system) for system in fitting.values()):
        return others[0], fitting[others[0]]
    if others:
        problems = [f"Several could be it: {', '.join(path.name for path in others[:8])}."]
    if own is None:
        raise InputError(
            f"{source.path} holds only coordinates. Name its topology with --topology. "
            + (problems[0] if problems else "None lies beside it.")
        )
    if problems:
        warn(f"{source.path} is read without a data file, so without bonds. {problems[0]}")
    return None, own


def _try(path: Path, source: Source, problems: list[str]) -> System | None:
    """The system of `path` if it fits. Only then are its warnings of any interest."""
    try:
        with warnings.catch_warnings(record=True) as doubts:
            system = fit_to(read_system(path), source, path)
    except InputError as error:
        problems.append(str(error))
        return None
    for doubt in doubts:
        warn(str(doubt.message))
    return system


def _agree(first: System, second: System) -> bool:
    """Whether `second` says nothing that `first` does not."""
    if not np.array_equal(first.names, second.names):
        return False
    if first.network is None or second.network is None:
        return second.network is None
    return np.array_equal(np.asarray(first.network.triangles), np.asarray(second.network.triangles))


def _by_ids(system: System, dumped: System, pair: str) -> System:
    """A dump may hold a group of the data file's atoms, or a solvent that was added later."""
    if np.array_equal(system.ids, dumped.ids):
        return system
    place = np.searchsorted(dumped.ids, system.ids).clip(max=len(dumped.ids) - 1)
    present = dumped.ids[place] == system.ids
    network = system.network
    is_nested = present.sum() == min(len(system.ids), len(dumped.ids))
    retyped = dumped.names[0] != "X" and (dumped.names[place] != system.names)[present].any()
    if not is_nested or retyped or (network and not present[network.nodes].all()):
        raise InputError(
            f"{pair} do not describe the same particles: they hold {len(system.ids)} and "
            f"{len(dumped.ids)}, with {present.sum()} ids in common"
            f"{' and other types' if retyped else ''}. Give this run's data file with --topology."
        )
    if len(dumped.ids) < len(system.ids):
        molecules = None if system.molecules is None else system.molecules[present]
        labels = None if system.molecule_ids is None else system.molecule_ids[molecules]
        dumped = System.of_molecules(system.names[present], dumped.ids, labels)
    if network is None:
        return dumped
    added = ~np.isin(dumped.ids, system.ids)
    if not set(dumped.names[added]).isdisjoint(system.names[network.nodes]):
        warn(
            f"{pair} differ by {added.sum()} atoms, which are left out although they have the "
            "membrane's type. If cells were added, use a data file from write_data."
        )

    def moved(rows: Ints | None) -> Ints | None:
        return None if rows is None else place[rows]

    nodes, triangles, hinges = place[network.nodes], moved(network.triangles), moved(network.hinges)
    return replace(
        dumped, network=replace(network, nodes=nodes, triangles=triangles, hinges=hinges)
    )
