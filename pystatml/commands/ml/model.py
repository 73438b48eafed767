"""What ml model defines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pystatml.commands.ml.equations import Equation, Statement, built_equations, parse_statements
from pystatml.commands.ml.methods import Method
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_syntax, unsupported
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.constraints import constraints_from
from pystatml.estimation.request import Request
from pystatml.estimation.vce import VCE_OPTIONS, is_resampled
from pystatml.inference.constraints import Constraints
from pystatml.inference.details import Record
from pystatml.models.evaluation import IndexEquation, Specification
from pystatml.numerics.arrays import Floats
from pystatml.numerics.random import RandomStream
from pystatml.runtime.call import Call, Prefixes, Survey
from pystatml.runtime.sample import Sample
from pystatml.runtime.session import Session
from pystatml.syntax import scan
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options

FIRST_VERSION_WITH_PLAIN_HESSIAN = 11

MODEL_OPTIONS = f"""
    TItle(text)      -- A title for the header; by default there is none.
    Missing          -- Keep the rows that have missing values, for an evaluator that deals with
                     -- them. By default they are left out.
    COLlinear        -- Keep collinear terms. By default they are omitted with a note.
    NOPREServe       -- Let the evaluator see all rows, with the sample marked by $ML_samp. By
                     -- default only method lf does so.
    GRoup(varname)   -- The variable that tells the independent groups apart, such as panels. By
                     -- default each row is one.
    Constraints(numlist|matname)
                     -- Impose these linear constraints; by default there are none.
    NOCNSNOTEs       -- Leave out, without a note, the constraints on coefficients that the model
                     -- lacks. By default they are an error.
    negh             -- The evaluator returns minus the Hessian. From version 11 on, the default is
                     -- the Hessian itself.
    NOSCVARS         -- Pass no score variables to a d0, d1 or d2 evaluator.
    obs(integer:1..) -- The number of observations to report; by default that of the sample.
    WALDtest(#)      -- The header tests the slopes of this many equations, and with 0 nothing. A
                     -- negative number allows a likelihood-ratio test, given lf0() or continue. The
                     -- default is -1.
    lf0(numlist)     -- The number of parameters and the log likelihood of the model without slopes,
                     -- for a likelihood-ratio test. By default the test is a Wald test.
    CONTinue         -- Take the last fit as the model without slopes, and start from its estimates.
    CRITtype(text)   -- What the output calls the objective; by default log likelihood, or log
                     -- pseudolikelihood with a robust variance.
    DIPARM(text...)  -- Add a row for a function of the parameters, as in diparm(lnsigma, exp
                     -- label(sigma)). It may be repeated.
    svy              -- Use the survey design of svyset.
    SUBpop(varname)  -- With svy, fit the rows in which this variable is not zero; by default all.
    NOSVYadjust      -- With svy, do not adjust the model's F test for the design's degrees of
                     -- freedom.
    {VCE_OPTIONS}
"""

_SURVEY_OPTIONS = {"subpop": "subpop({})", "nosvyadjust": "noadjust"}


@dataclass(frozen=True)
class Definition(Record):
    """What it takes to call the evaluator again after the fit."""

    kind = "ml model"

    main: str
    options: str
    version: float


class Model:
    """The sample and the design are those of the moment of ml model."""

    def __init__(self, session: Session, call: Call, parsed: Parsed) -> None:
        word, rest = scan.first_word(parsed.main)
        self.method = Method.named(word)
        self.program, text = _program_and_equations(rest)
        self.is_in_mata = self.program.endswith("()")
        if self.method.family == "gf" and self.method.order and not self.is_in_mata:
            raise unsupported(f"method {word}", "It is for evaluators in Mata. Use gf0.")
        self.version = session.frame.version
        #: The text of a vce() that resamples. The fit itself is made without it.
        self.resampling = ""
        if is_resampled(parsed.options) and "svy" not in parsed.options:
            self.resampling = parsed.options.text("vce")
            parsed = replace(parsed, options=parsed.options.without("vce"))
        self.request = request = _request(session, call, parsed)
        self.options = parsed.options
        is_old = self.version < FIRST_VERSION_WITH_PLAIN_HESSIAN and self.method.gives_total
        #: Whether the evaluator returns minus the Hessian.
        self.negh = is_old or "negh" in self.options
        statements = parse_statements(request, text)
        self.depvars = [name for statement in statements for name in statement.depvars]
        self.sample = _sample(request, statements, self.depvars)
        self.equations = built_equations(request, statements, self.sample)
        self.layout = _layout(self.equations)
        self.constraints: tuple[Constraints, Matrix | None] | None = None
        if text := self.options.text("constraints"):
            # Commands give nocnsnotes to a smaller model, with the constraints of the full one.
            with session.out.muted(is_quiet := "nocnsnotes" in self.options):
                self.constraints = constraints_from(session, text, self.layout, {}, is_quiet)
        #: The current values of the estimated parameters.
        self.b: Floats = np.zeros(self.equations[-1].positions.stop)
        #: The number of parameters and the log likelihood of the model that an LR test is against.
        self.null: tuple[float, float] | None = None
        #: Whether its derivatives were exact or numerical when they were last taken, and why.
        self.derivatives = ""
        #: Warnings that have been given, and need not be repeated.
        self.warned: set[str] = set()

    @cached_property
    def names(self) -> list[Name]:
        """Those of the estimated parameters."""
        return [self.layout.names[i] for equation in self.equations for i in equation.columns]

    @cached_property
    def titles(self) -> list[str]:
        return [str(name).replace("/:", "/") for name in self.names]

    @cached_property
    def row_weights(self) -> Floats:
        weights, groups = self.sample.unit_weights(), self.sample.groups
        return groups.spread(weights) if groups else weights

    @cached_property
    def random(self) -> RandomStream:
        """It follows `set seed`, but leaves the user's own sequence where it was."""
        users = self.request.session.random
        stream = RandomStream(users.kind)
        stream.state = users.state
        return stream

    @property
    def label(self) -> str:
        text = self.options.text("crittype") or self.request.likelihood_label
        return text[0].upper() + text[1:]

    @property
    def definition(self) -> Definition:
        options = [name for name in ("missing", "collinear", "nopreserve") if name in self.options]
        return Definition(self.request.parsed.main, " ".join(options), self.version)

    @property
    def free(self) -> list[int]:
        """The places of the parameters that the constraints leave free."""
        return self.constraints[0].free if self.constraints else list(range(len(self.b)))

    @property
    def free_basis(self) -> Floats:
        """Parameters x free parameters: the directions that keep to the constraints."""
        return self.constraints[0].basis if self.constraints else np.eye(len(self.b))

    def specification(self) -> Specification:
        equations = [IndexEquation(e.title, e.design.matrix, e.positions) for e in self.equations]
        return Specification(
            self.program, self.titles, equations,
            np.array([name.name == "_cons" for name in self.names], dtype=bool),
            self.free, self.free_basis, self.sample.unit_weights(), self.row_weights,
            self.sample.groups, self.method.gives_total,
        )  # fmt: skip

    def admissible(self, b: Floats) -> Floats:
        """The nearest point that meets the constraints."""
        if self.constraints is None:
            return b
        return self.constraints[0].whole(self.constraints[0].nearest(b))

    def equation(self, text: str) -> Equation:
        """By number or by name."""
        number = text.removeprefix("#")
        if number.isdecimal() and 1 <= int(number) <= len(self.equations):
            return self.equations[int(number) - 1]
        for equation in self.equations:
            if equation.name == text.strip("/:"):
                return equation
        listed = ", ".join(equation.name for equation in self.equations)
        raise StataError(303, f"equation {text} not found", f"The model's equations are: {listed}.")

    def macros(self) -> dict[str, str]:
        """The global macros that describe the model to an evaluator."""
        macros = {
            "y": " ".join(self.depvars), "yn": len(self.depvars), "n": len(self.equations),
            "k": len(self.layout.names), "N": f"{self.sample.size:.0f}", "user": self.program,
            "meth": self.method.name, "wtyp": self.request.weight_kind,
        }  # fmt: skip
        macros |= {f"y{i}": name for i, name in enumerate(self.depvars, 1)}
        last = 0
        for i, equation in enumerate(self.equations, 1):
            names = equation.design.names
            macros[f"x{i}"] = " ".join(name for name in names if name != "_cons")
            macros[f"xc{i}"] = "" if equation.design.has_constant else "nocons"
            macros[f"eq{i}"], macros[f"k{i}"] = equation.name, len(names)
            macros[f"fp{i}"], macros[f"lp{i}"] = last + 1, (last := last + len(names))
        return {f"ML_{name}": str(value) for name, value in macros.items()}


def _program_and_equations(text: str) -> tuple[str, str]:
    program, equations = scan.first_word(text)
    if program.isidentifier() and equations.startswith("()") and text.startswith(f"{program}()"):
        return f"{program}()", equations[2:]
    if not program.isidentifier():
        raise invalid_syntax("Write ml model METHOD PROGRAM EQUATIONS.")
    return program, equations


def check_variance(options: Options) -> None:
    if "svy" not in options:
        options.refuse(" ".join(_SURVEY_OPTIONS), "It goes with the option svy.")
        if is_resampled(options):
            options.refuse("robust cluster", "Clusters go inside vce(), after a comma.")


def _request(session: Session, call: Call, parsed: Parsed) -> Request:
    options = parsed.options
    if "svy" in options:
        given = [form.format(options.raw(o)) for o, form in _SURVEY_OPTIONS.items() if o in options]
        call = replace(call, prefixes=Prefixes(survey=Survey(" ".join(given))))
    request = Request(session, call, parsed)
    request.data = session.data.copy()
    if request.survey:
        request.survey.data = request.data
    return request


def _sample(request: Request, statements: list[Statement], depvars: list[str]) -> Sample:
    terms = [term for statement in statements for term in statement.terms]
    needed, group = [*depvars, *(each.offset for each in statements)], request.variable("group")
    if "missing" in request.options:
        request.complete(terms, *needed)
        terms, needed = [], []
    sample = request.sample(terms, *needed, group)
    return sample.grouped_by(group) if group else sample


def _layout(equations: list[Equation]) -> Layout:
    layout = Layout()
    for equation in equations:
        if equation.statement.is_free:
            layout.names.append(Name("/", equation.name))
        else:
            layout.add_equation(equation.name, equation.design)
    return layout
