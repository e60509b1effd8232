"""The figures of the validation, as PNG files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from lmecurv.errors import InputError
from lmecurv.validation.findings import Findings

_DOTS_PER_INCH = 80


def figure_path(folder: Path, part: str) -> Path:
    return folder / f"validation-{part.replace('_', '-')}.png"


def make_room(folder: Path, parts: list[str], force: bool) -> None:
    for path in (figure_path(folder, part) for part in parts if part in _DRAWINGS):
        if path.exists() and not force:
            raise InputError(f"{path} exists. Name another folder, or add --force to replace it.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from error


def save_figures(folder: Path, parts: Mapping[str, Findings]) -> None:
    for part in parts.keys() & _DRAWINGS.keys():
        try:
            _DRAWINGS[part](parts[part]).savefig(figure_path(folder, part), dpi=_DOTS_PER_INCH)
        except OSError as error:
            raise _unwritable(folder, error) from error


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write figures into {folder}: {error.strerror}. Name another folder.")


def _scattered(findings: Findings) -> Figure:
    figure = Figure((9, 4), layout="constrained")
    fields = dict(findings.fields)
    nodes, (x, y) = fields.pop("nodes"), fields.pop("grid").T
    for place, (title, z) in enumerate(fields.items(), 1):
        axes = figure.add_subplot(1, len(fields), place, projection="3d")
        inside = np.isfinite(z)
        axes.plot_trisurf(x[inside], y[inside], z[inside], cmap="coolwarm", vmin=-1, vmax=1)
        axes.plot(*nodes.T, "k.", markersize=1.5)
        axes.set(title=title, xlabel="x", ylabel="y", zlabel="z")
        axes.locator_params(nbins=4)
        axes.view_init(30, -105)
        axes.set_box_aspect((4, 4, 2.5), zoom=0.9)
    return figure


def _sinusoid(findings: Findings) -> Figure:
    figure = Figure((10, 3.6), layout="constrained")
    styles = {
        "rmsd": ("o-", "paper"),
        "printed": ("x:", "printed"),
        "corrected": ("s--", "corrected"),
    }
    for axes, key in zip(
        figure.subplots(1, 3, sharey=True), ("beta", "rings", "spacing"), strict=True
    ):
        table = findings.tables[f"sinusoid_by_{key}"]
        for column in list(table.columns)[1:]:
            source, quantity = column.split("_")
            name, colour = ("H", "C0") if quantity == "mean" else ("K", "C1")
            style, label = styles[source]
            axes.semilogy(
                table.column(key),
                table.column(column),
                style,
                color=colour,
                label=f"{name}, {label}",
            )
        axes.set(xlabel=table.columns[key], ylabel="RMSD")
        axes.label_outer()
        axes.legend(fontsize="small")
    return figure


def _red_cell(findings: Findings) -> Figure:
    figure = Figure((10, 6), layout="constrained")
    maps, curves = figure.subplots(2, 3)
    fields = findings.fields
    points = (fields["points"] - fields["points"].mean(axis=0)) / 1e4
    frame = np.linalg.eigh(points.T @ points)[1]
    (z, x, y), upper = (points @ frame).T, fields["normals"] @ frame[:, 0] > 0
    scales = (("mean", "H × 1e5 Å", -11.5, 2.5), ("gaussian", "K × 1e9 Å²", -2, 7))  # the paper's
    for axes, (key, title, low, high) in zip(maps[:2], scales, strict=True):
        colours = {"cmap": "coolwarm", "norm": TwoSlopeNorm(0, low, high), "shading": "gouraud"}
        image = axes.tripcolor(x[upper], y[upper], fields[key][upper], **colours)
        figure.colorbar(image, extend="both").ax.set_yscale("linear")
        axes.set(title=title, aspect=1, xlabel="µm")
    cut = np.abs(y) < 0.1
    maps[2].plot(x[cut], z[cut], "k.", markersize=2)
    maps[2].set(title="cross-section", aspect=1, xlabel="µm")

    table = findings.tables["red_cell_by_beta"]
    for axes, key in zip(curves[:2], ("mean", "total_gaussian"), strict=True):
        axes.plot(table.column("beta"), table.column(key), "o-", label="here")
        axes.set(xlabel="β̄", ylabel=table.columns[key])
    curves[1].plot(
        table.column("beta"), table.column("printed_total_gaussian"), "kx", label="printed"
    )
    times, instant, kappa0, printed = fields["history"]
    curves[2].plot(times, instant, color="0.75", linewidth=0.7, label="each frame")
    curves[2].plot(times, kappa0, label="rolling mean")
    curves[2].plot(times, printed, "k:", label="printed")
    curves[2].set(xlabel="t / t0", ylabel="κ in 1e-20 J")
    for axes in curves[1:]:
        axes.legend(fontsize="small")
    return figure


_DRAWINGS = {"scattered": _scattered, "sinusoid": _sinusoid, "red_cell": _red_cell}
