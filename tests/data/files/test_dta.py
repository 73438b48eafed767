import os
import re
import struct
import subprocess
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pystatml.data import missing, storage
from pystatml.data.dataset import Dataset
from pystatml.data.declarations import Panel, choices_of, panel_of
from pystatml.data.files.dta import append_dta, open_dta, read_dta, records, write_dta
from pystatml.data.files.locate import example_path
from pystatml.data.variable import PackedVariable, Variable
from pystatml.errors import StataError

FUZZ_ROUNDS = int(os.environ.get("PYSTATML_FUZZ", 600))


@pytest.fixture
def saved(tmp_path):
    def save(data):
        write_dta(data, tmp_path / "saved.dta", replace=True, timestamp="")
        return tmp_path / "saved.dta"

    return save


def by_pandas(path):
    return pd.read_stata(path, convert_dates=False, convert_categoricals=False)


def assert_same_values(data, frame):
    assert list(data.variables) == list(frame.columns)
    for name, variable in data.variables.items():
        theirs = frame[name].to_numpy(variable.values.dtype)
        np.testing.assert_array_equal(variable.values, theirs, err_msg=data.filename)


def small_reference_files(reference_data):
    return sorted(reference_data.glob("dta-formats/*/*.dta"))


@pytest.mark.skipif(pd.__version__.startswith("2."), reason="pandas 2 lacks the oldest formats")
@pytest.mark.filterwarnings("ignore")
def test_every_format_agrees_with_pandas(reference_data):
    for path in small_reference_files(reference_data):
        assert_same_values(read_dta(path), by_pandas(path))


@pytest.fixture
def read_by(monkeypatch, contents):
    def read(reader, path):
        monkeypatch.setenv("PYSTATML_DTA_READER", reader)
        return contents(read_dta(path))

    return read


def test_both_ways_to_the_values_agree(reference_data, read_by):
    refused = []
    for path in small_reference_files(reference_data):
        try:
            assert read_by("pyreadstat", path) == read_by("direct", path), path
        except StataError as error:
            refused.append(error.hint)
    assert all(
        re.match("It is in format 1(0[2-5]|2[01])|'utf-8' codec", hint) for hint in refused
    ), refused


@pytest.mark.parametrize("release", [114, 117, 118])
def test_both_ways_agree_on_awkward_values(release, tmp_path, read_by):
    path, texts = tmp_path / "x.dta", [" a  ", "Köln", "QQ", "", "a\nb"]
    frame = pd.DataFrame({"s": texts, "l": texts, "x": [-1e308, -0.0, 5e-324, None, 7]})
    frame.to_stata(path, version=release, **({"convert_strl": ["l"]} if release > 114 else {}))
    raw = path.read_bytes().replace(b"QQ", "é".encode())
    path.write_bytes(raw.replace(struct.pack("<d", 7), struct.pack("<d", -np.inf)))
    assert read_by("pyreadstat", path) == read_by("direct", path)
    assert read_dta(path)["s"].values.tolist() == [" a  ", "Köln", "é", "", "a\nb"]


def test_pyreadstat_reads_whole_files_of_up_to_a_million_cells(saved, monkeypatch):
    calls, read = [], pyreadstat.read_dta
    monkeypatch.setattr(pyreadstat, "read_dta", lambda *a, **k: calls.append(1) or read(*a, **k))
    for rows, expected in [(1_000_000, 1), (1_000_001, 1)]:
        read_dta(saved(Dataset(rows, {"x": Variable.of(np.zeros(rows))})))
        assert len(calls) == expected


