"""The estimator that docs/development/adding-an-estimator.md builds."""

import re
import sys
from pathlib import Path
from types import ModuleType

from numpy.testing import assert_allclose

from pystatml.commands.help.stored import disagreements
from pystatml.commands.table import COMMANDS
from pystatml.commands.unsupported import refusal
from pystatml.runtime.table import CommandTable, Heading, estimator, section

PAGE = Path(__file__).resolve().parents[1] / "docs" / "development" / "adding-an-estimator.md"
MODULE = re.compile(r'```python title="(\S+)\.py"\n(.*?)```', re.DOTALL)


def test_it_agrees_with_mlexp(stata, monkeypatch):
    for path, code in MODULE.findall(PAGE.read_text("utf-8")):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(code, vars(module))
    family = "pystatml.commands.estimators.binary"
    added = section(family, Heading.BINARY, estimator("scobit", "scobit:scobit"))
    stata._session.commands = CommandTable([*COMMANDS, *added], refusal)

    def results(fit, margins):
        stata.run(f"{fit}, vce(cluster nr)\nmargins, dydx(lwage) {margins}")
        return [stata.matrix(name) for name in ("e(b)", "e(V)", "r(b)", "r(V)")]

    stata.run("webuse wagepan")
    ours = results("scobit married lwage", "")
    assert disagreements(stata._session.commands.find("scobit").handler, stata.e) == []
    theirs = results(
        "mlexp (ln(abs(married - (1 + exp({xb: lwage _cons}))^(-exp({lnalpha})))))",
        "expression(1 - (1 + exp(xb()))^(-exp(_b[/lnalpha])))",
    )
    for one, other in zip(ours, theirs, strict=True):
        assert_allclose(one, other, rtol=1e-3)


def test_the_example_is_a_command_that_we_lack():
    assert COMMANDS.find("scobit") is None, "give the guide another example"
