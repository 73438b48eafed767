"""The draws that a fit keeps, and the data set of saving()."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pystatml.commands.resampling.saving import Saving
from pystatml.data.dataset import Dataset
from pystatml.data.matrix import Name, equations
from pystatml.data.variable import Variable
from pystatml.errors import StataError
from pystatml.inference.bayes.summaries import Settings
from pystatml.inference.details import Record
from pystatml.inference.estimates import Estimates
from pystatml.numerics.arrays import Floats
from pystatml.output.posterior_tables import PriorLine
from pystatml.runtime.session import Session


@dataclass(frozen=True)
class Draws(Record):
    kind = "posterior draws"

    #: The parameters, and then any panel effects.
    names: list[Name]
    values: Floats  # chains x draws x names
    log_likelihoods: Floats  # chains x draws
    log_posteriors: Floats  # chains x draws
    #: With base levels and omitted terms, for the table.
    columns: list[Name]
    likelihood: str
    priors: list[PriorLine]

    @property
    def size(self) -> int:
        """Of each chain."""
        return self.values.shape[1]

    def variable_names(self) -> list[str]:
        """eq1_p1 and so on, with eq0 for the parameters that have no equation."""
        eqs, counts, names = ["", *filter(None, equations(self.names))], {"": 0}, []
        for eq, _ in self.names:
            counts[eq] = counts.get(eq, 0) + 1
            names.append(f"eq{eqs.index(eq)}_p{counts[eq]}")
        return names


def draws_of(e: Estimates) -> Draws:
    if not e.has(Draws):
        raise StataError(
            301, "last estimates not found", "Fit a model with the bayes prefix first."
        )
    return e.record(Draws)


def stored_settings(e: Estimates) -> Settings:
    batch, lags = int(e.scalar("batch")), int(e.scalar("corrlag"))
    return Settings(e.scalar("clevel"), e.scalar("hpd") == 1, batch, lags, e.scalar("corrtol"))


def save_draws(session: Session, e: Estimates, saving: Saving) -> None:
    if saving.path:
        saving.write(_as_dataset(draws_of(e)))
        e.update(filename=str(saving.path))
        session.out.lines(["", f"file {saving.path.name} saved."])


def _as_dataset(draws: Draws) -> Dataset:
    """A draw that the chain repeated is one row, with its frequency."""
    is_new = np.ones(draws.log_posteriors.shape, dtype=bool)
    is_new[:, 1:] = np.any(draws.values[:, 1:] != draws.values[:, :-1], axis=2)
    chains, indexes = np.nonzero(is_new)
    variables = {
        "_chain": Variable.of(chains + 1.0, label="Chain identifier"),
        "_index": Variable.of(indexes + 1.0, label="Iteration number"),
        "_loglikelihood": Variable.of(draws.log_likelihoods[is_new], "double", "Log likelihood"),
        "_logposterior": Variable.of(draws.log_posteriors[is_new], "double", "Log posterior"),
    }
    columns = zip(draws.variable_names(), draws.names, draws.values[is_new].T, strict=True)
    for variable, name, values in columns:
        variables[variable] = Variable.of(values, "double", f"{{{name}}}"[:80])
    frequencies = np.diff(np.flatnonzero(is_new), append=is_new.size).astype(float)
    variables["_frequency"] = Variable.of(frequencies, label="Frequency")
    return Dataset(len(chains), variables)
