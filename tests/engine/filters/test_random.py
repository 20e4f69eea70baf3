import numpy as np
import pytest

from gridahead.engine.filters.random import bits, normals, seeded, sign, uniform


def splitmix64(state):
    while True:
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


@pytest.mark.parametrize("seed", [0, 1234567, 2**64 - 1, -5])
def test_bits_are_those_of_splitmix64_in_exact_integers(seed):
    generator, reference = seeded(seed), splitmix64(seed)
    assert [bits(generator) for _ in range(50)] == [next(reference) for _ in range(50)]


def test_a_copy_of_the_state_goes_on_with_the_same_numbers():
    generator = seeded(7)
    first = normals(generator, 5)
    saved = generator.copy()
    second = normals(generator, 5)
    assert np.array_equal(normals(saved, 5), second)
    assert not np.isin(first, second).any()


def test_uniform_numbers_fill_the_unit_interval_evenly():
    generator = seeded(1)
    counts, _ = np.histogram([uniform(generator) for _ in range(20_000)], 10, (0, 1))
    assert counts.sum() == 20_000
    assert counts == pytest.approx(2000, rel=0.08)


def test_signs_are_even():
    generator = seeded(2)
    signs = [sign(generator) for _ in range(10_000)]
    assert set(signs) == {-1, 1}
    assert abs(np.mean(signs)) < 0.03


def test_normals_are_standard_and_uncorrelated():
    draws = normals(seeded(3), 200_001)
    assert [np.mean(draws**k) for k in (1, 2, 3, 4)] == pytest.approx([0, 1, 0, 3], abs=0.05)
    assert abs(np.mean(draws[1:] * draws[:-1])) < 0.01
