import numpy as np
import pytest

from pystatml.data import missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.variable import Variable
from pystatml.errors import StataError

WORDS = ["", "a", "Zürich", " both ends ", 'say "hi"', "a,b", "=1+1", "-x", "日本語", "two\nlines"]


@pytest.fixture
def refusal():
    """Calls a function that must fail, and gives its error."""

    def call(function, *arguments, **options):
        with pytest.raises(StataError) as caught:
            function(*arguments, **options)
        return caught.value

    return call


@pytest.fixture
def contents():
    """Everything that a data set holds, in a form that == compares, missing codes included."""

    def cells(variable):
        return [v if v == v else missing.name_of(v) for v in variable.values.tolist()]

    def of(data):
        variables = [
            (name, held.kind, held.format, held.label, held.value_label, cells(held))
            for name, held in data.variables.items()
        ]
        extras = data.label, data.value_labels, data.characteristics, data.sorted_by
        return data.rows, variables, extras

    return of


@pytest.fixture
def columns(contents):
    return lambda data: {each[0]: (each[1], each[-1]) for each in contents(data)[1]}


@pytest.fixture
def generated():
    """Makes a data set, by seed, with every storage type and all that a .dta file keeps."""

    def make(seed):
        rng = np.random.default_rng(seed)
        rows = int(rng.choice([0, 1, 7, 40]))
        kinds = rng.permutation([*storage.NUMERIC_TYPES, "str", "strL"]).tolist()
        data = Dataset(rows, {f"é_{kind}": _variable(rng, kind, rows) for kind in kinds})
        data.label = "Données"
        data.value_labels = {
            "answer": {-5: "né", 1: "yes", 2_147_483_622: "refused"},
            "spare": {0: "x"},
        }
        data.describe("é_byte", value_label="answer", label="é" * 80)
        data.describe("é_long", format="%tdCCYY-NN-DD")
        data.characteristics = {("_dta", "note1"): "ü" * 3000, ("é_int", "unit"): "kg"}
        if seed % 3:
            data.sort(["é_byte", "é_double"][: seed % 3])
        return data

    return make


def _variable(rng, kind, rows):
    if kind.startswith("str"):
        words = WORDS + ["long " * 900] * (kind == "strL")
        return Variable.of(storage.strings([words[i] for i in rng.choice(len(words), rows)]), kind)
    if kind in storage.INTEGER_RANGES:
        values = rng.choice([*storage.INTEGER_RANGES[kind], 0.0, 1.0, -5.0], rows)
    else:
        values = rng.normal(size=rows) * 10.0 ** rng.integers(-30, 30, rows)
    values = np.where(rng.random(rows) < 0.3, rng.choice(missing.VALUES, rows), values)
    return Variable.of(values, kind)