def test_only_named_errors_of_pyreadstat_are_passed_over(generated, saved, monkeypatch, refusal):
    path = saved(generated(1))
    path.write_bytes(path.read_bytes().replace(b"yes", b"y\xe9s"))
    monkeypatch.setenv("PYSTATML_DTA_READER", "pyreadstat")
    assert "pyreadstat cannot read" in refusal(read_dta, path).message
    monkeypatch.setenv("PYSTATML_DTA_READER", "pandas")
    assert refusal(read_dta, path).rc == 198
    monkeypatch.delenv("PYSTATML_DTA_READER")
    monkeypatch.setattr(pyreadstat, "read_dta", lambda *arguments, **options: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        read_dta(path)


@pytest.mark.parametrize("reader", ["direct", "pyreadstat"])
@pytest.mark.parametrize("seed", range(6))
def test_a_part_is_the_whole_cut_down(seed, reader, generated, saved, contents, monkeypatch):
    monkeypatch.setenv("PYSTATML_DTA_READER", reader)
    monkeypatch.setattr(records, "rows_per_block", lambda record: 3)
    data, names = generated(seed), ["é_strL", "é_byte", "é_str"]
    chosen = np.random.default_rng(seed).random(data.rows) < 0.4
    with open_dta(saved(data)) as file:
        part = file.read(names, np.flatnonzero(chosen))
    data.keep_rows(chosen)
    data.keep(names)
    assert contents(part) == contents(data)


@pytest.mark.parametrize(("encoding", "word"), [("gb18030", "性别"), ("shift_jis", "ねんれい")])
def test_another_code_page_gets_a_note_that_names_it(encoding, word, tmp_path):
    path, notes = tmp_path / "old.dta", []
    label = word.encode(encoding).decode("latin-1")
    pd.DataFrame({"x": [1]}).to_stata(path, version=114, variable_labels={"x": label})
    read_dta(path, notes=notes)
    assert f'encoding({encoding}) gives "{word}"' in notes.pop()
    assert read_dta(path, encoding=encoding, notes=notes)["x"].label == word and not notes


def test_appended_rows_give_the_file_that_would_be_written_whole(generated, tmp_path, contents):
    data, path = generated(2), tmp_path / "grown.dta"
    data.drop(["é_strL"])
    data.sorted_by = ()
    first, rest = data.copy(), data.copy()
    first.keep_rows(np.arange(data.rows) < 3)
    rest.keep_rows(np.arange(data.rows) >= 3)
    write_dta(first, path, replace=True)
    assert not append_dta(rest, path, 2)
    assert append_dta(rest, path, 3) and rest.rows
    assert contents(read_dta(path)) == contents(data)
    assert_same_values(data, by_pandas(path))


@pytest.mark.parametrize("release", [113, 115, 117])
def test_all_missing_codes_of_all_types(reference_data, release):
    data = read_dta(reference_data / f"dta-formats/pandas/stata8_{release}.dta")
    for variable in data.variables.values():
        assert missing.codes_of(variable.values).tolist() == list(range(27))


def test_old_integers_are_widened_where_they_would_be_missing_now(reference_data):
    data = read_dta(reference_data / "dta-formats/pandas3/stata_int_validranges_108.dta")
    assert [variable.kind for variable in data.variables.values()] == ["int", "long", "double"]


def test_compressed_file_of_many_variables(reference_data, saved, contents):
    data = read_dta(reference_data / "dta-formats/pandas/stata1_119.dta.gz")
    assert len(data.variables) == 32_999
    assert b"<release>119" in saved(data).read_bytes()[:40]
    assert contents(read_dta(saved(data))) == contents(data)


def test_panel_declared_by_stata(reference_data):
    assert panel_of(read_dta(reference_data / "nlswork.dta")).unit == "idcode"


@pytest.mark.parametrize("seed", range(25))
def test_round_trip_keeps_everything(seed, generated, saved, contents, read_by):
    data = generated(seed)
    for reader in ("pyreadstat", "direct"):
        assert read_by(reader, saved(data)) == contents(data)


@pytest.mark.parametrize("seed", range(25))
def test_pandas_and_pyreadstat_read_what_is_written(seed, generated, saved):
    data = generated(seed)
    assert_same_values(data, by_pandas(saved(data)))
    cells, about = pyreadstat.read_dta(
        saved(data), output_format="dict", user_missing=True, disable_datetime_conversion=True
    )
    for name, variable in data.variables.items():
        ours = [v if v == v else missing.name_of(v)[1:] or None for v in variable.values.tolist()]
        assert cells[name] == ours
        assert about.original_variable_types[name] == variable.format
    assert about.value_labels["answer"] == {-5: "né", 1: "yes", "a": "refused"}
    assert about.file_label == data.label


@pytest.mark.parametrize("rows", [0, 5])
def test_no_variables(rows, saved, contents):
    assert contents(read_dta(saved(Dataset(rows)))) == contents(Dataset(rows))


def test_large_file_stays_packed(saved):
    numbers = np.arange(1_200_000.0)
    data = read_dta(saved(Dataset(len(numbers), {"x": Variable.of(numbers)})))
    assert isinstance(data["x"], PackedVariable) and data["x"].packed.itemsize == 4
    np.testing.assert_array_equal(data["x"].values, numbers)


def test_old_encodings(tmp_path):
    path = tmp_path / "old.dta"
    pd.DataFrame({"s": ["Köln"]}).to_stata(path, version=114, data_label="\x80", write_index=False)
    data = read_dta(path)
    assert (data["s"].values[0], data["s"].kind, data.label) == ("Köln", "str5", "€")
    assert read_dta(path, encoding="cp1251")["s"].values[0] == "Kцln"


def test_stray_byte_in_a_label(generated, saved):
    path = saved(generated(1))
    path.write_bytes(path.read_bytes().replace(b"yes", b"y\xe9s"))
    assert read_dta(path).value_labels["answer"][1] == "yés"


@pytest.mark.parametrize("release", [b"120", b"121"])
def test_alias_variables_are_left_out_with_a_note(release, tmp_path):
    path = tmp_path / "alias.dta"
    frame = pd.DataFrame({"link": np.int8([77]), "x": [2.5]})
    frame.to_stata(path, version=int(release) - 2, write_index=False)
    raw = path.read_bytes().replace(b"%d" % (int(release) - 2), release, 1)
    raw = raw.replace(b"types>" + struct.pack("<H", 65530), b"types>" + struct.pack("<H", 65525))
    path.write_bytes(raw.replace(b"<data>M", b"<data>"))
    notes = []
    data = read_dta(path, notes=notes)
    assert list(data.variables) == ["x"] and data["x"].values[0] == 2.5
    assert "alias variable link" in notes[0]


def test_false_sort_order_is_not_believed(saved):
    data = Dataset(2, {"x": Variable.of(np.array([2.0, 1.0]))})
    data.sorted_by = ("x",)
    assert read_dta(saved(data)).sorted_by == ()


def test_long_string_with_a_zero_byte(saved):
    data = Dataset(1, {"s": Variable.of(storage.strings(["a\0b"]), "strL")})
    assert read_dta(saved(data))["s"].values[0] == "a\0b"


def test_files_that_are_not_dta(tmp_path, refusal):
    path = tmp_path / "x.dta"
    assert refusal(read_dta, path).rc == 601
    assert refusal(read_dta, tmp_path).rc == 603
    for raw, hint in [(b"", "empty"), (b"id,x\n1,2\n", "import delimited"), (b"<html>", "web")]:
        path.write_bytes(raw)
        error = refusal(read_dta, path)
        assert error.rc == 610 and hint in error.hint


def test_every_cut_is_an_error(generated, saved, refusal):
    path = saved(generated(1))
    raw = path.read_bytes()
    for length in [*range(11, len(raw), 97), len(raw) - 1]:
        path.write_bytes(raw[:length])
        assert refusal(read_dta, path).rc == 612


def test_header_that_claims_too_many_rows(saved, refusal):
    path = saved(Dataset(2, {"x": Variable.of(np.ones(2))}))
    path.write_bytes(path.read_bytes().replace(b"<N>\2\0\0\0\0", b"<N>\2\0\0\0\1"))
    error = refusal(read_dta, path)
    assert error.rc == 612 and "4,294,967,298 observations" in error.hint


def damaged(raw, rng):
    raw = bytearray(raw)
    filled = np.flatnonzero(np.frombuffer(bytes(raw), np.uint8))
    for place in rng.choice(filled, rng.integers(1, 4)) + rng.integers(0, 2):
        junk = [rng.bytes(1), rng.bytes(4), b"\xff" * 4, b"\0", b"\xff\x7f"][rng.integers(5)]
        raw[place : place + (len(junk) if rng.random() < 0.9 else rng.integers(9))] = junk
    return raw


@pytest.mark.filterwarnings("error")
def test_damage_gives_an_error_or_data_that_can_be_saved(
    tmp_path, generated, saved, contents, monkeypatch, read_by
):
    path, rng, outcomes = tmp_path / "fuzz.dta", np.random.default_rng(0), set()
    samples = [saved(generated(seed)).read_bytes() for seed in range(4)]
    frame = pd.DataFrame({"c": pd.Categorical(list("aba")), "s": list("xyz"), "f": [0.5, None, 2]})
    for release in (114, 117):
        frame.to_stata(path, version=release, time_stamp=pd.Timestamp("2020-01-01"))
        samples += [path.read_bytes()] * 2
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    for _ in range(FUZZ_ROUNDS):
        path.write_bytes(damaged(samples[rng.integers(len(samples))], rng))
        try:
            monkeypatch.delenv("PYSTATML_DTA_READER", raising=False)
            data = read_dta(path)
        except StataError as error:
            outcomes.add(error.rc)
            continue
        outcomes.add(0)
        assert read_by("direct", path) == contents(data)
        cells = [variable[-1] for variable in contents(data)[1]]
        assert [variable[-1] for variable in contents(read_dta(saved(data)))[1]] == cells
    assert {0, 612, 688} <= outcomes <= {0, 610, 612, 688}


def test_bundled_sets():
    from statsmodels.datasets import modechoice

    travel, wagepan = (read_dta(example_path(name)) for name in ("travel", "wagepan"))
    source = modechoice.load_pandas().data.to_numpy()
    np.testing.assert_array_equal(np.column_stack(travel.columns(travel.variables)), source)
    assert (travel.label, travel.label_of("mode", 4)) == ("Modes of travel", "Car")
    assert not any(choices_of(travel))
    assert (wagepan.rows, panel_of(wagepan)) == (545 * 8, Panel("nr", "year"))


def test_reading_needs_no_pandas(tmp_path):
    code = (
        "import shutil, sys; from pystatml.data.files import dta, locate;"
        "dta.read_dta(bundled := locate.example_path('travel'));"
        "assert 'pyreadstat' not in sys.modules;"
        f"dta.read_dta(shutil.copy(bundled, {str(tmp_path)!r}));"
        "assert 'pyreadstat' in sys.modules and 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
