import pytest

from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.ui.operator import Operator


@pytest.fixture
def user(tmp_path):
    registry = Registry(tmp_path / "data")
    registry.save_patient(Patient("P1"))
    with app.opened(registry) as window:
        yield Operator(window)
