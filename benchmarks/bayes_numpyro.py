"""NumPyro's side of bayes.py. It runs in an environment that has only NumPyro."""

from __future__ import annotations

import json
import os
import sys
import time

import numpy as np


def main(path: str, warmup: int, draws: int) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions
    from numpyro.diagnostics import effective_sample_size
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()
    data = np.load(path)
    x, job, panel = data["x"], data["job"], data["panel"]

    def model() -> None:
        b = numpyro.sample("b", distributions.Normal(0, 100).expand([2, x.shape[1]]))
        variances = numpyro.sample("variances", distributions.InverseGamma(0.01, 0.01).expand([2]))
        v = numpyro.sample("v", distributions.Normal().expand([panel.max() + 1, 2]))
        first, third = (x @ b.T + (v * jnp.sqrt(variances))[panel]).T
        # Written out, this is faster than NumPyro's Categorical.
        chosen = first * (job == 0) + third * (job == 2)
        numpyro.factor("job", jnp.sum(chosen - jnp.log(1 + jnp.exp(first) + jnp.exp(third))))

    start = time.process_time()
    # The coefficients are strongly correlated: a diagonal mass would be unfair to NUTS.
    sampler = NUTS(model, dense_mass=[("b", "variances")])
    chain = MCMC(sampler, num_warmup=warmup, num_samples=draws, progress_bar=False)
    chain.run(jax.random.PRNGKey(1), extra_fields=("num_steps",))
    found = chain.get_samples()
    values = np.column_stack([np.reshape(found["b"], (draws, -1)), found["variances"]])
    seconds = time.process_time() - start
    least = effective_sample_size(values[None]).min()
    steps = np.mean(chain.get_extra_fields()["num_steps"])
    means = values.mean(axis=0).tolist()
    print(
        json.dumps({"seconds": seconds, "ess": float(least), "means": means, "steps": float(steps)})
    )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
