"""DL_POLY's FIELD: the molecules, their connections and the stiffness of each hinge."""

import re
from dataclasses import dataclass

import numpy as np

from lmecurv.arrays import Array, Floats, Ints
from lmecurv.errors import InputError
from lmecurv.readers.network import Connections, with_network
from lmecurv.readers.source import System
from lmecurv.readers.table import Document, Table
from lmecurv.readers.text import MAX_PARTICLES, TextFile, check_particle_count, decode
from lmecurv.units import BOLTZMANN, ELECTRON_VOLT, KILOCALORIE

MOLECULES_LINE = re.compile(rb"^[ \t]*molecu[a-z]*(?:[ \t]+types?)?[ \t]+\d+", re.I | re.M)
_DIRECTIVE = re.compile(
    rb"^[ \t]*(nummol|atoms|bond|constr|angle|dihedr|finish|shell|pmf|rigid|teth|invers)",
    re.I | re.M,
)
_INTERNAL_UNIT = 0.01  # kJ/mol
_UNITS = {
    b"ev": ELECTRON_VOLT,
    b"kcal": KILOCALORIE,
    b"kj": 1.0,
    b"k": BOLTZMANN,
    b"kelvin": BOLTZMANN,
    b"internal": _INTERNAL_UNIT,
    b"": _INTERNAL_UNIT,
}


@dataclass(frozen=True, eq=False)
class _Molecule:
    name: str
    copies: int
    names: Array
    masses: Floats
    lists: dict[str, Array]  # the fields of `Connections`, for one copy


def read_field(file: TextFile) -> System:
    molecules = _read_molecules(Document.load(file))
    copies = [molecule.copies for molecule in molecules]
    sizes = np.repeat([len(molecule.names) for molecule in molecules], copies)
    firsts = np.split((np.cumsum(sizes) - sizes).astype(np.int32), np.cumsum(copies)[:-1])
    connections = Connections(
        **{
            key: np.concatenate(
                [
                    _replicate(m.lists[key], first)
                    for m, first in zip(molecules, firsts, strict=True)
                ]
            )
            for key in molecules[0].lists
        }
    )
    names = np.concatenate([np.tile(molecule.names, molecule.copies) for molecule in molecules])
    masses = np.concatenate([np.tile(molecule.masses, molecule.copies) for molecule in molecules])
    molecule_names = np.repeat(np.array([m.name for m in molecules], dtype=object), copies)
    del molecules
    system = System(
        names=names,
        ids=np.arange(1, len(names) + 1),
        masses=masses,
        molecules=np.repeat(np.arange(len(sizes)), sizes),
        molecule_ids=np.arange(1, len(sizes) + 1),
        molecule_names=molecule_names,
    )
    return with_network(system, connections, file.path.name)


def _replicate(rows: Array, firsts: Ints) -> Array:
    """One molecule's list for all its copies, given the first particle of each."""
    if rows.ndim == 1:
        return np.tile(rows, len(firsts))
    return (firsts[:, None, None] + rows).reshape(-1, rows.shape[1])


def _read_molecules(document: Document) -> list[_Molecule]:
    if not MOLECULES_LINE.match(document.line_at(0)):
        document.skip_line()
    unit = _INTERNAL_UNIT
    while True:
        start, line = document.next_line()
        if not line:
            raise InputError(f"{document.path} has no 'molecules' line, so it is no whole FIELD.")
        if line.lower().startswith(b"unit"):
            unit = _energy_unit(document, start, line)
        elif MOLECULES_LINE.match(line):
            break
    molecules, total = [], 0
    for _ in range(_count(document, start, line)):
        molecules.append(_read_molecule(document, unit))
        total += molecules[-1].copies * len(molecules[-1].names)
        if total > MAX_PARTICLES:
            break
    check_particle_count(total, document.path)
    return molecules


def _energy_unit(document: Document, start: int, line: bytes) -> float:
    words = re.findall(rb"[a-z0-9]+", line.lower())
    unit = words[1] if len(words) > 1 else b""
    if unit not in _UNITS:
        raise document.error(start, "expected the units eV, kcal, kJ, K or internal")
    return _UNITS[unit]


def _count(document: Document, start: int, line: bytes) -> int:
    count = re.fullmatch(rb"[^\d.-]*(\d{1,18})(?:[\s!].*)?", line)
    if count is None:
        raise document.error(start, "expected a keyword and a count")
    return int(count[1])


