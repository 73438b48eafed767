"""Halton points as an array."""

from libc.stdint cimport int64_t

from halton cimport fill_halton


def halton(double[::1] out, int64_t prime, int64_t first_index):
    with nogil:
        fill_halton(&out[0], prime, first_index, out.shape[0])
