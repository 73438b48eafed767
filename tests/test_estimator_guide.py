"""The estimator that docs/development/adding-an-estimator.md builds."""

import re
import sys
from pathlib import Path
from types import ModuleType

from numpy.testing import assert_allclose

from pystatml.commands.table import COMMANDS
from pystatml.commands.unsupported import refusal
from pystatml.runtime.table import CommandTable, Heading, estimator, section

PAGE = Path(__file__).resolve().parents[1] / "docs" / "development" / "adding-an-estimator.md"
MODULE = re.compile(r'```python title="(\S+)\.py"\n(.*?)```', re.DOTALL)


def test_it_agrees_with_glm(stata, monkeypatch):
    for path, code in MODULE.findall(PAGE.read_text("utf-8")):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(code, vars(module))
    family = "pystatml.commands.estimators.binary"
    added = section(family, Heading.BINARY, estimator("cloglog", "cloglog:cloglog"))
    stata._session.commands = CommandTable([*COMMANDS, *added], refusal)

    def results(command):
        stata.run(f"{command} vce(cluster nr)\nmargins, dydx(*)")
        return [stata.matrix(name) for name in ("e(b)", "e(V)", "r(b)", "r(V)")]

    stata.run("webuse wagepan")
    ours = results("cloglog union educ i.married, offset(lwage)")
    theirs = results("glm union educ i.married, offset(lwage) family(binomial) link(cloglog)")
    for one, other in zip(ours, theirs, strict=True):
        assert_allclose(one, other, rtol=1e-5)
