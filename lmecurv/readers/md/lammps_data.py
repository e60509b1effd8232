"""LAMMPS's data file: one configuration, with its bonds, angles and dihedrals."""

import re
from dataclasses import replace

import numpy as np

from lmecurv.arrays import Array, Floats, Ints
from lmecurv.errors import InputError, warn
from lmecurv.readers.lattice import checked_lattice, tilted_cell
from lmecurv.readers.network import Connections, with_network
from lmecurv.readers.scanning import to_float
from lmecurv.readers.source import OneFrame, Snapshot, System
from lmecurv.readers.table import Document, Table, ends_inside_a_number
from lmecurv.readers.text import TextFile, check_particle_count, decode

LARGEST_ID = 2**53
_SECTION = re.compile(
    rb"\n[ \t]*([A-Z][A-Za-z]+(?: Coeffs| Type Labels)?)[ \t]*(?:#[ \t]*(\S*).*|\r)?(?=\n|\Z)"
)
_LISTS = {"Bonds": 2, "Angles": 3, "Dihedrals": 4}
_MOST_COLUMNS = 16
_ROUGHEST_COORDINATE = 0.8  # unrelated numbers reach 1.1, and charges more
# For each atom style the columns of the molecule, the type and x, counted from 0.
_Layout = tuple[int | None, int, int]
_ATOMIC, _CHARGE, _MOLECULAR, _FULL = (None, 1, 2), (None, 1, 3), (1, 2, 3), (1, 2, 4)
_STYLES: dict[str, _Layout] = {
    **dict.fromkeys(("bond", "angle", "molecular"), _MOLECULAR),
    **dict.fromkeys(("sphere", "ellipsoid"), (None, 1, 4)),
    **dict.fromkeys(("charge", "dipole"), _CHARGE),
    **dict.fromkeys(("atomic", "hybrid"), _ATOMIC),
    "full": _FULL,
    "bpm/sphere": (1, 2, 5),
}


def read_data(file: TextFile) -> OneFrame:
    document = Document.load(file)
    sections = {decode(found[1]): found for found in _SECTION.finditer(document.text)}
    header = _read_header(document, min((found.start() for found in sections.values()), default=0))

    def table_of(name: str, columns: int) -> Table:
        count = int(header.get(name.lower(), [0])[0])
        if count and name not in sections:
            raise InputError(f"{file.path} has no {name} section. It may have been cut short.")
        document.cursor = sections[name].end() if name in sections else 0
        table = document.read_table(count, columns, name.lower())
        start, following = document.next_line()
        if name in sections and following[:1].isdigit():
            raise document.error(start, f"expected only the header's {count} {name.lower()}")
        return table

    check_particle_count(int(header.get("atoms", [0])[0]), file.path)
    atoms = table_of("Atoms", _MOST_COLUMNS)
    atoms.require(atoms.widths == atoms.widths[0], "expected as many columns as the first atom has")
    if atoms.starts[-1] >= len(document.text) and ends_inside_a_number(document.text):
        raise InputError(f"{file.path} was cut short inside its last line.")
    ids, order = sorted_ids(atoms, 0)
    tables = {name: table_of(name, 2 + width) for name, width in _LISTS.items()}
    bonds, angles, dihedrals = (_particles_of(table, ids) for table in tables.values())

    molecule, kind, x = _layout(atoms, decode(sections["Atoms"][2] or b""), order[bonds])
    labels = None
    if molecule is not None:
        labels = atoms.integers(slice(1, 2), 0, LARGEST_ID, "a molecule id")[order, 0]
    system = System.of_molecules(document.names(atoms.starts[order], kind), ids, labels)
    forms = _foreign_forms(document, sections.get("Dihedral Coeffs"), header, len(dihedrals))
    system = with_network(
        system, Connections(bonds, angles, dihedrals, None, forms), file.path.name
    )
    return OneFrame(
        file.path,
        file.describe("LAMMPS data"),
        Snapshot(atoms.values[order, x : x + 3], checked_lattice(_cell(header), file.path)),
        replace(system, has_lammps_ids=True),
        "",
        document.line_numbers(atoms.starts[order]),
    )


