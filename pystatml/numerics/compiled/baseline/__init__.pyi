# The stubs of this folder serve the AVX2 build too. A module cannot be named as a type, so each
# has a class here, which is what `kernels.load` is declared to return.

from . import (
    bivariate_normal,
    class_logits,
    ghk,
    logit_tree,
    mixed_logit,
    mvnp,
    normal,
    permutation_sums,
    points,
    random_effects,
)

class BivariateNormalKernel:
    evaluate = staticmethod(bivariate_normal.evaluate)

class ClassLogitsKernel:
    ChoiceSets = class_logits.ChoiceSets

class GhkKernel:
    Points = ghk.Points
    Simulator = ghk.Simulator

class LogitTreeKernel:
    Tree = logit_tree.Tree

class MixedLogitKernel:
    Draws = mixed_logit.Draws
    Simulator = mixed_logit.Simulator

class MvnpKernel:
    Block = mvnp.Block

class NormalKernel:
    cdf = normal.cdf
    log_cdf = normal.log_cdf
    density = normal.density
    quantile = normal.quantile
    mills_ratio = normal.mills_ratio

class PermutationSumsKernel:
    Lattice = permutation_sums.Lattice
    sum_all = staticmethod(permutation_sums.sum_all)

class PointsKernel:
    halton = staticmethod(points.halton)

class RandomEffectsKernel:
    Grid = random_effects.Grid
    Integrand = random_effects.Integrand
    Derivatives = random_effects.Derivatives
    log_integrals = staticmethod(random_effects.log_integrals)
    moments = staticmethod(random_effects.moments)
    adapt = staticmethod(random_effects.adapt)
    marginal_probabilities = staticmethod(random_effects.marginal_probabilities)