def _read_molecule(document: Document, unit: float) -> _Molecule:
    start, name = document.next_line()
    if re.fullmatch(rb"nummols?\s+\d+", name.lower()):  # the name was left blank
        document.cursor, name = start, b"molecule"
    copies, names, masses = None, np.empty(0, object), np.empty(0)
    lists: dict[str, list[Array]] = {
        "bonds": [np.empty((0, 2), np.int32)],
        "angles": [np.empty((0, 3), np.int32)],
        "dihedrals": [np.empty((0, 4), np.int32)],
        "stiffness": [np.empty(0)],
        "foreign_forms": [np.empty(0, object)],
    }
    while True:
        start, line = document.next_line()
        directive = _DIRECTIVE.match(line)
        if directive is None:
            raise document.error(
                start,
                f"expected a directive or 'finish' in molecule {decode(name)!r} "
                "(is the count of the list above it right?)",
            )
        keyword, size = directive[1].lower(), len(names)
        if keyword == b"finish":
            break
        if keyword in (b"shell", b"pmf", b"rigid", b"teth", b"invers"):
            following = _DIRECTIVE.search(document.text, document.cursor)
            document.cursor = following.start() if following else len(document.text)
            continue
        count = _count(document, start, line)
        if keyword == b"nummol":
            copies = count
        elif keyword == b"atoms":
            names, masses = _read_atoms(document, count)
        elif keyword == b"bond":
            lists["bonds"].append(_indices(document.read_table(count, 3, "bonds"), 1, 2, size))
        elif keyword == b"constr":
            table = document.read_table(count, 2, "constraints")
            lists["bonds"].append(_indices(table, 0, 2, size))
        elif keyword == b"angle":
            lists["angles"].append(_indices(document.read_table(count, 4, "angles"), 1, 3, size))
        else:
            table = document.read_table(count, 8, "dihedrals")
            lists["dihedrals"].append(_indices(table, 1, 4, size))
            lists["foreign_forms"].append(_foreign_forms(table))
            lists["stiffness"].append(unit * table.values[:, 5])
    if copies is None or not len(names):
        raise document.error(start, f"molecule {decode(name)!r} needs 'nummols' and 'atoms'")
    joined = {key: np.concatenate(parts) for key, parts in lists.items()}
    return _Molecule("_".join(decode(name).split()), copies, names, masses, joined)


def _read_atoms(document: Document, count: int) -> tuple[Array, Floats]:
    """Records of name, mass, charge and repeat, as many as make up `count` particles."""
    check_particle_count(count, document.path)
    repeats = np.nan_to_num(document.peek_table(count, 4).values[:, 3]).clip(1, count + 1)
    totals = np.cumsum(repeats.astype(np.int64))
    records = int(np.searchsorted(totals, count)) + 1
    table = document.read_table(records, 4, "atom records")
    table.require(np.isfinite(table.values[:, 1]), f"expected name and mass for {count} atoms")
    table.require(totals[:records] <= count, f"the repeats add up to more than {count} atoms")
    times = np.diff(totals[:records], prepend=0)
    return np.repeat(document.names(table.starts[:-1]), times), np.repeat(table.values[:, 1], times)


def _indices(table: Table, first: int, count: int, size: int) -> Ints:
    indices = table.integers(slice(first, first + count), 1, size, f"{count} atom numbers")
    indices -= 1
    return indices


def _foreign_forms(table: Table) -> Array:
    """A name for each dihedral that is not ``cos D 0 1``, which is D (1 - cos θ)."""
    keys = table.document.names(table.starts[:-1])
    is_cos = np.isin(keys, [key for key in set(keys) if key.lower().lstrip("-") == "cos"])
    amplitude, phase, multiplicity = table.values[:, 5:8].T
    complete = np.isfinite(table.values[:, 5:8]).all(axis=1)
    table.require(complete | ~is_cos, "expected the numbers A, δ and m of a cos dihedral")
    forms = np.where(is_cos, None, keys)  # type: ignore[call-overload]
    odd = np.flatnonzero(is_cos)
    odd = odd[(phase[odd] % 360 != 0) | (np.abs(multiplicity[odd]) != 1) | (amplitude[odd] < 0)]
    if len(odd):
        first = odd[0]
        forms[odd] = (
            f"cos with A = {amplitude[first]:g}, δ = {phase[first]:g}, m = {multiplicity[first]:g}"
        )
    return forms
