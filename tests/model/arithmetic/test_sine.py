import numpy as np
from tripcore.model.arithmetic.sine import components


def test_every_angle_is_within_the_tables_stated_error():
    angle = np.arange(-32768, 32768)
    x, y = components(np.int64(2**16), angle)
    assert np.abs(x - 2**16 * np.cos(angle * np.pi / 32768)).max() < 2.2
    assert np.abs(y - 2**16 * np.sin(angle * np.pi / 32768)).max() < 2.2
