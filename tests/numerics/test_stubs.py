"""The stubs declare what the Cython sources define, with the same parameters."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ROOT / "cython_ext"
STUBS = ROOT / "pystatml/numerics/compiled"
DEFINITION = re.compile(
    r"^(?:cdef )?class (\w+)|^( *)(?:cp)?def (\w+)\((.*?)\):", re.MULTILINE | re.DOTALL
)


def defined(source):
    """Each class, function and method, with its parameters; "=" marks one with a default."""
    text = source.read_text()
    for included in re.findall(r'^include "(.+)"', text, re.MULTILINE):
        text += (source.parent / included).read_text()
    found, owner = {}, None
    for class_name, indent, name, parameters in DEFINITION.findall(text):
        if class_name:
            owner, found[class_name] = class_name, []
        elif name != "__cinit__":
            bare = re.sub(r"\[.*?\]| not None|(?<==)[^,]+", "", parameters)
            names = [part.split()[-1] for part in bare.split(",") if part.strip()]
            found[f"{owner}.{name}" if indent else name] = names
    return found


def declared(body, prefix=""):
    found = {}
    for node in body:
        if isinstance(node, ast.ClassDef):
            found |= {node.name: []} | declared(node.body, f"{node.name}.")
        elif isinstance(node, ast.FunctionDef):
            names = [argument.arg for argument in node.args.args]
            required = len(names) - len(node.args.defaults)
            found[prefix + node.name] = names[:required] + [f"{name}=" for name in names[required:]]
        elif isinstance(node, ast.AnnAssign):
            assert node.annotation.id == "Elementwise"
            found[node.target.id] = "one positional parameter"
    return found


def stub_of(source):
    return (STUBS if source.parent == SOURCES else STUBS / "baseline") / f"{source.stem}.pyi"


@pytest.mark.parametrize("source", sorted(SOURCES.rglob("*.pyx")), ids=lambda path: path.stem)
def test_stub_matches_source(source):
    in_source, in_stub = defined(source), declared(ast.parse(stub_of(source).read_text()).body)
    assert in_stub.keys() == in_source.keys()
    for name, parameters in in_stub.items():
        if parameters == "one positional parameter":
            assert len(in_source[name]) == 1
        else:
            assert parameters == in_source[name], name


def test_every_stub_has_a_source():
    stubs = {stub for stub in STUBS.rglob("*.pyi") if stub.stem != "__init__"}
    assert stubs == set(map(stub_of, SOURCES.rglob("*.pyx")))


def test_load_is_typed_with_all_that_the_vectorized_kernels_define():
    listed = re.findall(
        r"(\w+) = \w*?\(?(\w+)\.\1\b", (STUBS / "baseline/__init__.pyi").read_text()
    )
    sources = list(SOURCES.glob("vectorized/*.pyx"))
    names = {(name, path.stem) for path in sources for name in defined(path) if "." not in name}
    assert set(listed) == names
    overloads = re.findall(r'Literal\["(\w+)"\]', (STUBS.parent / "kernels.py").read_text())
    assert set(overloads) == {path.stem for path in sources}
