"""The svy prefix."""

from __future__ import annotations

from pystatml.errors import invalid_syntax, unsupported
from pystatml.estimation.survey import SVY_OPTIONS
from pystatml.estimation.survey_declaration import declared_design
from pystatml.runtime.call import Call, Survey
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax import abbreviations, scan
from pystatml.syntax.declarations import Leads, declares
from pystatml.syntax.options import parse_options


def _parse(text: str) -> tuple[str, str]:
    """The text of the options, and the command to run."""
    head, command = scan.partition(text, ":")
    method, option_text = scan.partition(head, ",")
    if not command:
        raise invalid_syntax("Write svy: COMMAND.")
    if method and not abbreviations.expand(method, "LINEARized"):
        raise unsupported(f"svy {method}", "Only the linearized variance is.")
    options = parse_options(option_text or "", SVY_OPTIONS)
    word, rest = scan.first_word(command)
    if abbreviations.expand(word, "TAbulate"):  # it shares little but its name with tabulate
        command = f"svytab {rest}"
    if options.others:  # reporting options belong to the command
        command += f"{' ' if scan.partition(command, ',')[1] is not None else ', '}{options.others}"
    return option_text or "", command


@declares(Leads(lambda text: _parse(text)[1]))
def svy(session: Session, call: Call) -> None:
    """Fit a model to survey data, with the design that svyset declared.

    Syntax:
        svy [linearized] [, subpop([varname] [if]) dof(#) noadjust level(#)]: command
    Options:
        subpop([varname] [if]) -- Estimate for the rows in which the variable is not zero, or the
            condition holds. Unlike `if`, this keeps the whole design for the standard errors.
        dof(#) -- The degrees of freedom; by default the number of sampling units less that of the
            strata.
        noadjust -- Do not adjust the model's F test for those degrees of freedom.
    Example:
        svyset nr [pweight=hours], strata(black)
        svy, subpop(if educ > 11): logit union exper
    """
    option_text, command = _parse(call.text)
    declared_design(session.data)
    execute(session, command, call.statement, call.prefixes._replace(survey=Survey(option_text)))
