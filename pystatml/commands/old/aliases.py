"""What became subcommands of estat in version 9."""

from __future__ import annotations

from pystatml.runtime.call import Call
from pystatml.runtime.interpreter import execute
from pystatml.runtime.session import Session
from pystatml.syntax.declarations import Leads, declares


@declares(Leads("estat vce {}".format))
def vce(session: Session, call: Call) -> None:
    """The older name of estat vce.

    Syntax:
        vce [, corr]
    Example:
        probit union educ
        vce, corr
    """
    execute(session, f"estat vce {call.text}")


@declares(Leads("estat classification {}".format))
def lstat(session: Session, call: Call) -> None:
    """The older name of estat classification.

    Syntax:
        lstat [, cutoff(#)]
    Example:
        logit union educ
        lstat
    """
    execute(session, f"estat classification {call.text}")


@declares(Leads("estat gof {}".format))
def lfit(session: Session, call: Call) -> None:
    """The older name of estat gof.

    Syntax:
        lfit [, group(#) table]
    Example:
        logit union educ
        lfit
    """
    execute(session, f"estat gof {call.text}")


@declares(Leads("estat hettest {}".format))
def hettest(session: Session, call: Call) -> None:
    """The older name of estat hettest.

    Syntax:
        hettest [varlist] [, rhs iid fstat]
    Example:
        regress lwage educ exper
        hettest
    """
    execute(session, f"estat hettest {call.text}")


@declares(Leads("estat ovtest {}".format))
def ovtest(session: Session, call: Call) -> None:
    """The older name of estat ovtest.

    Syntax:
        ovtest [, rhs]
    Example:
        regress lwage educ exper
        ovtest
    """
    execute(session, f"estat ovtest {call.text}")


@declares(Leads("estat imtest {}".format))
def imtest(session: Session, call: Call) -> None:
    """The older name of estat imtest.

    Syntax:
        imtest [, white]
    Example:
        regress lwage educ exper
        imtest
    """
    execute(session, f"estat imtest {call.text}")


@declares(Leads("estat vif {}".format))
def vif(session: Session, call: Call) -> None:
    """The older name of estat vif.

    Syntax:
        vif [, uncentered]
    Example:
        regress lwage educ exper
        vif
    """
    execute(session, f"estat vif {call.text}")


@declares(Leads("estat gof {}".format))
def poisgof(session: Session, call: Call) -> None:
    """The older name of estat gof after poisson.

    Syntax:
        poisgof [, pearson]
    Example:
        poisson hours educ
        poisgof
    """
    execute(session, f"estat gof {call.text}")
