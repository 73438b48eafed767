"""lclogitml and lclogitml2, which finish a latent-class fit by Newton's method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.estimators.choice import latent_classes
from pystatml.commands.estimators.choice.latent_classes import CLASS_OPTIONS, RAND_OPTION
from pystatml.commands.estimators.choice.lclogit_predictions import ClassPredictions
from pystatml.data.matrix import equations
from pystatml.estimation.estimator import Estimator, estimator_of
from pystatml.estimation.fitted_sample import require_unchanged_data
from pystatml.estimation.fitting import Problem, estimate
from pystatml.estimation.request import Request
from pystatml.inference.estimates import Estimates
from pystatml.models.latent_class_search import Stopping, best_of
from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import split_command
from pystatml.runtime.session import Session
from pystatml.syntax.grammar import Parsed
from pystatml.syntax.options import Options, parse_options

# What only the EM commands take, or takes another meaning here.
_EM_OPTIONS = "convergence ltolerance tolerance tolcheck iterate seed starts log nolog vce"


class Lclogitml(Estimator):
    """Latent-class logit with standard errors. Without a varlist, it finishes the last lclogit.

    Syntax:
        lclogitml [, nopost shared_options]
        lclogitml depvar indepvars [if] [in] [weight], group(varname) nclasses(#) [id(varname)
            membership(varlist) seed(#) starts(#) shared_options]
    Example:
        webuse travel, clear
        lclogit choice travelcost termtime, group(id) nclasses(2) seed(1)
        lclogitml
    Model:
        Each person belongs to one of several classes, which are not observed, and chooses by a
        conditional logit with the coefficients of that class. The shares of the classes follow a
        multinomial logit in the variables of membership(). The likelihood has several maxima, so
        give starts(). The data have a row for each alternative, and depvar is 1 in the chosen row.
        `lclogitpr` gives each person's probabilities of the classes.
    Stores:
        @classes @model_test
        V -- The variance matrix of e(b).
    """

    name, follows = "lclogitml", "lclogit"
    options = f"{CLASS_OPTIONS} NOPOst -- Show the results, and leave e() as it was.\n"
    predictions = ClassPredictions
    is_second = False

    def __call__(self, session: Session, call: Call) -> None:
        e = session.e
        if call.text[:1] not in ("", ",") or e.command != self.follows:
            super().__call__(session, call)
            return
        require_unchanged_data(e, session.data)
        given, earlier = self.grammar.parse(call.text).options, estimator_of(session, e)
        assert earlier is not None
        start = f"{' '.join(map(repr, e.b.tolist()))}, copy"
        changes = dict.fromkeys(_EM_OPTIONS.split()) | {"from": start}
        changes |= {name: given.raw(name) for name in given}
        command = earlier.rewritten(split_command(e.macro("cmdline"))[1], changes)
        super().__call__(session, replace(call, text=split_command(command)[1]))

    def _check_fit(self, parsed: Parsed) -> None:
        super()._check_fit(parsed)
        if parsed.main:
            latent_classes.check_classes(parsed.options, self.is_second)

    def _replayed(self, option_text: str) -> Options:
        """Without a varlist it may finish a fit by EM, and so takes the options of a fit."""
        return self.grammar.parse(f",{option_text}").options

    def replay(self, session: Session, option_text: str) -> None:
        parse_options(option_text, self.replay_options)
        super().replay(session, option_text)

    def fit(self, request: Request) -> Estimates:
        model = latent_classes.latent_classes(request, self.is_second)
        layout, start, ascents = model.layout, np.zeros(model.likelihood.size), []
        if "from" in request.options:
            latent_classes.note_given_start(request)
        else:
            request.log("", "Fitting starting values by the EM algorithm:")
            stopping = Stopping(request.options.integer("iterate", 1000), ltolerance=1e-6)
            ascents = latent_classes.climbs(request, model, stopping)
            start = best_of(ascents).point
        request.log("")
        problem = Problem(
            model.likelihood, layout, model.sample, start, constraints=model.constraints,
            tested=[eq for eq in equations(layout.names) if not eq.lower().startswith("share")],
        )  # fmt: skip
        e = estimate(request, problem)
        latent_classes.store_classes(e, request, model, e.details.maximum)
        e.update(ml_method="d2")
        if ascents:
            latent_classes.store_starts(e, ascents)
        return e

    def conclude(self, session: Session, estimates: Estimates, options: Options) -> None:
        before = session.e
        try:
            super().conclude(session, estimates, options)
        finally:
            if "nopost" in options:
                session.e = before


class Lclogitml2(Lclogitml):
    """Latent-class logit with standard errors, and coefficients that the classes may share.

    Syntax:
        lclogitml2 depvar [commonvars] [if] [in] [weight], rand(varlist) group(varname) nclasses(#)
            [id(varname) membership(varlist) seed(#) starts(#) shared_options]
        lclogitml2 [, nopost shared_options]                                    after lclogit2
    Example:
        webuse travel, clear
        lclogitml2 choice, rand(travelcost termtime) group(id) nclasses(2) seed(1) starts(3)
    """

    name, follows, is_second = "lclogitml2", "lclogit2", True
    options = f"{Lclogitml.options} {RAND_OPTION}"


lclogitml, lclogitml2 = Lclogitml(), Lclogitml2()
