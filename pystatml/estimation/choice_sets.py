"""The data of mixlogit and its kin: persons, and choice sets that name no alternatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pystatml.data.groups import Groups, level_codes
from pystatml.errors import StataError
from pystatml.estimation.request import Request
from pystatml.models.mixed_logit import Mixture
from pystatml.numerics.arrays import Floats, Mask
from pystatml.runtime.sample import Sample
from pystatml.syntax.varlists import Term


def person_choices(
    request: Request, depvar: str, terms: Sequence[Term]
) -> tuple[Sample, Groups, Mask]:
    """From group() and id(): the sample of persons, its choice sets, and the chosen rows."""
    group, person = request.variable("group"), request.variable("id")
    sample, sets = by_person(request.sample(terms, depvar, group, person), group, person)
    return sample, sets, chosen_rows(sample, group, request.column(depvar, sample), sets)


def by_person(sample: Sample, group: str, person: str) -> tuple[Sample, Groups]:
    """The sample with persons as its units, and its choice sets."""
    sample = sample.grouped_by(person or group, [group])
    sets = Groups.of_runs([sample.values(sample.group_name), sample.values(group)])
    if sets.count > len(level_codes(sample.values(group))[0]):
        hint = f"Number the choice sets throughout: egen set = group({person} {group})"
        raise StataError(498, f"groups of {group} are not nested within {person}", hint)
    return sample, sets


def chosen_rows(sample: Sample, group: str, outcome: Floats, sets: Groups) -> Mask:
    if np.any((outcome != 0) & (outcome != 1)):
        message = "the dependent variable must be a 0/1 variable that marks the chosen alternatives"
        raise StataError(450, message)
    choices = sets.sum(outcome)
    for faulty, what in ((choices > 1, "more than one"), (choices == 0, "no")):
        if faulty.any():
            first = replace(sample, group_name=group, groups=sets).describe_group(faulty)
            message = f"at least one group has {what} chosen alternative"
            raise StataError(498, message, f"The first is {first}.")
    return outcome == 1


def require_positive(names: Sequence[str], logit: Floats, mixing: Mixture) -> None:
    """The conditional logit must give the lognormal coefficients a start."""
    for column in mixing.columns[mixing.is_lognormal]:
        if logit[column] <= 0:
            hint = (
                "A lognormal coefficient is positive, and the conditional logit's is not.\n"
                "Multiply the variable by -1, or give starting values with from()."
            )
            raise StataError(498, f"{names[column]} cannot have a lognormal coefficient", hint)
