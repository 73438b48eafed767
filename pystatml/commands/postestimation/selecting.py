"""stepwise and nestreg, which fit one model with several choices of its terms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from pystatml.data.matrix import Matrix
from pystatml.data.terms import identity, is_estimated
from pystatml.data.variable import Variable
from pystatml.errors import StataError, invalid_option, invalid_syntax, unsupported
from pystatml.estimation.estimator import Estimator
from pystatml.inference.estimates import Estimates
from pystatml.inference.wald import wald_test
from pystatml.numerics.tails import chi2_tail, f_tail
from pystatml.output.formats import fixed, general
from pystatml.runtime import variables
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute, split_command
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.options import Options, parse_options

_MODELS = "regress logit logistic probit cloglog ologit oprobit poisson nbreg glm tobit clogit"
_STEPWISE = "pr(real:0..1) pe(real:0..1) FORWard LOCkterm1 HIERarchical lr"
_NESTREG = "WALDtable LRtable QUIetly store(stub)"


class Test(NamedTuple):
    """Chi-squared, or F where the larger fit has residual degrees of freedom."""

    statistic: float
    df: int
    p: float


class Family:
    """The fits of a command with some of its terms, all in the sample of the whole."""

    def __init__(self, session: Session, line: str) -> None:
        word, self.text = split_command(line)
        command = session.commands.find(word)
        if not (command and command.name in _MODELS.split()):
            raise unsupported(f"a choice of terms for {word}", f"It serves: {_MODELS}.")
        assert isinstance(command.handler, Estimator)
        self.session, self.estimator = session, command.handler
        self.main = self.estimator.grammar.parse(self.text).main
        self.depvar, *self.terms = _terms(session, self.main) or [""]
        self.rows: str | None = None
        self._fits: dict[frozenset[str], Estimates] = {}
        whole = self.fit(self.terms)
        marker = session.temporary_name()
        session.data.put(marker, Variable.of(whole.in_sample(session.data) * 1.0))
        self.rows = f"if {marker}"

    def run(self, terms: Sequence[str]) -> Estimates:
        text = self.text.replace(self.main, " ".join([self.depvar, *terms]), 1)
        execute(self.session, self.estimator.rewritten(text, {}, self.rows))
        return self.session.e

    def fit(self, terms: Sequence[str]) -> Estimates:
        if (key := frozenset(terms)) not in self._fits:
            with self.session.out.muted(), self.session.inner_work():
                self._fits[key] = self.run([term for term in self.terms if term in key])
        return self._fits[key]

    def test(self, term: str, others: Sequence[str], by_lr: bool) -> Test:
        """Of what the term adds to the others."""
        larger, smaller = self.fit([*others, term]), self.fit(others)
        kept = {identity(name) for _, name in smaller.names}
        added = [is_estimated(name) and identity(name) not in kept for _, name in larger.names]
        test = wald_test(larger.b[added], larger.V[np.ix_(added, added)])
        if by_lr:
            if larger.macro("vce") not in ("oim", "opg", "ols"):
                raise StataError(198, "likelihood-ratio tests need a model-based variance")
            chi2 = 2 * (larger.scalar("ll") - smaller.scalar("ll"))
            df = int(larger.scalar("rank") - smaller.scalar("rank"))
            return Test(chi2, df, chi2_tail(df, chi2))
        if "df_r" not in larger:
            return Test(test.chi2, test.df, chi2_tail(test.df, test.chi2))
        statistic = float(np.divide(test.chi2, test.df))
        return Test(statistic, test.df, f_tail(test.df, larger.scalar("df_r"), statistic))


def _terms(session: Session, text: str) -> list[str]:
    """What stands in parentheses is one term, and so is a factor variable."""
    terms = []
    for word in scan.words(text, brackets=True):
        if word.startswith("(") and scan.bracket_end(word, 0) == len(word):
            terms.append(word[1:-1].strip())
        else:
            terms += [word] if "." in word or "#" in word else variables.varlist(session, word)
    return terms


@contextmanager
def _family(session: Session, line: str) -> Iterator[Family]:
    before = session.e
    session.enter()
    try:
        yield Family(session, line)
    except StataError:
        session.e = before
        raise
    finally:
        session.leave()


def _parse_stepwise(text: str) -> tuple[Options, str]:
    if text.startswith(","):
        head, line = scan.partition(text[1:], ":")
        options = parse_options(head, _STEPWISE)
    else:  # before version 9 its options stood among the command's
        model, option_text = scan.partition(text, ",")
        options = parse_options(option_text or "", f"{_STEPWISE} *")
        line = f"{model}, {options.others}"
    if not line or not ("pr" in options or "pe" in options):
        raise invalid_syntax("Write stepwise, pr(#): COMMAND, or with pe(#), or with both.")
    if "pr" in options and "pe" in options:
        options.refuse("hierarchical", "It takes only one of pr() and pe().")
        if options.real("pr", 0) <= options.real("pe", 0):
            raise invalid_option("pr", "It must be larger than pe().")
    elif "pe" not in options:
        options.refuse("forward", "It needs pe().")
    return options, line


@declares(Leads(lambda text: _parse_stepwise(text)[1]))
def stepwise(session: Session, call: Call) -> None:
    """Choose a model's terms by their significance. Terms in parentheses stay together.

    pr() alone removes terms from the whole model, and pe() alone adds them to the empty one.
    With both, the search goes both ways, from the whole model unless forward is given.

    Syntax:
        stepwise, {pr(#)|pe(#)} [forward hierarchical lockterm1 lr]: command
        sw command, {pr(#)|pe(#)} [options]
    Example:
        stepwise, pr(.1): logit union educ exper (black hisp)
    """
    options, line = _parse_stepwise(call.text)
    with _family(session, line) as family:
        e = family.run(_Search(family, options).chosen())
    e.update(stepwise="stepwise", cmdline=call.line)


class _Search:
    def __init__(self, family: Family, options: Options) -> None:
        self.family, self.options = family, options
        self.is_forward = "pr" not in options or "forward" in options
        self.locked = family.terms[:1] if "lockterm1" in options else []
        self.included = list(self.locked if self.is_forward else family.terms)

    def chosen(self) -> list[str]:
        out, kind = self.family.session.out, "LR" if "lr" in self.options else "Wald"
        start = "full" if not self.is_forward else "term 1" if self.locked else "empty"
        out.lines(["", f"{kind} test, begin with {start} model:"])
        steps: list[Callable[[], bool]] = [self._add, self._remove]
        onward, back = steps if self.is_forward else steps[::-1]
        if not onward():
            relation, limit = (">=", "pe") if self.is_forward else ("<", "pr")
            out.line(f"p {relation} {fixed(self.options.real(limit, 0), 4)} for all terms in model")
        elif onward():
            seen = set()  # a search both ways can go round in a circle
            while (state := frozenset(self.included)) not in seen:
                seen.add(state)
                back()
                onward()
        return self.included

    def _p(self, term: str) -> float:
        others = [other for other in self.included if other != term]
        return float(np.nan_to_num(self.family.test(term, others, "lr" in self.options).p, nan=1))

    def _add(self) -> bool:
        terms = [term for term in self.family.terms if term not in self.included]
        terms = terms[:1] if "hierarchical" in self.options else terms
        if "pe" not in self.options or not terms:
            return False
        term, limit = min(terms, key=self._p), self.options.real("pe", 0)
        if is_added := self._p(term) < limit:
            self._say(term, "< ", limit, "adding")
            self.included.append(term)
        return is_added

    def _remove(self) -> bool:
        terms = [term for term in self.included if term not in self.locked]
        terms = terms[-1:] if "hierarchical" in self.options else terms
        if "pr" not in self.options or not terms:
            return False
        term, limit = max(terms, key=self._p), self.options.real("pr", 0)
        if is_removed := self._p(term) >= limit:
            self._say(term, ">=", limit, "removing")
            self.included.remove(term)
        return is_removed

    def _say(self, term: str, relation: str, limit: float, verb: str) -> None:
        p = fixed(self._p(term), 4)
        self.family.session.out.line(f"p = {p} {relation} {fixed(limit, 4)}, {verb} {term}")


def _parse_nestreg(text: str) -> tuple[Options, str]:
    head, line = scan.partition(text, ":")
    if not line or head[:1] not in ("", ","):
        raise invalid_syntax("Write nestreg [, options]: COMMAND.")
    return parse_options(head, _NESTREG), line


@declares(Leads(lambda text: _parse_nestreg(text)[1]))
def nestreg(session: Session, call: Call) -> None:
    """Add blocks of terms to a model one after another, and test each block.

    Syntax:
        nestreg [, waldtable lrtable quietly store(stub)]: command depvar (terms) (terms) ...
    Options:
        waldtable; lrtable -- Test each block by a Wald test, the default, or by the likelihood
            ratio.
        quietly -- Show only the tests, and not each fit.
        store(stub) -- Store the fits as stub1, stub2 and so on.
    Example:
        nestreg, quietly: regress lwage (educ exper) (black hisp)
    """
    options, line = _parse_nestreg(call.text)
    kinds = [kind for kind in ("wald", "lr") if f"{kind}table" in options] or ["wald"]
    tables: dict[str, list[dict[str, float]]] = {kind: [] for kind in kinds}
    with _family(session, line) as family:
        if not family.terms:
            raise StataError(102, "too few variables specified")
        for number, block in enumerate(family.terms, 1):
            for kind, rows in tables.items():
                rows.append(_block_row(family, number, kind == "lr"))
            session.out.lines(["", f"Block {number}: {block}"])
            with session.out.muted("quietly" in options):
                family.run(family.terms[:number])
            if "store" in options:
                execute(session, f"estimates store {options.text('store')}{number}")
    session.r = {}
    for kind, rows in tables.items():
        session.out.lines(_block_table(rows))
        session.r[kind] = Matrix.of([list(row.values()) for row in rows], None, list(rows[0]))


def _block_row(family: Family, number: int, by_lr: bool) -> dict[str, float]:
    *others, block = family.terms[:number]
    e, test = family.fit([*others, block]), family.test(block, others, by_lr)
    if by_lr:
        ll, rank = e.scalar("ll"), e.scalar("rank")
        criteria = {"AIC": 2 * rank - 2 * ll, "BIC": np.log(e.scalar("N")) * rank - 2 * ll}
        return {
            "block": number,
            "LL": ll,
            "LR": test.statistic,
            "df": test.df,
            "p": test.p,
        } | criteria
    if "df_r" not in e:
        return {"block": number, "chi2": test.statistic, "df": test.df, "p": test.p}
    change = e.scalar("r2") - family.fit(others).scalar("r2") if others else np.nan
    return {
        "block": number, "F": test.statistic, "df": test.df, "df_r": e.scalar("df_r"), "p": test.p,
        "r2": e.scalar("r2"), "change": change,
    }  # fmt: skip


def _block_table(rows: list[dict[str, float]]) -> list[str]:
    titles = {
        "block": "Block",
        "df_r": "Residual df",
        "p": "P-value",
        "r2": "R2",
        "change": "Change",
    }
    decimals = {"F": 2, "chi2": 2, "LR": 2, "p": 4, "r2": 4, "change": 4}
    cells = [[titles.get(name, name) for name in rows[0]]]
    for row in rows:
        cells.append(
            [fixed(x, decimals[n]) if n in decimals else general(x) for n, x in row.items()]
        )
    widths = [max(map(len, column)) + 2 for column in zip(*cells, strict=True)]
    head, *body = (f"  |{''.join(map(str.rjust, row, widths))} |" for row in cells)
    rule = "-" * (len(head) - 4)
    return ["", f"  +{rule}+", head, f"  |{rule}|", *body, f"  +{rule}+"]
