"""What the bayes prefix stores in e()."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pystatml.commands.bayes.draws import Draws, draws_of
from pystatml.commands.bayes.model import Model
from pystatml.commands.bayes.names import braced, is_effect, positions_in
from pystatml.commands.bayes.options import KINDS
from pystatml.commands.bayes.parameters import Role
from pystatml.commands.bayes.priors import igamma_default, normal_default
from pystatml.commands.bayes.sampling import Run
from pystatml.data import terms
from pystatml.data.matrix import Matrix, Name
from pystatml.errors import invalid_option
from pystatml.estimation import panels
from pystatml.inference.bayes.summaries import (
    Settings,
    Summary,
    gelman_rubin,
    laplace_metropolis,
    split_gelman_rubin,
    summarize,
)
from pystatml.inference.estimates import Estimates
from pystatml.output.formats import fixed, for_macro, formatted
from pystatml.syntax.options import Options

_FEW_EFFECTIVE_DRAWS, _LARGEST_RC = 100, 1.1
_CHECKED_DRAWS = 50


def kept_names(model: Model, options: Options) -> list[Name]:
    """The parameters and effects whose draws are stored."""
    names = _drawn_names(model, options)
    excluded = set(positions_in(options.raw("exclude"), names))
    if excluded >= set(range(len(model.parameters.names))):
        raise invalid_option("exclude", "It leaves no parameter.")
    return [name for position, name in enumerate(names) if position not in excluded]


def _drawn_names(model: Model, options: Options) -> list[Name]:
    sample = model.problem.sample
    if not (model.effect_names and "showreffects" in options):
        return model.parameters.names
    values = sample.values(sample.group_name)[sample.panels.starts]
    levels = [formatted(value, "%16.0g").strip() for value in values]
    return model.parameters.names + [Name(eq, x) for eq in model.effect_names for x in levels]


def estimates_of(model: Model, run: Run, options: Options, settings: Settings) -> Estimates:
    problem, request, names = model.problem, model.request, model.parameters.names
    e = Estimates(sample_ids=problem.sample.ids, details=replace(problem.layout.details))
    e.details.command, weight = "bayes", request.parsed.weight
    draws, schedule = _draws(model, run, options), run.chains[0].schedule
    e.keep(draws)
    shape, scale = igamma_default(options)
    matrix_size = len(model.parameters.having(Role.MATRIX))
    e.update(
        N=problem.sample.size, k=len(names), k_sc=len(names) - matrix_size, k_mat=matrix_size > 0,
        n_eq=len(model.equations), nchains=len(run.chains), mcmcsize=schedule.size,
        burnin=schedule.burnin, mcmciter=schedule.iterations, thinning=schedule.thinning,
        arate=float(np.mean([chain.acceptance_rate for chain in run.chains])),
        priorsigma=normal_default(options), priorshape=shape, priorscale=scale,
        prefix="bayes", cmd=model.command, cmdname=model.command, command=request.call.line,
        title=options.text("title", f"Bayesian {KINDS[model.command].title}"),
        method=_method(run),
        likelihood=KINDS[model.command].likelihood, depvar=model.depvar, depvars=model.depvar,
        eqnames=" ".join(model.equations), postvars=" ".join(draws.variable_names()),
        parnames=" ".join(map(str, draws.names)), offset=request.offset_name,
        scparams=" ".join(map(str, names[: len(names) - matrix_size])),
        matparams="U:Sigma" if matrix_size else "", wtype=weight and weight.kind,
        wexp=weight and f"= {weight.expression}",
        init=Matrix.of(run.starts, [f"Chain{n + 1}" for n in range(len(run.chains))], names),
    )  # fmt: skip
    for number, (positions, _, text, _) in enumerate(model.assignments, 1):
        e.results[f"prior{number}"] = text.partition("(")[0].replace("1 ", "flat")
        e.results[f"priorparams{number}"] = " ".join(str(names[at]) for at in positions)
    _store_structure(e, model, run)
    _store_criteria(e, model, run, draws)
    store_summaries(e, settings)
    _add_notes(e, model, run)
    return e


def _draws(model: Model, run: Run, options: Options) -> Draws:
    values = run.values if run.effects is None else np.concatenate([run.values, run.effects], 2)
    names, drawn = kept_names(model, options), _drawn_names(model, options)
    kept = set(names)
    columns = [n for n in model.parameters.columns if n in kept or not terms.is_estimated(n.name)]
    return Draws(
        names=names,
        values=values[:, :, [name in kept for name in drawn]],
        log_likelihoods=run.log_likelihoods,
        log_posteriors=run.log_likelihoods + run.posterior.log_prior(run.values),
        columns=columns + list(filter(is_effect, names)),
        likelihood=model.likelihood_line(),
        priors=model.prior_lines(),
    )


def _store_structure(e: Estimates, model: Model, run: Run) -> None:
    problem = model.problem
    values = {eq: value for value, eq in problem.aliases.items()}
    for base in problem.layout.details.bases:
        value = float(values[base.equation])
        label = model.request.data.label_of(model.depvar, value)
        e.update(baseout=value, baselab=label or for_macro(value))
    if problem.effects:
        panels.store_groups(e, problem.sample)
        e.update(n_nodes=run.nodes)
        e.update(covariance=problem.effects.structure if model.command == "xtmlogit" else "")


def _store_criteria(e: Estimates, model: Model, run: Run, draws: Draws) -> None:
    """Averages over the chains. As in Stata, a model with effects has no marginal likelihood."""
    posterior = run.posterior
    at_means = [posterior.likelihood.value(b) for b in posterior.link(run.values.mean(axis=1))]
    marginals = list(map(laplace_metropolis, run.values, draws.log_posteriors))
    e.update(
        dic=2 * np.mean(at_means) - 4 * _mean_log_likelihood(run),
        lml_lm=np.nan if model.problem.effects else float(np.mean(marginals)),
    )


def _mean_log_likelihood(run: Run) -> float:
    """A chain favours the random numbers that flatter it; a few draws show by how much."""
    fits = run.log_likelihoods.ravel()
    if not run.nodes:
        return float(fits.mean())
    some = slice(None, None, max(len(fits) // _CHECKED_DRAWS, 10))
    true = map(run.posterior.likelihood.value, run.posterior.link(np.concatenate(run.values)[some]))
    return float(fits.mean() + np.mean(list(true) - fits[some]))


def store_summaries(e: Estimates, settings: Settings) -> None:
    """Of the parameters; those of the effects are computed when they are shown."""
    draws = draws_of(e)
    names = [name for name in draws.names if not is_effect(name)]
    values = draws.values[:, :, : len(names)]
    quantities = list(np.moveaxis(values, 2, 0))
    table = np.array([summarize(one, settings) for one in quantities]).T
    rows = dict(zip(Summary._fields, table, strict=True))
    for name in ("mean", "sd", "mcse", "median", "ess"):
        e.results[name] = Matrix.of(rows[name], [name], names)
    efficiencies = rows["ess"] / draws.log_posteriors.size
    e.update(
        cri=Matrix.of([rows["lower"], rows["upper"]], ["lower", "upper"], names),
        Cov=Matrix.of(np.cov(np.concatenate(values).T), names, names),
        eff_min=efficiencies.min(), eff_avg=efficiencies.mean(), eff_max=efficiencies.max(),
        Rc_max=max(map(gelman_rubin, quantities)) if len(values) > 1 else None,
        clevel=settings.level, hpd=settings.hpd, batch=settings.batch, corrlag=settings.corrlag,
        corrtol=settings.corrtol,
    )  # fmt: skip


def _add_notes(e: Estimates, model: Model, run: Run) -> None:
    defaults = [assignment.is_default for assignment in model.assignments]
    if any(defaults):
        some = "" if all(defaults) else "some "
        e.details.note(f"Note: Default priors are used for {some}model parameters.")
    if fault := _mixing_fault(model.parameters.names, run):
        subject = "chains have" if len(run.chains) > 1 else "chain has"
        e.details.note(
            f"Note: The {subject} not mixed: {fault}.",
            "      Do not rely on these results. Raise burnin() and mcmcsize(), or give",
            "      tighter priors; check with nchains(4) and bayesgraph diagnostics.",
        )


def _method(run: Run) -> str:
    if not (local := [chain for chain in run.chains if chain.takes_local_steps]):
        return "Independence Metropolis-Hastings sampling"
    step = "random-walk" if all(chain.walks for chain in local) else "Hamiltonian"
    return f"Independence and {step} sampling"


def _mixing_fault(names: list[Name], run: Run) -> str:
    quantities = list(np.moveaxis(run.values, 2, 0))
    ratios = np.nan_to_num(list(map(split_gelman_rubin, quantities)))
    if ratios.max() > _LARGEST_RC:
        return f"{braced(names[ratios.argmax()])} has a split Rc of {fixed(ratios.max(), 2)}"
    sizes = np.array([summarize(one, Settings()).ess for one in quantities])
    if sizes.min() < _FEW_EFFECTIVE_DRAWS:
        return f"{braced(names[sizes.argmin()])} has an ESS of {sizes.min():.0f}"
    # A chain that stands still but for a few early draws shows no autocorrelation.
    moves = int(np.diff(run.values, axis=1).any(axis=2).sum())
    if moves + len(run.chains) < _FEW_EFFECTIVE_DRAWS:
        return f"it moved only {moves} times"
    return ""
