from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from pystatml import Session, StataError
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.runtime.expressions import evaluate, evaluate_matrix

# No test may depend on the speed of the machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=60,
)
settings.load_profile("seeded")

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True, scope="session")
def _no_real_archive(tmp_path_factory):
    """For fixtures that outlive one test. Nothing may reach SSC or the user's own packages."""
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("packages")
        patch.setenv("PYSTATML_SSC", str(folder / "archive"))
        patch.setenv("PYSTATML_PLUS", str(folder / "plus"))
        patch.delenv("PYSTATML_ADOFIRST", raising=False)
        yield folder


@pytest.fixture(autouse=True)
def _own_plus_folder(_no_real_archive, monkeypatch):
    monkeypatch.setenv("PYSTATML_PLUS", str(_no_real_archive / uuid4().hex))


@pytest.fixture(autouse=True, scope="session")
def _workers_on_request_only():
    """Else a busy machine would decide which tests start processes. Their own tests set zero."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pystatml.commands.resampling.replication._SECONDS_WORTH_SHARING", np.inf)
        patch.setattr("pystatml.commands.bayes.running._SECONDS_WORTH_WORKERS", np.inf)
        yield


@pytest.fixture
def reference_data():
    """The folder of public data sets that the project may not bundle."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("the reference data are not beside this checkout")
    return REFERENCE_DATA


class Stata(Session):
    """A quiet session in a scratch folder, with shorthands for tests."""

    def value(self, expression):
        """The value of an expression, as a float or a string."""
        with np.errstate(all="ignore"):
            return evaluate(self._session, expression)

    def column(self, name):
        return self._session.data[name].values

    def matrix(self, expression):
        with np.errstate(all="ignore"):
            return evaluate_matrix(self._session, expression).values

    def load(self, **columns):
        """Replace the data with these columns, each of the narrowest type that holds it."""
        arrays = {name: np.asarray(values) for name, values in columns.items()}
        variables = {
            name: Variable.of(array.astype(object if array.dtype.kind in "OU" else float))
            for name, array in arrays.items()
        }
        self._session.data = Dataset(len(next(iter(arrays.values()))), variables)

    def fails(self, commands, rc, saying=""):
        """Assert that the commands stop with this return code and message."""
        with pytest.raises(StataError) as caught:
            self.run(commands)
        assert caught.value.rc == rc, str(caught.value)
        assert saying in str(caught.value)


@pytest.fixture
def stata(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Stata(quiet=True)
