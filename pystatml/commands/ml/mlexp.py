"""mlexp."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pystatml.commands.ml.derivatives import confirmed_fit, make_expression_exact
from pystatml.commands.ml.equations import Equation, Statement, built_equations
from pystatml.commands.ml.expression_evaluator import ExpressionEvaluator
from pystatml.commands.ml.mlexp_scores import MlexpPredictions
from pystatml.commands.ml.running import stage_line
from pystatml.data.missing import is_missing
from pystatml.errors import StataError, invalid_option, invalid_syntax
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.constraints import constraints_from
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.maximizing import initial_values
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.inference.constraints import Constraints
from pystatml.inference.differences.calibrated import DOUBLE_PRECISION
from pystatml.inference.estimates import Estimates
from pystatml.inference.starting_values import Block, Search
from pystatml.models.evaluation import IndexEquation, Specification
from pystatml.models.evaluators import AlongAxes, ByEquation
from pystatml.numerics.arrays import Floats
from pystatml.numerics.random import RandomStream
from pystatml.output.headers import header
from pystatml.runtime.expressions import compiled
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.expressions import parse_expression
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.substitutable import Parameter, substituted
from pystatml.syntax.trees import Apply, Symbol, walk


class _Formula(NamedTuple):
    parameters: list[Parameter]
    #: Plain expressions: the log likelihood, and then any derivatives in the parameters' order.
    texts: list[str]


def _formula(parsed: Parsed) -> _Formula:
    if not parsed.main.startswith("("):
        raise invalid_syntax("Write the log likelihood of one observation in parentheses.")
    declared: dict[str, Parameter] = {}
    likelihood = substituted(parsed.main, declared)
    if not (parameters := list(declared.values())):
        raise StataError(198, "the expression has no parameters", "They stand in braces: {b0}.")
    derivatives = {}
    for text in parsed.options.every("derivative"):
        name, expression = scan.partition(text, "=")
        derivatives[name.strip("/: ")] = substituted(expression or "", declared)
    if derivatives and set(derivatives) != set(declared):
        raise invalid_option("derivative", f"Give one for each of: {', '.join(declared)}.")
    texts = [likelihood, *(derivatives[name] for name in declared if derivatives)]
    for text in texts:
        _require_rowwise(text, parameters)
    return _Formula(parameters, texts)


def _require_rowwise(text: str, parameters: list[Parameter]) -> None:
    expression, symbols = compiled(text), {parameter.symbol for parameter in parameters}
    calls = [node for node in walk(parse_expression(text)) if isinstance(node, Apply)]
    summed = [node for call in calls if call.function == "sum" for node in walk(call)]
    reached = {node.name for node in summed if isinstance(node, Symbol)}
    if expression.random_calls or symbols & {*expression.names_read_in_other_rows, *reached}:
        hint = "It may neither draw random numbers nor use the parameters of other rows. Use ml."
        raise StataError(198, "the expression is not the log likelihood of one observation", hint)


class Mlexp(Estimator):
    """Maximize a log likelihood that is written as an expression, with its parameters in braces.

    {name} is a parameter, and {name=#} gives it a starting value. {name: varlist} is a linear
    combination, with a constant only if _cons is listed; {name:} uses it again.

    Syntax:
        mlexp (expression) [if] [in] [weight] [, variables(varlist) derivative(/name = exp) ...
            title(string) title2(string) shared_options]
    Example:
        mlexp (lnnormalden(lwage, {xb: educ exper _cons}, exp({lnsigma})))
    Model:
        The log likelihood is the sum of the expression over the observations, which are taken to be
        independent. For a likelihood that needs several lines, or that ties rows together, use
        `ml`.
    Stores:
        N -- The number of observations.
        b -- The parameters, as a row vector.
        V -- Their variance matrix.
        ll -- The log likelihood.
        lexp -- The expression.
        title_2? -- The text of title2().
    """

    name = "mlexp"
    options = """
        VARiables(varlist)  -- Leave out the rows in which one of these is missing. By default only
                            -- the variables of linear combinations are looked at.
        DERIVative(/name=exp...)
                            -- The derivative by a parameter or combination; give one for each of
                            -- them, or none. By default they are computed for you.
        title(string)       -- The title; by default "Maximum likelihood estimation".
        title2(string)      -- A second line of the title; by default there is none.
    """
    weights = "fweight aweight iweight pweight"
    predictions = MlexpPredictions

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        _formula(parsed)

    def fit(self, request: Request) -> Estimates:
        options, formula = request.options, _formula(request.parsed)
        statements = [_statement(request, parameter) for parameter in formula.parameters]
        terms = [term for statement in statements for term in statement.terms]
        sample = request.sample([*terms, *request.terms(options.text("variables"))])
        request.variables |= dict.fromkeys(_variables_read(request, formula))
        equations = built_equations(request, statements, sample)
        likelihood, problem = _problem(request, formula, equations, sample)
        e = confirmed_fit(request, likelihood, lambda: estimate(request, problem))
        e.update(
            title=options.text("title", "Maximum likelihood estimation"),
            title_2=options.text("title2"), lexp=request.parsed.main[1:-1], k_eq=len(equations),
            df_m=None, chi2=None, chi2type=None, p=None, F=None, predict="mlexp_p",
        )  # fmt: skip
        return e

    def header(self, report: Report) -> list[str]:
        titles = [report.e.macro(name) for name in ("title", "title_2") if name in report.e]
        count = report.number("Number of obs", "N")
        return [*titles, "", *header([report.likelihood_line()], [count], value_width=0)]


def _statement(request: Request, parameter: Parameter) -> Statement:
    words = parameter.covariates.split()
    terms = request.terms(" ".join(word for word in words if word != "_cons"))
    return Statement(parameter.name, [], terms, "_cons" in words or not words, is_free=not words)


def _variables_read(request: Request, formula: _Formula) -> list[str]:
    names = [
        node.name for node in walk(parse_expression(formula.texts[0])) if isinstance(node, Symbol)
    ]
    return [name for name in names if name in request.data]


def _layout(equations: list[Equation]) -> Layout:
    layout = Layout()
    layout.details.shows_equation = True
    for are_single, run in groupby(equations, lambda equation: equation.statement.is_free):
        if are_single:
            layout.add_parameters([equation.name for equation in run], as_equations=True)
        else:
            for equation in run:
                layout.add_equation(equation.name, equation.design)
    return layout


def _problem(
    request: Request, formula: _Formula, equations: list[Equation], sample: Sample
) -> tuple[ByEquation[ExpressionEvaluator], Problem]:
    layout, text = _layout(equations), request.options.text("constraints")
    given = constraints_from(request.session, text, layout, {}) if text else None
    constraints = given[0] if given else None
    evaluator = ExpressionEvaluator(
        request.session,
        _specification(layout, equations, sample, constraints),
        {each.symbol: eq for each, eq in zip(formula.parameters, equations, strict=True)},
        sample.rows,
        [compiled(text) for text in formula.texts],
    )
    likelihood = ByEquation(evaluator, int(bool(evaluator.derivatives)), DOUBLE_PRECISION)
    make_expression_exact(likelihood, formula.texts[0])
    start = _searched(request, formula, evaluator, layout, constraints)
    # The search began at the values of from(), and has moved on from them.
    request.options = request.options.without("from")
    problem = Problem(likelihood, layout, sample, start, follows_stata=True, constraints=given)
    if constraints or not (axes := likelihood.axes).is_nearly_collinear:
        return likelihood, problem
    return likelihood, replace(
        problem, likelihood=AlongAxes(likelihood), metric=axes, start=axes.working(start)
    )


def _specification(
    layout: Layout, equations: list[Equation], sample: Sample, constraints: Constraints | None
) -> Specification:
    names = [layout.names[column] for equation in equations for column in equation.columns]
    return Specification(
        "mlexp", list(map(str, names)),
        [IndexEquation(each.title, each.design.matrix, each.positions) for each in equations],
        np.array([name.name == "_cons" for name in names], dtype=bool),
        constraints.free if constraints else list(range(len(names))),
        constraints.basis if constraints else np.eye(len(names)),
        sample.unit_weights(), sample.unit_weights(), groups=None, gives_total=False,
    )  # fmt: skip


def _searched(
    request: Request,
    formula: _Formula,
    evaluator: ExpressionEvaluator,
    layout: Layout,
    constraints: Constraints | None,
) -> Floats:
    """The starting values, after the search that ml makes."""
    equations = list(evaluator.equations.values())
    pairs = zip(formula.parameters, equations, strict=True)
    start = np.concatenate([parameter.start * equation.unit for parameter, equation in pairs])
    if is_given := "from" in request.options:
        text, default = request.starting_values, layout.spread(start)
        start = initial_values(request.session, text, layout.names, default)[layout.estimated]
    search = Search(
        lambda b: evaluator(b).total,
        [Block(equation.positions, equation.unit) for equation in equations],
        RandomStream(request.session.random.kind).uniforms,
        lambda b: constraints.whole(constraints.nearest(b)) if constraints else b,
    )
    request.log("")
    for stage, point in search.stages(start, rescale=not is_given):
        if stage == "feasible" and not point.is_feasible:
            raise _infeasible(request, formula, evaluator)
        request.log(stage_line(stage, request.likelihood_label, point))
    return point.b


def _infeasible(request: Request, formula: _Formula, evaluator: ExpressionEvaluator) -> StataError:
    hint = "The expression is missing in some rows. Give starting values, as in {sigma=1}."
    for name in _variables_read(request, formula):
        if is_missing(request.data[name].values[evaluator.rows]).any():
            hint = f"{name} has missing values. Leave their rows out with variables({name})."
    return StataError(491, "could not find feasible values", hint)


mlexp = Mlexp()
