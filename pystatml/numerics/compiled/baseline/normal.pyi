from pystatml.numerics.arrays import Elementwise

cdf: Elementwise
log_cdf: Elementwise
density: Elementwise
quantile: Elementwise
mills_ratio: Elementwise
