import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import seeded
from wepinns.volumes.patches import Patches


def ball(z):
    return ((z[..., :-1] - 0.3).norm(dim=-1, keepdim=True) < 0.1).double()


@given(st.lists(st.booleans(), min_size=1, max_size=3), st.floats(0, 1), st.integers(0, 10**6))
def test_patches_have_real_cells_that_cross_only_periodic_sides(periodic, progress, seed):
    shape = [1] * len(periodic) + [0.5]
    cells = Patches(2, 3, 5)(periodic, seeded(seed))(ball, shape, progress).cells
    closed = ~torch.tensor([*periodic, False])
    assert len(cells) == 5 * 2 ** len(periodic) * 3
    assert (cells.measure > 0).all()
    assert cells.lower[:, closed].min() >= 0
    assert (cells.upper[:, :-1][:, closed[:-1]] <= 1).all()


def test_patches_gather_at_a_front_yet_reach_every_side_and_pass_the_end():
    cells = Patches(1, 1, 2000)([False, False], seeded())(ball, [1, 1, 0.5], 1.0).cells
    centres = (cells.lower + cells.upper)[:, :2] / 2
    assert 0.7 < ((centres - 0.3).norm(dim=1) < 0.2).double().mean() < 0.95
    assert cells.lower.amin(0).tolist() == [0, 0, 0]
    assert cells.upper.amax(0).tolist() == [1, 1, 1.05]


def test_training_starts_with_the_early_times():
    assert (
        Patches(1, 1, 100)([False], seeded())(ball, [1, 0.5], 0.0).cells.upper[:, -1].max() < 0.11
    )


def test_patches_in_a_long_channel_are_as_wide_as_they_are_long():
    cells = Patches(1, 1, 500)([True, True], seeded())(ball, [1, 0.25, 0.5], 1.0).cells
    length, width, _ = (cells.upper - cells.lower).log().mean(0).exp()
    assert 0.95 < length / (0.25 * width) < 1.05
