"""Find the lipids of a system, and their heads in each frame."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lmecurv.arrays import Array, Bools, Floats, Ints
from lmecurv.errors import warn
from lmecurv.readers.lipid_anatomy import (
    Anatomy,
    Nature,
    dissect,
    dissect_selected,
    is_spread_out,
    obstructing_particles,
)
from lmecurv.readers.lipid_molecules import Species, list_species
from lmecurv.surface.box import minimum_image

_FEWEST_UNFAMILIAR = 20  # molecules, before any but known lipids are taken for a membrane
_NOTABLE_SHARE = 0.05
_LISTED_TYPES = 6
_MEMBRANE = (Nature.LIPID, Nature.STEROL, Nature.GUEST)


@dataclass(frozen=True, eq=False)
class Lipids:
    """One node for each lipid. Fields that end in `_rows` index `particles`."""

    nodes: Ints  # (N,) sorted: the first picked particle of each lipid
    types: Array  # (N,) str
    description: str
    particles: Ints  # sorted: all that `locate` needs
    picked_rows: Ints  # lipid by lipid
    picked_starts: Ints  # (N,) where each lipid begins in `picked_rows`
    axis_rows: Ints | None  # (3, N): a head particle and two of the tails
    obstacle_rows: Ints

    def locate(self, positions: Floats, lattice: Floats) -> tuple[Floats, Floats | None, Floats]:
        """Heads, unit vectors from tail to head, and obstacles, from `particles` in one frame."""
        positions = np.asarray(positions, float)
        heads = positions.take(self.picked_rows[self.picked_starts], axis=0)
        middles, directions = heads, None
        if self.axis_rows is not None:
            tops, *tails = positions.take(self.axis_rows, axis=0)
            axes = sum(minimum_image(tops - tail, lattice) for tail in tails) / 2
            middles = tops - axes / 2
            lengths = np.sqrt(np.einsum("ij,ij->i", axes, axes))
            directions = axes / np.where(lengths > 0, lengths, 1.0)[:, None]
        if len(self.picked_rows) > len(heads):
            counts = np.diff(self.picked_starts, append=len(self.picked_rows))
            spokes = positions.take(self.picked_rows, axis=0) - middles.repeat(counts, axis=0)
            spokes = minimum_image(spokes, lattice)
            centres = np.add.reduceat(spokes, self.picked_starts) / counts[:, None]
            heads = heads + centres - spokes[self.picked_starts]
        return heads, directions, positions.take(self.obstacle_rows, axis=0)


class _Pick(NamedTuple):
    species: Species
    anatomy: Anatomy
    marks: Bools  # shaped like `species.members`: the particles that make up the nodes

    @property
    def n_lipids(self) -> int:
        return int(self.marks.any(axis=1).sum())


def find_lipids(universe: Any, chosen: Ints | None = None) -> Lipids | None:
    """The lipids that hold `chosen` particles, or by default all but the sterols.

    None if there are none. Molecules are recognised in the first frame of the trajectory.
    """
    system = {species: dissect(species) for species in list_species(universe)}
    if chosen is None:
        picks = _default_picks(system)
    else:
        selected = np.zeros(len(universe.atoms), bool)
        selected[chosen] = True
        picks = _selected_picks(system, selected)
    if not picks:
        return None
    _warn_of_omissions(system, picks)
    used = {pick.species for pick in picks}
    obstacles = [
        obstructing_particles(species, anatomy.nature)
        for species, anatomy in system.items()
        if species not in used
    ]
    return _assemble(picks, np.concatenate([np.zeros(0, int), *obstacles]))


def _default_picks(system: dict[Species, Anatomy]) -> list[_Pick]:
    for nature, fewest in ((Nature.LIPID, 1), (Nature.GUEST, _FEWEST_UNFAMILIAR)):
        picks = []
        for species, anatomy in system.items():
            if anatomy.nature is nature:
                marks = np.zeros(species.members.shape, bool)
                marks[:, list(anatomy.head)] = True
                picks.append(_Pick(species, anatomy, marks))
        if sum(pick.n_lipids for pick in picks) >= fewest:
            return picks
    return []


def _selected_picks(system: dict[Species, Anatomy], selected: Bools) -> list[_Pick]:
    picks, ignored = [], Counter[str]()
    for species, anatomy in system.items():
        marks = selected[species.members]
        if not marks.any():
            continue
        if anatomy.nature is Nature.UNKNOWN:
            anatomy = dissect_selected(species, np.asarray(marks.any(axis=0))) or anatomy
        if anatomy.nature in _MEMBRANE:
            picks.append(_Pick(species, anatomy, marks))
        else:
            ignored[species.name] += int(marks.sum())
    familiar = any(system[pick.species].nature in _MEMBRANE for pick in picks)
    if not familiar and sum(pick.n_lipids for pick in picks) < _FEWEST_UNFAMILIAR:
        return []
    if ignored:
        warn(
            f"{ignored.total()} selected particles belong to no lipid and are left out "
            f"({_census(ignored)})."
        )
    if any(is_spread_out(p.species, np.flatnonzero(p.marks.any(axis=0)).tolist()) for p in picks):
        warn(
            "The selection holds more of each lipid than its head group, so the surface runs "
            "through the centres of the selected atoms. For the surface of the heads, narrow "
            'it, as in "resname POPC and name PO4".'
        )
    return picks


def _warn_of_omissions(system: dict[Species, Anatomy], picks: list[_Pick]) -> None:
    counts = {pick.species: pick.n_lipids for pick in picks}
    omitted = Counter[str]()
    for species, anatomy in system.items():
        if anatomy.nature in _MEMBRANE or species in counts:
            omitted[species.name] += len(species.members) - counts.get(species, 0)
    share = omitted.total() / (omitted.total() + sum(counts.values()))
    if share >= _NOTABLE_SHARE:
        warn(
            f"{share:.0%} of the lipids are not nodes ({_census(+omitted)}). Their area is "
            "shared among the others, so the area per lipid is that per picked lipid. To count "
            "them, name their head groups too in --select."
        )


def _census(counts: Counter[str]) -> str:
    listed = [f"{count} {name}" for name, count in counts.most_common(_LISTED_TYPES)]
    rest = len(counts) - len(listed)
    return ", ".join(listed) + (f" and {rest} more types" if rest else "")


def _assemble(picks: list[_Pick], obstacles: Ints) -> Lipids:
    picked, sizes, axes, types, names = [], [], [], [], []
    for species, anatomy, marks in picks:
        used = marks.any(axis=1)
        picked.append(species.members[marks])
        sizes.append(marks.sum(axis=1)[used])
        types += [species.name] * int(used.sum())
        names += np.array(species.particle_names)[marks.any(axis=0)].tolist()
        if anatomy.tails:
            columns = [anatomy.head[0], anatomy.tails[0], anatomy.tails[-1]]
            axes.append(species.members[used][:, columns])
    members, counts = np.concatenate(picked), np.concatenate(sizes)
    firsts = members[np.cumsum(counts) - counts]
    order = np.argsort(firsts)
    members = members[np.argsort(firsts.repeat(counts), kind="stable")]
    axis = np.concatenate(axes)[order].T if len(axes) == len(picks) else None
    particles = np.unique(
        np.concatenate([members, obstacles, members if axis is None else axis], None)
    )
    names = list(dict.fromkeys(names))
    heads = " ".join(names[:8]) + (" ..." if len(names) > 8 else "")
    description = f"{len(firsts)} lipids ({_census(Counter(types))}) at {heads}"
    return Lipids(
        nodes=firsts[order],
        types=np.array(types)[order],
        description=description + (", without tails" if axis is None else ""),
        particles=particles,
        picked_rows=np.searchsorted(particles, members),
        picked_starts=np.cumsum(counts[order]) - counts[order],
        axis_rows=None if axis is None else np.searchsorted(particles, axis),
        obstacle_rows=np.searchsorted(particles, np.sort(obstacles)),
    )
