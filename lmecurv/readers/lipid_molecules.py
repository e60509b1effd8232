"""The molecules of a system, sorted into species that share their names."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lmecurv.arrays import Array, Floats, Ints
from lmecurv.surface.box import minimum_image, no_lattice

_AMBER_TAILS = ("AR", "DHA", "LA", "LAL", "MY", "OL", "PA", "SA", "ST")
_EXAMPLES = 15
_FEWEST_RUN_TOGETHER = 20


@dataclass(frozen=True, eq=False)
class Species:
    """Molecules with one name and the same particle names."""

    name: str
    particle_names: tuple[str, ...]
    members: Ints  # (molecules, particles of each) indices in the system
    positions: Floats  # of the whole system
    lattice: Floats

    @cached_property
    def distances(self) -> Floats:
        """Between the particles of a molecule: the median over some, so no clash is a bond."""
        count = min(len(self.members), _EXAMPLES)
        examples = self.members[np.arange(count) * len(self.members) // count]
        points = self.positions[examples].astype(float)
        vectors = minimum_image(points[:, :, None] - points[:, None], self.lattice)
        return np.median(np.linalg.norm(vectors, axis=-1), axis=0)


def list_species(universe: Any) -> list[Species]:
    """The species in the order of their first molecules, with the first frame's coordinates."""
    atoms = universe.atoms
    label = next((label for label in ("names", "types") if hasattr(atoms, label)), None)
    if label is None or len(atoms) == 0:
        return []
    order = np.argsort(atoms.resindices, kind="stable")
    residues, names = atoms.resindices[order], getattr(atoms, label)[order]
    starts: Ints = np.flatnonzero(np.diff(residues, prepend=-1))
    titles = np.full(len(starts), "UNK", object)
    if hasattr(atoms, "resnames"):
        titles = universe.residues.resnames[residues[starts]]
    starts, titles = _join_amber_residues(*_split_run_together(starts, titles, names))
    sizes = np.diff(starts, append=len(names))
    places = np.arange(len(names)) - np.repeat(starts, sizes)
    keys = np.add.reduceat(_scramble(_codes(names) << 32 | places), starts)
    _, firsts, kinds = np.unique(
        keys + _scramble(~_codes(titles)), return_index=True, return_inverse=True
    )
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    frame = _first_frame(universe)
    species = []
    for kind in np.argsort(firsts):
        rows = starts[groups[kind], None] + np.arange(sizes[firsts[kind]])
        own = tuple(str(name).strip().upper() for name in names[rows[0]])
        species.append(Species(str(titles[firsts[kind]]).strip(), own, order[rows], *frame))
    return species


def _first_frame(universe: Any) -> tuple[Floats, Floats]:
    trajectory = universe.trajectory
    current = trajectory.ts.frame
    step = trajectory[0] if current > 0 else trajectory.ts
    positions, lattice = step.positions.copy(), step.data.get("lattice", step.triclinic_dimensions)
    lattice = no_lattice() if lattice is None else np.array(lattice, float)
    if current > 0:
        trajectory[current]
    return positions, lattice


def _codes(names: Array) -> Ints:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))


def _scramble(numbers: Ints) -> Array:
    """A 64-bit hash whose sums do not collide in practice."""
    bits = numbers.astype(np.uint64) + np.uint64(1)
    for _ in range(3):
        bits *= np.uint64(0x9E3779B97F4A7C15)
        bits ^= bits >> np.uint64(29)
    return bits


def _split_run_together(starts: Ints, titles: Array, names: Array) -> tuple[Ints, Array]:
    """Tell apart Martini lipids in a file without residues, such as XYZ.

    A molecule ends where a name comes up again, or one that has begun a molecule before.
    """
    if len(starts) > 1 or np.count_nonzero(names == "PO4") < _FEWEST_RUN_TOGETHER:
        return starts, titles
    cuts, openers = [0], {"NC3", "NH3", "CNO", "GL0", "ROH", "W", names[0]}
    seen: set[str] = set()
    for index, name in enumerate(names):
        if index and (name in seen or name in openers):
            cuts.append(index)
            seen = set()
        seen.add(name)
    return np.array(cuts), np.repeat(titles, len(cuts))


def _join_amber_residues(starts: Ints, titles: Array) -> tuple[Ints, Array]:
    """AMBER writes a lipid as three residues: tail, head, tail."""
    tails = np.isin(titles, _AMBER_TAILS)
    heads = 1 + np.flatnonzero(tails[:-2] & ~tails[1:-1] & tails[2:])
    heads = heads[np.diff(heads, prepend=-3) > 2]
    titles = titles.copy()
    titles[heads - 1] += "-" + titles[heads] + "-" + titles[heads + 1]
    joined = np.concatenate([heads, heads + 1])
    return np.delete(starts, joined), np.delete(titles, joined)