def sorted_ids(table: Table, column: int) -> tuple[Ints, Ints]:
    """The atom ids in rising order, and the row of each."""
    ids = table.integers(slice(column, column + 1), 1, LARGEST_ID, "an atom id")[:, 0]
    order = np.argsort(ids)
    is_first = np.ones(len(ids), bool)
    is_first[order[1:]] = np.diff(ids[order]) > 0
    table.require(is_first, "this atom id is used twice")
    return ids[order], order


def _read_header(document: Document, end: int) -> dict[str, list[float]]:
    """The numbers that stand before each keyword, such as "atoms" or "xlo xhi"."""
    header = {}
    document.skip_line()
    while document.cursor < (end or len(document.text)):
        words = document.next_line()[1].split()
        numbers = [value for value in map(to_float, words) if np.isfinite(value)]
        header[decode(b" ".join(words[len(numbers) :]))] = numbers or [0.0]
    return header


def _cell(header: dict[str, list[float]]) -> Floats:
    def numbers(keyword: str, count: int) -> Floats:
        given = header.get(keyword, [0.0] * count)
        return np.array(given) if len(given) == count else np.full(count, np.nan)

    if "avec" in header:
        return np.array([numbers(f"{row}vec", 3) for row in "abc"])
    lengths = [np.diff(numbers(f"{axis}lo {axis}hi", 2))[0] for axis in "xyz"]
    return tilted_cell(lengths, *numbers("xy xz yz", 3))


def _particles_of(table: Table, ids: Ints) -> Ints:
    listed = table.integers(slice(2, None), 1, LARGEST_ID, "atom ids")
    places = np.searchsorted(ids, listed).clip(max=len(ids) - 1)
    table.require(ids[places] == listed, "this names an atom that is not among the Atoms")
    return places.astype(np.int32)


def _layout(atoms: Table, style: str, bonds: Ints) -> _Layout:
    """The columns, from the style that the file names or else from what they hold."""
    if style in _STYLES:
        return _STYLES[style]
    width, values = int(atoms.widths[0]), atoms.values
    if 8 <= width <= 10 and (values[:, width - 3 : width] % 1 == 0).all():
        width -= 3  # image flags
    is_typed = not (values[:, 2] < 1).any() and not (values[:, 2] % 1 > 0).any()
    if width == 5:
        return _ATOMIC
    if width == 6:
        return _MOLECULAR if is_typed else _CHARGE
    path = atoms.document.path
    if width == 7 and is_typed:
        fourth, last = (_roughness(values[:, column], bonds) for column in (3, 6))
        if not fourth < min(_ROUGHEST_COORDINATE, last / 2):
            return _FULL
        warn(
            f"{path} names no atom style. Columns 4 to 6 are taken for x, y and z, since column 7 "
            "is no coordinate. Write 'Atoms # molecular' to confirm it, or 'Atoms # full'."
        )
        return _MOLECULAR
    raise InputError(
        f"{path}: cannot tell which columns of the Atoms are x, y and z. Name the style, as in "
        f"'Atoms # molecular'. Known styles: {', '.join(_STYLES)}."
    )


def _roughness(column: Floats, bonds: Ints) -> float:
    """How much a column changes along a bond, against its spread: little, for a coordinate."""
    if len(np.unique(column)) <= max(1, np.sqrt(len(column)) / 2):
        return np.inf
    return float(np.abs(np.diff(column[bonds])).mean() / column.std()) if len(bonds) else 0.0


def _foreign_forms(
    document: Document, section: re.Match[bytes] | None, header: dict[str, list[float]], count: int
) -> Array | None:
    """A name for the dihedrals, if the file shows that they are not one D (1 - cos θ)."""
    if section is None or not section[2]:
        return None
    document.cursor, style = section.end(), decode(section[2])
    types = int(header.get("dihedral types", [0])[0])
    constant, second, third = document.read_table(types, 4, "dihedral types").values[:, 1:].T
    if style == "harmonic":  # K [1 + d cos(nφ)]
        is_plain = ((second == 1) & (third == 1)).all()
    else:  # K [1 + cos(nφ - δ)]
        is_plain = style == "charmm" and ((second == 1) & (third % 360 == 0)).all()
    if is_plain and len(set(constant)) == 1:
        return None
    detail = "with several stiffnesses" if is_plain else "with these coefficients"
    return np.full(count, f"LAMMPS's dihedral style {style} {detail}", object)
