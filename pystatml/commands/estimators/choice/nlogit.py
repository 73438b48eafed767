"""nlogit."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np

from pystatml.commands.estimators.choice.estat import estat_alternatives
from pystatml.commands.estimators.choice.nlogit_design import Level, levels_of, nested_design
from pystatml.commands.estimators.choice.nlogit_predictions import FittedTree, NlogitPredictions
from pystatml.commands.estimators.choice.nlogit_syntax import NlogitGrammar, level_equations
from pystatml.commands.estimators.choice.nlogit_trees import tree_lines
from pystatml.data.declarations import Choices
from pystatml.data.matrix import Matrix, equations
from pystatml.errors import StataError
from pystatml.estimation import choices
from pystatml.estimation.coefficients import Layout
from pystatml.estimation.comparison import restricted_fit, store_restricted_test
from pystatml.estimation.constraints import constraints_from
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.reporting import Report
from pystatml.estimation.request import Request
from pystatml.estimation.search_results import add_note
from pystatml.inference.constraints import Constraints
from pystatml.inference.estimates import Estimates
from pystatml.models.logit_tree import LogitTree, Nesting
from pystatml.models.nested_logit import varies_in_nest
from pystatml.output.headers import spread_out
from pystatml.runtime import variables
from pystatml.syntax import scan


class Nlogit(Estimator):
    """Nested logit, with any number of levels. The equations go from the top level down.

    Syntax:
        nlogit depvar [indepvars] [if] [in] [weight]
            [|| nestvar: [varlist] [, base(#|label) estconst] ...]
            || altvar: [varlist], case(varname) [base(#|label) noconstant nonnormalized altwise
            notree shared_options]
    Example:
        webuse travel, clear
        nlogitgen kind = mode(public: Train | Bus, private: Air | Car)
        nlogit choice travelcost termtime || kind: income || mode:, case(id)
    Model:
        The alternatives are grouped into nests, within which their errors are correlated. With one
        level of nests and the utilities V,

            Pr(j | nest n) = exp(V_j / tau_n) / sum over k in n of exp(V_k / tau_n)

        and a nest is chosen by a logit in its own covariates plus tau_n times the log of that sum.
        A tau of 1 for all nests gives the conditional logit, which is tested below the table. The
        data have a row for each alternative of each case; `nlogitgen` makes the variable that names
        the nests.
    Stores:
        @choices @comparison
        case -- The same as e(caseid).
        rum -- 0 with nonnormalized, and otherwise 1.
        levels -- The number of levels of the tree.
        k_altern -- The number of branches at each level.
        altvar#; alteqs#; k_alt#; i_base# -- For each level above the bottom: its variable, its
            equations, its number of nests and the place of its base.
    """

    name = "nlogit"
    options = """
        case(varname)  -- The variable that tells the cases apart; required.
        BASEalternative(#|label)  -- The base of the bottom level. By default it is the most chosen.
        NOCONstant     -- Leave out the constants of the bottom level.
        NONNormalized  -- Do not divide utilities by their nest's tau. By default they are divided,
                       -- as utility maximization implies.
        altwise        -- A missing value leaves out its row, and not its whole case.
        NOTRee         -- Do not draw the tree.
        NOLABel        -- Show values in the tree, and not their labels.
        NOBRanches     -- Draw the tree without lines.
        !case
    """
    grammar_type, predictions = NlogitGrammar, NlogitPredictions
    estat = {"ALTernatives": estat_alternatives}

    def fit(self, request: Request) -> Estimates:
        options, (text, typed) = request.options, level_equations(request.parsed.main)
        names = [variables.varname(request.session, level.variable) for level in typed]
        if len(set(names)) < len(names):
            raise StataError(198, "each level needs a variable of its own")
        own_terms = [request.terms(level.varlist) for level in typed]
        model = choices.Specification(
            Choices(request.variable("case"), names[-1]), *request.model(text), (),
            [term for terms in own_terms for term in terms], names[:-1],
        )  # fmt: skip
        data = choices.choice_data(request, strict=False, model=model)
        sample, levels = data.sample, levels_of(request, data, names, typed)
        if "notree" not in options:
            counts = sample.weights if sample.weight_kind == "fweight" else np.ones(len(sample))
            tiers = [level.tier for level in levels]
            request.out.lines(tree_lines(request.data, tiers, counts, data.chosen, options))
        is_normalized = "nonnormalized" not in options
        design, layout, term_levels = nested_design(request, data, levels, own_terms)
        tested, aliases = equations(layout.names), _aliases(levels)
        _add_taus(layout, levels[:-1], is_normalized)
        nesting = Nesting([lv.nodes for lv in levels[:-1]], data.codes, is_normalized, term_levels)
        likelihood = LogitTree(
            design, data.chosen, sample.panels, sample.unit_weights(), None, nesting
        )
        taus = list(range(design.shape[1], layout.estimated.sum()))
        del design
        given, listed = Constraints.none(layout.estimated.sum()), None
        if numbers := options.text("constraints"):
            given, listed = constraints_from(request.session, numbers, layout, aliases)
        idle = _idle_taus(request, data, levels) if is_normalized else []
        held = given.with_values([tau for tau in compress(taus, idle) if not given.names(tau)], 1)
        logit = restricted_fit(likelihood, given, taus, 1)
        request.log("")
        problem = Problem(
            likelihood, layout, sample, logit.point, tested=tested, aliases=aliases,
            constraints=(held, listed) if listed or any(idle) else None,
        )  # fmt: skip
        e = estimate(request, problem)
        store_restricted_test(e, logit)
        if not (is_normalized or listed):
            _note_only_children(e, levels)
        choices.store_choices(e, request, data, levels[-1].base)
        factors = dict.fromkeys(factor.name for term in model.other_terms for factor in term)
        specific = [x for x in factors if sample.panels.any_varies(request.column(x, sample))]
        _store_tree(e, levels, is_normalized, specific)
        return e

    def pinned(self, text: str, e: Estimates) -> str:
        first, *upper, last = scan.split(text, "||")
        typed = level_equations(self.grammar.parse(text).main)[1]
        for depth, base in enumerate(e.record(FittedTree).bases[:-1]):
            variable, varlist, options = typed[depth]
            others = options.without("basealternative").typed
            upper[depth] = f"{variable}: {varlist}, base({scan.quoted(base)}) {others}"
        return " || ".join([first, *upper, last])

    def header(self, report: Report) -> list[str]:
        return choices.choice_header(report)

    def footer(self, report: Report) -> list[str]:
        e = report.e
        if "chi2_c" not in e:
            return []
        test = f"LR test for IIA (tau=1): chi2({e.scalar('df_c'):.0f}) = {e.scalar('chi2_c'):.2f}"
        return [spread_out(test, f"Prob > chi2 = {e.scalar('p_c'):.4f}", 79)]


def _aliases(levels: Sequence[Level]) -> dict[str, str]:
    """A node may be called by its variable and value, and an alternative by its value alone."""
    aliases = dict(zip(levels[-1].tier.texts, levels[-1].names, strict=True))
    for tier, names, *_ in levels:
        aliases |= {tier.variable + text: eq for text, eq in zip(tier.texts, names, strict=True)}
    return aliases


def _add_taus(layout: Layout, levels: Sequence[Level], is_normalized: bool) -> None:
    first = len(layout.names)
    for level in levels:
        layout.add_block(level.taus)
    title = "dissimilarity parameters" if is_normalized else "inclusive-value parameters"
    layout.details.sections.append((first, title))
    layout.details.untested += range(first, len(layout.names))


def _idle_taus(request: Request, data: choices.ChoiceData, levels: Sequence[Level]) -> list[bool]:
    """Whether each tau drops out, because no case has two branches in its nest."""
    idle, cases = [], data.sample.panels
    for number, (level, below) in enumerate(zip(levels, levels[1:], strict=False), 1):
        forks = varies_in_nest(below.tier.codes, cases, level.tier.codes)
        for node in np.flatnonzero(~forks):
            request.out.line(
                f"note: branch {node + 1} of level {number} is degenerate and the associated "
                f"dissimilarity\n      parameter ({level.taus[node]}) "
                "is not defined; it is held fixed."
            )
        idle += (~forks).tolist()
    return idle


def _note_only_children(e: Estimates, levels: Sequence[Level]) -> None:
    """Without the normalization, a nest's tau multiplies that of its only child."""
    for level, below in pairwise(levels[:-1]):
        for node, tau in enumerate(level.taus):
            if len(set(below.nodes[level.nodes == node])) == 1:
                reason = "Its nest holds only one nest, whose tau it multiplies."
                add_note(e, f"Not identified: {tau}. {reason} Constrain one of the two.")


def _store_tree(
    e: Estimates, levels: Sequence[Level], is_normalized: bool, specific: list[str]
) -> None:
    e.keep(
        FittedTree(
            [level.tier.variable for level in levels], [level.names for level in levels],
            [level.nodes.tolist() for level in levels],
            [level.tier.texts[level.base] for level in levels], specific,
        )
    )  # fmt: skip
    e.update(
        title=f"{'RUM-consistent' if is_normalized else 'Nonnormalized'} nested logit regression",
        rum=is_normalized, levels=len(levels), ml_method="d2", marginsok="default pr xb",
        k_altern=Matrix.of([len(level.names) for level in levels]), case=e.macro("caseid"),
    )  # fmt: skip
    for number, level in enumerate(levels[:-1], 1):
        e.update(
            **{f"altvar{number}": level.tier.variable, f"alteqs{number}": " ".join(level.names)}
        )
        e.update(**{f"k_alt{number}": len(level.names), f"i_base{number}": level.base + 1})


nlogit = Nlogit()
