"""What the latent-class commands share: their data, their starts, and their stored results."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pystatml.data.groups import Groups
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import StataError, invalid_option
from pystatml.estimation.choice_sets import person_choices
from pystatml.estimation.choices import jointly_independent
from pystatml.estimation.coefficients import Design, Layout
from pystatml.estimation.constraints import constraint_rows, constraints_from, imposed
from pystatml.estimation.maximizing import initial_values
from pystatml.estimation.request import Request
from pystatml.inference.constraints import Constraints
from pystatml.inference.estimates import Estimates
from pystatml.models.latent_class_logit import LatentClassLogit
from pystatml.models.latent_class_search import Ascent, ClassSearch, Stopping, at_best
from pystatml.numerics.arrays import Floats
from pystatml.output.formats import fixed, plural
from pystatml.runtime.hypotheses import Restriction
from pystatml.runtime.sample import Sample
from pystatml.syntax import scan
from pystatml.syntax.options import Options

CLASS_OPTIONS = """
    Group(varname)       -- The variable that tells the choice sets apart; required.
    ID(varname)          -- The person, whose class is the same in all choices. By default each
                         -- choice set is another person's.
    NCLasses(integer:2..)
                         -- The number of classes; required.
    MEMbership(varlist)  -- Traits of a person that shift the classes' shares. By default, none.
    SEED(#)              -- Seeds the random split of the persons that starts the search.
    STARTs(integer:1..100000)
                         -- The number of random starts, of which the best is kept; 1 by default.
"""
RAND_OPTION = "RAnd(varlist) -- The variables whose coefficients differ by class; required.\n"


@dataclass(frozen=True)
class LatentClasses:
    depvar: str
    sample: Sample
    sets: Groups
    layout: Layout
    likelihood: LatentClassLogit
    constraints: tuple[Constraints, Matrix | None] | None
    #: The terms that differ between classes, those that do not, and those of the shares.
    names: tuple[tuple[str, ...], ...]


def check_classes(options: Options, is_second: bool) -> None:
    for name in ("nclasses", "rand", "group") if is_second else ("nclasses", "group"):
        options.required(name)


def latent_classes(request: Request, is_second: bool) -> LatentClasses:
    """In the second generation of the commands, the varlist is common and rand() is by class."""
    options, (depvar, terms) = request.options, request.model()
    varying, common = (request.terms(options.text("rand")), terms) if is_second else (terms, [])
    trait_terms = request.terms(options.text("membership"))
    sample, sets, chosen = person_choices(request, depvar, [*varying, *common, *trait_terms])
    classes = options.integer("nclasses", 2)
    if classes > sample.panels.count:
        raise invalid_option("nclasses", f"There are only {plural(sample.panels.count, 'person')}.")
    own, shared = (
        request.within_design(t, replace(sample, groups=sets)) for t in (varying, common)
    )
    if twice := set(own.estimated) & set(shared.estimated):
        raise StataError(498, f"{min(twice)} cannot be both common to the classes and in rand()")
    if not own.estimated:
        raise StataError(102, "too few variables specified", "Nothing differs between classes.")
    x = own.matrix
    if shared.estimated:
        own, shared = jointly_independent(request, [own, shared], sets)
        x = np.hstack([own.matrix, shared.matrix])
    for name in (factor.name for term in trait_terms for factor in term):
        message = f"membership variable {name} is not constant within {sample.group_name}"
        sample.per_unit(request.column(name, sample), 459, message)
    traits = request.design(trait_terms, sample.keep(sample.panels.starts), constant=True)
    likelihood = LatentClassLogit(
        x, chosen, sets, sample.panels, traits.matrix, classes, len(shared.estimated),
        sample.unit_weights(),
    )  # fmt: skip
    layout, stems = Layout(), ("Class", "Share") if is_second else ("choice", "share")
    for number in range(1, classes + 1):
        layout.add_equation(f"{stems[0]}{number}", own)
    layout.add_equation("Fix", shared)
    for number in range(1, classes):
        layout.add_equation(f"{stems[1]}{number}", traits)
    constraints = _constraints(request, layout, own, classes)
    names = own.names, shared.names, traits.names
    return LatentClasses(depvar, sample, sets, layout, likelihood, constraints, names)


def _constraints(
    request: Request, layout: Layout, own: Design, classes: int
) -> tuple[Constraints, Matrix | None] | None:
    """A numlist, or `Class1 1 2: Class2 3`, whose constraints name no equations."""
    text = request.options.text("constraints")
    if not re.match(r"class\d+\s", text, re.IGNORECASE):
        return constraints_from(request.session, text, layout, {}) if text else None
    rows, names = [], [Name("", name) for name in own.names]
    for clause in scan.split(text, ":"):
        found = re.fullmatch(r"class(\d+)\s+(.+)", clause, re.IGNORECASE)
        if not (found and 1 <= int(found[1]) <= classes):
            raise invalid_option("constraints", f"Write Class# numlist, with # up to {classes}.")
        before = (int(found[1]) - 1) * len(names)
        padding = before, len(layout.names) - before - len(names)
        for row in constraint_rows(request.session, found[2], names, {}):
            rows.append(Restriction(np.pad(row.weights, padding), row.value))
    return imposed(request.session, rows, layout)


def climbs(request: Request, model: LatentClasses, stopping: Stopping) -> list[Ascent]:
    """One for each start. A start splits the persons by one uniform number each."""
    options, likelihood, layout = request.options, model.likelihood, model.layout
    search = ClassSearch(likelihood, model.constraints[0] if model.constraints else None)
    if "from" in options:
        note_given_start(request)
        zeros = np.zeros(len(layout.names))
        given = initial_values(request.session, request.starting_values, layout.names, zeros)
        return [search.climb(search.feasible(given[layout.estimated]), stopping)]
    if "seed" in options:
        request.session.set_seed(options.text("seed"))
    count, found = options.integer("starts", 1), []
    for number in range(1, count + 1):
        uniforms = request.session.random.uniforms(len(likelihood.weights))
        start = search.start((uniforms * likelihood.classes).astype(np.int64))
        found.append(search.climb(start, stopping))
        if count > 1:
            request.log(f"{f'Start {number}:':<13} Log likelihood = {found[-1].values[-1]:.4f}")
    if count == 1 or model.constraints:
        return found
    return [ascent._replace(point=likelihood.largest_first(ascent.point)) for ascent in found]


def note_given_start(request: Request) -> None:
    if "seed" in request.options or "starts" in request.options:
        request.out.line("note: from() gives the only start, so none is drawn at random.")


def store_starts(e: Estimates, ascents: list[Ascent]) -> None:
    values, reached = np.array([ascent.values[-1] for ascent in ascents]), at_best(ascents)
    e.update(starts=len(values), starts_best=reached, ll_starts=Matrix.of(values))
    if len(values) == 1:
        e.details.note("Note: Latent classes have several maxima. Try more starts with starts(#).")
        return
    e.details.note(f"Note: {reached} of {len(values)} starts reached the best log likelihood.")
    if reached == 1:
        e.details.note("      A higher maximum may well exist. Raise starts().")


def store_classes(e: Estimates, request: Request, model: LatentClasses, value: float) -> None:
    likelihood, sample, (own, shared, traits) = model.likelihood, model.sample, model.names
    classes, weights, persons = likelihood.classes, likelihood.weights, sample.unit_count
    shares = likelihood.mean_shares(e.b[model.layout.estimated])
    names = [f"Class{number}" for number in range(1, classes + 1)]
    tastes: Floats = e.b[: classes * len(own)].reshape(classes, -1)
    slopes = np.append(e.b[tastes.size + len(shared) :], np.zeros(len(traits)))
    means = shares @ tastes
    free = len(model.constraints[0].free) if model.constraints else likelihood.size
    counts = sample.weights[model.sets.starts] if sample.weight_kind == "fweight" else None
    e.update(
        title=f"Latent class model with {classes} latent classes", depvar=model.depvar,
        group=request.variable("group"), id=sample.group_name, nclasses=classes,
        indepvars=" ".join(own), indepvars_fix=" ".join(shared), indepvars2=" ".join(traits[:-1]),
        N_i=persons, N_g=model.sets.count if counts is None else counts.sum(),
        aic=2 * free - 2 * value, bic=free * np.log(persons) - 2 * value,
        caic=free * (np.log(persons) + 1) - 2 * value, seed=request.options.text("seed"),
        B=Matrix.of(tastes, names, own), P=Matrix.of(shares[:, None], names, ["Share"]),
        PB=Matrix.of(means, ["Average"], own),
        CMB=Matrix.of(slopes.reshape(classes, -1), names, traits),
        CB=Matrix.of((tastes - means).T * shares @ (tastes - means), own, own),
    )  # fmt: skip
    _note_idle_classes(e, tastes, shares, len(weights))


def _note_idle_classes(e: Estimates, tastes: Floats, shares: Floats, persons: int) -> None:
    for first, second in combinations(range(len(tastes)), 2):
        if np.allclose(tastes[first], tastes[second], rtol=1e-3, atol=0):
            e.details.note(
                f"Note: Classes {first + 1} and {second + 1} have the same coefficients. "
                "Try fewer classes."
            )
    least = int(shares.argmin())
    if shares[least] * persons < 1:
        e.details.note(
            f"Note: Class {least + 1} has a share of {fixed(shares[least], 4)}, less than one "
            "person. Try fewer classes."
        )
