import numpy as np
import pytest

from miapp.acquisition.buffer import RingBuffer


@pytest.mark.parametrize("seed", range(10))
def test_the_ring_holds_what_a_plain_array_would(seed):
    rng = np.random.default_rng(seed)
    capacity = int(rng.integers(1, 50))
    ring, everything = RingBuffer(3, capacity), np.empty((3, 0), np.float32)
    for _ in range(100):
        chunk = rng.standard_normal((3, rng.integers(0, 2 * capacity + 1)), np.float32)
        ring.append(chunk, everything.shape[1] + np.arange(chunk.shape[1]))
        everything = np.hstack([everything, chunk])
        total = everything.shape[1]
        start, stop = sorted(rng.integers(max(0, total - capacity), total + 1, 2))
        np.testing.assert_array_equal(ring.samples(start, stop), everything[:, start:stop])
        np.testing.assert_array_equal(ring.times(start, stop), np.arange(start, stop))
        np.testing.assert_array_equal(ring.latest(99)[0], everything[:, -capacity:])
        for outside in ((total - capacity - 1, total), (total, total + 1)):
            with pytest.raises(IndexError):
                ring.samples(*outside)
