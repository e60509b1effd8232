import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import MDAnalysis
import numpy as np
import pytest
from batch_systems import lipids
from built_runs import write_run

import lmecurv
from lmecurv.models import surfaces

FROZEN = Path(__file__).parent / "data" / "format-1.h5"


def boxless():
    ball = surfaces.sphere(4, 20.0)
    write_run([ball.points] * 3, ball.triangles)
    return ["bending"]


@pytest.mark.parametrize("system", [lambda: ["bending"], boxless, lipids])
def test_mdanalysis_opens_a_result(cli, vesicle, system):
    cli(*system(), "--fields", "principal,directions,normal", "-o", "out.h5")
    universe = MDAnalysis.Universe("out.h5", format="H5MD", to_guess=())
    with lmecurv.load("out.h5") as result:
        assert len(universe.trajectory) == result.n_frames
        for row, step in enumerate(universe.trajectory):
            np.testing.assert_array_equal(step.positions, result.position[row])
            assert step.time == result.times[row]
            assert step.data["area"] == result.observables["area"][row]
        assert (universe.dimensions is None) == (system is boxless)
        assert result.mean_curvature.attrs["unit"] == "Angstrom-1"
        principal = result.principal_curvatures[:]
        np.testing.assert_allclose(principal.mean(axis=2), result.mean_curvature[:], atol=1e-8)
    universe.trajectory.close()


@pytest.mark.parametrize(
    ("imports", "name"),
    [("MDAnalysis", "a.h5md"), ("lmecurv, MDAnalysis", "a.h5"), ("MDAnalysis, lmecurv", "a.h5")],
)
def test_a_fresh_process_opens_it(cli, imports, name):
    cli(*boxless(), "-o", name)
    code = f"import {imports}; print(len(MDAnalysis.Universe('{name}', format='H5MD').atoms))"
    assert subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]) == b"162\n"


def test_a_result_records_how_it_was_made(cli, vesicle):
    summary = cli.summary("curvature", "--window", 2)
    with lmecurv.load("curvature.h5") as result:
        expected = {"window": 2, "method": "corrected", "width": summary["width"], "align": True}
        assert result.parameters.items() >= expected.items()
        assert result.file["lmecurv"].attrs["program_version"] == lmecurv.__version__
        assert str(Path("FIELD").absolute()) in result.file["lmecurv/inputs"].asstr()[:]
        assert result.node_ids.tolist() == list(range(1, 643))
        assert set(result.node_names) == {"P"}


def test_format_version_1_opens_whole(cli):
    """The frozen file is of `bending --method corrected --window 2 --fields principal` on a
    geodesic sphere of 162 nodes whose radius is 20, 22 and 24 Å, with D = 10 kJ/mol."""
    with lmecurv.load(FROZEN) as result:
        radii = np.array([20, 21, 23])
        np.testing.assert_allclose(result.mean_curvature[:] * radii[:, None], -1, 1e-6)
        np.testing.assert_allclose(np.linalg.norm(result.position[:], axis=2).T / radii, 1, 1e-6)
        assert result.times.tolist() == [1, 2, 3]
        assert result.triangles.shape == (320, 3)
        assert result.parameters["stiffness"] == 10
        assert result.summary["kappa0"] == result.kappa0[-1] == pytest.approx(6.1, abs=0.1)
        series = [*result.nodal.values(), *result.observables.values()]
        assert [len(values[:]) for values in series] == [3] * 19
    assert cli.summary("info", FROZEN)["format_version"] == 1
    cli("export", FROZEN, "-o", "out.vtkhdf")
    cli("plot", FROZEN, "-o", "out.png")


def test_a_later_format_and_a_cut_file_are_refused(cli):
    shutil.copy(FROZEN, "later.h5")
    with h5py.File("later.h5", "r+") as file:
        file["lmecurv"].attrs["format_version"] = 2
    assert "Upgrade" in cli.refusal("info", "later.h5")
    Path("cut.h5").write_bytes(FROZEN.read_bytes()[:20000])
    assert "cut short" in cli.refusal("info", "cut.h5")
