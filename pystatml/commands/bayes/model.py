"""An estimator's problem with its priors, and the summary of the two."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

from pystatml.commands.bayes.names import braced, compact
from pystatml.commands.bayes.options import KINDS
from pystatml.commands.bayes.parameters import Parameters, Role, parameters_of
from pystatml.commands.bayes.priors import Assignment, assignments_from, space_of
from pystatml.data.matrix import equations
from pystatml.errors import StataError
from pystatml.estimation.estimator import Estimator
from pystatml.estimation.fitting import HandedOver, Problem
from pystatml.estimation.request import Request
from pystatml.inference.bayes.posterior import Posterior
from pystatml.output.posterior_tables import PriorLine
from pystatml.syntax.options import Options

_MOST_COPIES = 100


@dataclass(frozen=True)
class Model:
    command: str
    request: Request
    problem: Problem
    parameters: Parameters
    assignments: list[Assignment]
    #: With panel effects, its likelihood is still to be chosen.
    posterior: Posterior

    @staticmethod
    def of(estimator: Estimator, request: Request, options: Options) -> Model:
        problem = _problem_of(estimator, request)
        parameters = parameters_of(problem)
        if not parameters.names:
            raise StataError(198, "the model has no parameters")
        if problem.effects and problem.likelihood.weights.max() > _MOST_COPIES:
            hint = f"Each copy of a panel is simulated, and there may be {_MOST_COPIES} at most."
            raise StataError(402, "fweights too large for the bayes prefix", hint)
        assignments = assignments_from(request.session, options, parameters)
        priors = [(assignment.positions, assignment.prior) for assignment in assignments]
        parts = problem.likelihood, priors, space_of(parameters, assignments)
        effects = problem.effects
        posterior = Posterior(*parts, effects.arguments) if effects else Posterior(*parts)
        return Model(estimator.name, request, problem, parameters, assignments, posterior)

    @property
    def depvar(self) -> str:
        return self.request.model()[0]

    @property
    def equations(self) -> list[str]:
        names = self.parameters.names
        return equations(names[at] for at in self.parameters.having(Role.COEFFICIENT))

    @property
    def effect_names(self) -> list[str]:
        return [f"{name}[{self.problem.sample.group_name}]" for name in self.parameters.effects]

    def likelihood_line(self) -> str:
        parameters, eqs = self.parameters, self.equations or [self.depvar]
        others = range(len(parameters.having(Role.COEFFICIENT)), parameters.first_hyperparameter)
        arguments = [f"xb_{eq}" for eq in eqs] + compact(others, parameters.names)
        return f"{' '.join(eqs)} ~ {KINDS[self.command].likelihood}({','.join(arguments)})"

    def prior_lines(self) -> list[PriorLine]:
        lines = [line for one in self.assignments for line in self._lines(one)]
        return sorted(lines + self._effect_lines(), key=lambda line: (line.is_hyper, not line.form))

    def _lines(self, assignment: Assignment) -> list[PriorLine]:
        parameters, lines = self.parameters, []
        for eq, run in groupby(assignment.positions, lambda at: parameters.names[at].eq):
            positions = list(run)
            role = parameters.roles[positions[0]]
            (subjects,) = compact(positions, parameters.names)
            subjects = "{U:Sigma,m}" if role is Role.MATRIX else subjects
            is_hyper = positions[0] >= parameters.first_hyperparameter
            form = eq if role is Role.COEFFICIENT else ""
            lines.append(PriorLine(subjects, assignment.text, form, is_hyper))
        return lines

    def _effect_lines(self) -> list[PriorLine]:
        parameters, names = self.parameters, [f"{{{name}}}" for name in self.effect_names]
        hyper = list(map(braced, parameters.names[parameters.first_hyperparameter :]))
        forms, size = self.equations or [self.depvar], len(names)
        if parameters.having(Role.MATRIX):
            return [PriorLine("".join(names), f"mvnormal({size},0,{{U:Sigma,m}})", forms[0])]
        if parameters.having(Role.CORRELATION):
            distribution = f"mvn0exchangeable({size},{','.join(hyper)})"
            return [PriorLine("".join(names), distribution, forms[0])]
        return [
            PriorLine(name, f"normal(0,{hyper[number % len(hyper)]})", forms[number % len(forms)])
            for number, name in enumerate(names)
        ]


def _problem_of(estimator: Estimator, request: Request) -> Problem:
    request.hands_over, request.is_logged = True, False
    try:
        estimator.fit(request)
    except HandedOver as handed:
        return handed.problem
    raise AssertionError(f"{estimator.name} did not hand over its problem")
