import json

import pytest
from thermal_membranes import thermal_patch, thermal_vesicle

from lmecurv.analysis.undulations.modes import modes_from_json
from lmecurv.analysis.undulations.plan import plan_modes


@pytest.mark.parametrize("build", [thermal_patch, thermal_vesicle])
def test_modes_survive_json(build):
    (geometry,) = build(frames=1, nodes=400).geometries()
    modes = plan_modes(geometry, 0.1)
    copy = modes_from_json(json.loads(json.dumps(modes.to_json())))
    row = modes.measure(geometry)
    assert copy.q_max == 0.1
    assert set(row) == set(copy.units)
    for name, values in copy.measure(geometry).items():
        assert (values == row[name]).all()
