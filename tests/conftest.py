from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The reference data that lies beside the checkout. It is read in place, never written."""
    if not SHARED.is_dir():
        pytest.skip(f"the reference data folder {SHARED} is absent")
    return SHARED
