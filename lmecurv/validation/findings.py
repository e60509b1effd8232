"""What a part of the validation hands back, and its forms as text and as JSON."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lmecurv.arrays import Floats

Cell = float | str | None
"""None stands where the paper prints nothing."""


@dataclass(frozen=True)
class Table:
    title: str
    columns: dict[str, str]  # from a key in JSON to its heading
    rows: Sequence[tuple[Cell, ...]]

    def column(self, key: str) -> list[Any]:
        return [row[list(self.columns).index(key)] for row in self.rows]

    def text(self) -> str:
        """Aligned for a terminal, and valid Markdown."""
        cells = [list(self.columns.values()), *([*map(_text, row)] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = (" | ".join(map(str.ljust, row, widths)) for row in cells)
        return "\n".join([self.title, "", *(f"| {line} |" for line in lines)])

    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip(self.columns, map(_finite, row), strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Claim:
    statement: str
    printed: float | None
    measured: float
    holds: bool


@dataclass(frozen=True, eq=False)
class Findings:
    tables: dict[str, Table]
    claims: list[Claim]
    fields: dict[str, Floats] = field(default_factory=dict)  # for the figures


def near(subject: str, printed: float, measured: float, tolerance: float) -> Claim:
    holds = bool(abs(measured / printed - 1) <= tolerance)
    return Claim(f"{subject}, within {tolerance:.0%}", printed, measured, holds)


def all_tables(parts: Iterable[Findings]) -> dict[str, Table]:
    """The tables of every part, and last the verdict on each of their claims."""
    tables: dict[str, Table] = {}
    rows: list[tuple[Cell, ...]] = []
    for part in parts:
        tables |= part.tables
        rows += [(c.statement, c.printed, c.measured, c.holds) for c in part.claims]
    columns = {"claim": "claim", "printed": "printed", "measured": "here", "holds": "holds"}
    return tables | {"claims": Table("Verdict", columns, rows)}


def _text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "NO"
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:.2e}" if 0 < abs(cell) < 0.1 else f"{cell:.4g}"


def _finite(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
