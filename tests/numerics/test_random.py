"""Figures with few digits or 17 are from Stata's logs; the rest from a separate program."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pystatml.errors import StataError
from pystatml.numerics.random import RandomStream

KINDS = ["mt64", "kiss32"]


def integers(stream, low, high, count):
    return stream.integers(np.full(count, float(low)), np.full(count, float(high)))


def summary(values):
    return [values.mean(), values.std(ddof=1), values.min(), values.max()]


def as_float(values):
    return values.astype(np.float32).astype(np.float64)


@pytest.mark.parametrize(
    "seed, expected",
    [
        (123456789, [588342137, 2762611733, 2395740038, 2554989049]),
        (12345, [1327600188, 2943030208, 548817238, 190124336]),
        (123, [3917199030, 32406386, 1206279392, 1799163410]),
        (1, [2869833700, 3985562440, 2080831806, 3780325240]),
    ],
)
def test_kiss32_outputs(seed, expected):
    assert_array_equal(
        RandomStream("kiss32", seed).uniforms(10000)[[0, 1, 2, -1]] * 2**32, expected
    )


def test_kiss32_state_after_seeding():
    words = (611258685, 3292481061, 1151628459, 2898123069)
    assert RandomStream("kiss32", 12345).state == "X" + "".join(f"{word:08x}" for word in words)


def test_mt64_outputs():
    outputs = [6435547048506935310, 4923172384746461813, 13513797969445696817]
    expected = [((output >> 12) + 0.5) / 2**52 for output in outputs]
    assert_array_equal(RandomStream().uniforms(10000)[[0, 1, -1]], expected)


@pytest.mark.parametrize(
    "seed, printed",
    [
        (123456789, ".348871704556195 .266885709753138 .1366463 .0285569 .8689333 .3508549"),
        (472195, ".713028143573182"),
        (123, ".31320017867847072 .55597911939485856 .93828510817776889"),
        (0, ".15979336337046079"),
        (2147483647, ".16803268731662413"),
        (42, ".75515553 .63903139 .7521452 .13627268 .90326897"),
    ],
)
def test_mt64_uniforms_print_as_in_stata(seed, printed):
    stream = RandomStream("mt64", seed)
    for text in printed.split():
        assert f"{stream.uniforms(1)[0]:.{len(text) - 1}f}" == "0" + text


def test_uniforms_then_integers_in_one_stream():
    stream = RandomStream("mt64", 98034)
    first = summary(as_float(stream.uniforms(10000)))
    assert_allclose(first, [0.5004244, 0.2865088, 0.0000502, 0.999969], atol=6e-8)
    assert_allclose(summary(1 + stream.uniforms(10000))[:2], [1.495698, 0.2887136], rtol=4e-7)
    assert_allclose(summary(integers(stream, 0, 100, 10000))[:2], [49.9804, 29.19094], rtol=2e-7)


def test_dice():
    assert_array_equal(integers(RandomStream("mt64", 123), 1, 6, 8), [3, 5, 6, 2, 2, 3, 4, 3])


def test_uniforms_normals_and_integers_in_one_stream():
    stream = RandomStream("mt64", 42)
    stream.uniforms(5)
    expected = [10.054983, 15.793657, 9.6134466, 9.81184, 10.275975]
    assert_allclose(10 + 2 * stream.normals(5), expected, rtol=1e-7)
    assert_array_equal(integers(stream, 1, 6, 5), [6, 2, 4, 1, 2])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("low, high", [(0, 1), (-3, 4), (-(2**53), 2**53), (0, 10**12)])
def test_integers_spread_evenly(kind, low, high):
    drawn = integers(RandomStream(kind), low, high, 20000)
    assert low <= drawn.min() and drawn.max() <= high
    assert_array_equal(drawn, np.floor(drawn))
    assert abs(drawn.mean() - (low + high) / 2) < 0.015 * (high - low)


def test_integers_with_odd_limits():
    low, high = np.array([[2, np.nan, 0, 5, 3.2], [1, 3, 1e300, 5, 3.9]])
    assert_array_equal(RandomStream().integers(low, high), [np.nan, np.nan, np.nan, 5, 3])


@pytest.mark.parametrize(
    "kind, seed, expected, used",
    [
        ("mt64", 123456789, [2.02558782275, 1.042631124496, 0.297712359434, 0.256496608319], 31094),
        ("mt64", 12345, [0.959199983796, -0.001805031926, 0.544077050196, -0.394345172844], 30990),
        (
            "kiss32",
            123456789,
            [-0.440878655316, 0.944404853712, 1.112014630912, 1.573189260621],
            41076,
        ),
        (
            "kiss32",
            12345,
            [-0.958083324642, -0.290727457599, 0.845201959008, 0.243082641372],
            41104,
        ),
    ],
)
def test_normals_and_the_uniforms_they_use(kind, seed, expected, used):
    stream, twin = RandomStream(kind, seed), RandomStream(kind, seed)
    assert_allclose(stream.normals(10000)[[0, 1, 2, -1]], expected, atol=1e-12, rtol=0)
    twin.uniforms(used)
    assert stream.state == twin.state


def test_normals_in_stata_logs():
    expected = [0.49076766015195739, -1.40508199783209720, -0.20405061420033568]
    assert_allclose(RandomStream("mt64", 123).normals(3), expected, atol=2e-15, rtol=0)
    expected = [8.83927, -0.0222647, -0.1993514, -1.88602, -6.910483]
    assert_allclose(5 * RandomStream("kiss32", 54321).normals(5), expected, rtol=3e-6)


def test_a_million_kiss32_normals():
    samples = as_float(np.exp(RandomStream("kiss32").normals(1_000_000))).reshape(-1, 100)
    means, variances = samples.mean(axis=1), samples.var(axis=1, ddof=1)
    extremes = summary(means)[2:] + summary(variances)[2:]
    assert_allclose(extremes, [1.061809, 2.991108, 0.6348574, 110.893], rtol=5e-7)
    # About one draw in a million is known to differ from Stata's, which moves the moments.
    moments = summary(means)[:2] + summary(variances)[:2]
    assert_allclose(moments, [1.644006, 0.2133008, 4.568202, 3.984818], rtol=2e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_state_pickle_and_copy_resume_the_sequence(kind):
    stream, restored = RandomStream(kind, 7), RandomStream(kind)
    stream.normals(500)
    restored.state = stream.state
    others = [restored, pickle.loads(pickle.dumps(stream)), copy.copy(stream)]
    expected = stream.uniforms(700)
    for other in others:
        assert other.kind == kind
        assert_array_equal(other.uniforms(700), expected)


@pytest.mark.parametrize(
    "text",
    ["", "X", "Xzz", "123", RandomStream("kiss32").state, "X" + "0" * 5008, "X" + "f" * 5008],
    ids=range(7),
)
def test_a_bad_state_is_refused_and_changes_nothing(text):
    stream = RandomStream()
    with pytest.raises(StataError, match="invalid random-number state"):
        stream.state = text
    assert stream.state == RandomStream().state


@pytest.mark.parametrize("kind, seed", [("mt64", -1), ("kiss32", 2**31), ("mt64s", 1)])
def test_a_bad_seed_or_generator_is_refused(kind, seed):
    with pytest.raises(StataError) as failure:
        RandomStream(kind, seed)
    assert failure.value.rc == 198
