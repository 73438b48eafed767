"""From a model to its draws: the checks, the mode, the simulator, the chains and the effects."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pystatml.commands.bayes.model import Model
from pystatml.commands.bayes.names import braced
from pystatml.commands.bayes.options import schedule_from
from pystatml.commands.bayes.priors import improper
from pystatml.commands.bayes.running import run_chains
from pystatml.commands.bayes.starts import completed_start, given_starts
from pystatml.inference.bayes.chains import Chain, Target, dispersed_start, likely_points
from pystatml.inference.bayes.posterior import Posterior, endless_parameter, find_mode
from pystatml.inference.bayes.secants import corrected, is_misjudged
from pystatml.models.panel_effects import PanelEffects
from pystatml.models.simulated_effects import SimulatedEffects, best_simulator, by_quadrature
from pystatml.numerics.arrays import Floats
from pystatml.numerics.memory import require_memory
from pystatml.output.progress import Progress
from pystatml.syntax.options import Options

# The draws in two metrics, their stretches, a sorted copy and a saved one.
_COPIES = 5
_PROBES = 12
# A posterior that its derivatives misjudge has long tails, in which the lattice must hold too.
_FINER = 8


@dataclass(frozen=True)
class Run:
    posterior: Posterior
    chains: list[Chain]
    starts: Floats  # chains x parameters
    values: Floats  # chains x draws x parameters
    log_likelihoods: Floats  # chains x draws
    #: For each panel, where the likelihood was simulated.
    nodes: int = 0
    #: Chains x draws x (effects x panels), if they were asked for.
    effects: Floats | None = None


class Sampler:
    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._options, self._session = model, options, model.request.session
        self._schedule, self._count = schedule_from(options), options.integer("nchains", 1)
        self._require_memory()
        self._given = given_starts(model, options, self._count)

    def _require_memory(self) -> None:
        model, (burnin, size, _) = self._model, self._schedule
        width = len(model.parameters.names) + 2
        cells = width * (size + burnin)
        if model.problem.effects and "showreffects" in self._options:
            cells += size * len(model.effect_names) * model.problem.effects.groups.count
        way_out = "Lower mcmcsize(), burnin() or nchains(); thinning() keeps fewer draws."
        require_memory(8.0 * _COPIES * self._count * cells, "The draws", way_out)

    def run(self) -> Run:
        if "rseed" in self._options:
            self._session.set_seed(self._options.text("rseed"))
        entropy = [int(u * 2**53) for u in self._session.random.uniforms(2)]
        own, *seeds = np.random.SeedSequence(entropy).spawn(1 + self._count)
        posterior, effects = self._model.posterior, self._model.problem.effects
        start = posterior.space.inside(self._model.parameters.start)
        if effects:
            return self._with_effects(effects, start, np.random.default_rng(own), seeds)
        return self._sample(self._target(posterior, posterior.space.working(start)), seeds)

    def _target(self, posterior: Posterior, start: Floats) -> Target:
        if not np.isfinite(posterior.value(start)):
            start = completed_start(self._model, posterior, self._given[0], start)
        mode = find_mode(posterior, start)
        vague = [at for own, prior in posterior.priors if not prior.is_proper for at in own]
        if (position := endless_parameter(posterior, mode, vague)) is not None:
            name = braced(self._model.parameters.names[position])
            raise improper(name, "Neither the data nor its prior keep it within bounds.")
        return Target(posterior, mode)

    def _sample(
        self, target: Target, seeds: list[np.random.SeedSequence], walks: bool = False
    ) -> Run:
        posterior, chains, starts = target.posterior, [], []
        for number, random in enumerate(map(np.random.default_rng, seeds)):
            is_dispersed = number > 0 or "initrandom" in self._options
            default = dispersed_start(target, random) if is_dispersed else target.mode.point
            starts.append(completed_start(self._model, posterior, self._given[number], default))
            chains.append(Chain(target, self._schedule, starts[-1], random, walks))
        chains, kept = run_chains(self._session, target, chains, "nodots" not in self._options)
        points, fits = map(np.array, zip(*kept, strict=True))
        natural = posterior.space.natural
        return Run(posterior, chains, natural(np.array(starts))[0], natural(points)[0], fits)

    def _with_effects(
        self,
        effects: PanelEffects,
        start: Floats,
        random: np.random.Generator,
        seeds: list[np.random.SeedSequence],
    ) -> Run:
        posterior = self._model.posterior
        rough = replace(posterior, likelihood=by_quadrature(effects, effects.arguments(start)))
        target = self._target(rough, posterior.space.working(start))
        simulator = _simulator(effects, target, random)
        if is_rough := is_misjudged(target.using(simulator)):
            finer = _simulator(effects, target, random, _FINER)
            target = corrected(target.using(finer))
            simulator = _simulator(effects, target, random, _FINER)
        anchor = posterior.arguments(target.mode.point)
        run = self._sample(target.using(simulator), seeds, walks=is_rough)
        accurate = replace(posterior, likelihood=by_quadrature(effects, anchor, accurate=True))
        run = replace(run, posterior=accurate, nodes=simulator.lattice.nodes)
        if "showreffects" not in self._options:
            return run
        return replace(run, effects=self._drawn_effects(effects, anchor, run.values, random))

    def _drawn_effects(
        self, effects: PanelEffects, anchor: Floats, values: Floats, random: np.random.Generator
    ) -> Floats:
        out, arguments = self._session.out, effects.arguments(np.concatenate(values))
        placer = by_quadrature(effects, anchor)
        drawn = np.empty((len(arguments), effects.dimensions * effects.groups.count))
        with Progress(out.is_terminal and not out.quiet, "Effects", len(drawn)) as progress:
            for row, b in zip(drawn, arguments, strict=True):
                row[:] = effects.draw(b, placer.at(b).placement, random).T.ravel()
                progress.advance()
        return drawn.reshape(*values.shape[:2], -1)


def _simulator(
    effects: PanelEffects, target: Target, random: np.random.Generator, fineness: int = 1
) -> SimulatedEffects:
    arguments = target.posterior.arguments
    probes = arguments(likely_points(target, _PROBES, random))
    simulator = best_simulator(effects, arguments(target.mode.point), probes, random, fineness)
    # With equal shifts, the errors of like panels would add up.
    return simulator.shifted(random.random(simulator.shifts.shape))
