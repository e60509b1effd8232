"""`lmecurv example`: simulate the paper's red cell."""

import math
import shlex
from pathlib import Path
from typing import Literal

import click


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--shape",
    type=click.Choice(["biconcave", "sphere"]),
    default="biconcave",
    show_default=True,
    help="The biconcave cell has 0.65 of the sphere's volume.",
)
@click.option(
    "--particles",
    type=click.IntRange(162, 5762),
    default=5762,
    show_default=True,
    help="Rounded to the nearest 10 f² + 2, such as 642 or 1442.",
)
@click.option(
    "--frames", type=click.IntRange(1), default=50, show_default=True, help="One every 2.5 t0."
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Of the thermal noise."
)
@click.option("--force", is_flag=True, help="Replace the files of an earlier run.")
@click.option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
def example(
    folder: Path,
    shape: Literal["biconcave", "sphere"],
    particles: int,
    frames: int,
    seed: int,
    force: bool,
    quiet: bool,
) -> None:
    """Simulate the paper's red cell, as a run to try lmecurv on.

    Writes DL_POLY's HISTORY, CONFIG, FIELD and CONTROL into DIR.

    \b
    Example:
      lmecurv example cell
      lmecurv bending cell/HISTORY
    """
    from lmecurv.cli.progress import progress_bar
    from lmecurv.models.redcell import RedCell
    from lmecurv.models.redcell_files import NAMES, write_run

    cell = RedCell(shape, round(math.sqrt((particles - 2) / 10)), frames, seed=seed)
    with progress_bar(cell.total_steps, quiet, unit="step") as advance:
        write_run(cell, folder, force=force, advance=advance)
    if not quiet:
        click.echo(
            f"Wrote {', '.join(NAMES)} into {folder}: {shape}, {cell.particles} particles, "
            f"{frames} frames.\nNext: lmecurv bending {shlex.quote(str(folder / 'HISTORY'))}"
        )
