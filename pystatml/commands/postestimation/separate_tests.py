"""The option mtest: each restriction tested by itself, with adjusted p-values."""

from __future__ import annotations

import numpy as np

from pystatml.commands.postestimation.joint import JointTest, joint_test
from pystatml.data.matrix import Matrix
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import fixed, general
from pystatml.syntax.options import Options

_RULE = "-" * 39
_INNER_RULE = f"{'-' * 7}+{'-' * 31}"


def separate_tests(
    e: Estimates, discrepancy: Floats, jacobian: Floats, options: Options, joint: JointTest
) -> tuple[list[str], Matrix]:
    """The table, which ends with the joint test, and r(mtest)."""
    method = options.keyword("mtest") or "noadjust"
    tests = [
        joint_test(e, discrepancy[[i]], jacobian[[i]], options, e.scalar("df_r"))
        for i in range(len(jacobian))
    ]
    adjusted = _adjusted(np.array([test.p if test.df else np.nan for test in tests]), method)
    name = f"F(df,{general(tests[0].df_r)})" if joint.is_f else "chi2"
    lines = ["", _RULE, f"{'':7}|{name:>12}{'df':>7}{'p':>8}", _INNER_RULE]
    rows = enumerate(zip(tests, adjusted, strict=True), 1)
    lines += [f"{_line(f'({number})', test, p)} #" for number, (test, p) in rows]
    kind = "Unadjusted" if method == "noadjust" else f"{method.capitalize()}-adjusted"
    lines += [_INNER_RULE, _line("All", joint, joint.p), _RULE, f"# {kind} p-values".rjust(39)]
    values = np.column_stack([[(t.statistic, t.df, t.p) for t in tests], adjusted])
    names = ["F" if joint.is_f else "chi2", "df", "p", "p_adj"][: 3 + (method != "noadjust")]
    return lines, Matrix.of(values[:, : len(names)], None, names)


def _adjusted(p: Floats, method: str) -> Floats:
    count = np.count_nonzero(~np.isnan(p))
    if method == "sidak":
        return 1 - (1 - p) ** count
    adjusted = {"bonferroni": count * p, "holm": (p >= p[:, None]).sum(axis=1) * p, "noadjust": p}
    return np.minimum(adjusted[method], 1)


def _line(name: str, test: JointTest, p: float) -> str:
    return f"{name:>5}  |{fixed(test.statistic, 2):>12}{test.df:7}{fixed(p, 4):>11}"
