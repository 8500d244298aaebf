import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import built_in, seeded
from wepinns import InputError
from wepinns.volumes.boxes import Volumes
from wepinns.volumes.quadrature import Quadrature
from wepinns.volumes.rules import gauss
from wepinns.volumes.samplers import Cartesian, Lattice, Multiscale, RandomPartition
from wepinns.volumes.triangles import in_the_open

PARTITIONS = [Lattice(4, 3, overrun=0), Cartesian(4, 3), RandomPartition(4, 3)]
periodics = st.lists(st.booleans(), min_size=1, max_size=3)
seeds = st.integers(0, 10**6)


@given(st.sampled_from(PARTITIONS), periodics, seeds)
def test_a_partition_fills_the_unit_cube(sampler, periodic, seed):
    cells = sampler(periodic, seeded(seed)).cells
    assert len(cells) == 4 ** len(periodic) * 3
    assert (cells.measure > 0).all()
    assert cells.measure.sum() == pytest.approx(1)


@given(st.sampled_from([*PARTITIONS, Multiscale(9, 0.05, 0.5)]), periodics, seeds)
def test_faces_obey_the_divergence_theorem(sampler, periodic, seed):
    volumes, quadrature = sampler(periodic, seeded(seed)), Quadrature(gauss(2))
    faces, cells = (quadrature(boxes, None, None) for boxes in (volumes.faces, volumes.cells))
    along_normal = faces.points[:, torch.arange(len(faces.owner)), volumes.normal[faces.owner]]
    outflow = volumes.net_outflow(faces.integrate(along_normal[None] ** 3))
    torch.testing.assert_close(outflow, cells.integrate(3 * cells.points.square().sum(-1)[None]))


@given(seeds)
def test_multiscale_boxes_stay_inside_and_reach_the_start(seed):
    cells = Multiscale(500, 0.02, 0.5)([False], seeded(seed)).cells
    assert cells.lower.min() == 0
    assert cells.upper.max() == 1
    assert (cells.lower[:, -1] == 0).any()
    assert 0.01 <= (cells.upper - cells.lower).min() < (cells.upper - cells.lower).max() <= 0.5


def test_two_lattices_share_no_line_but_the_start_on_a_periodic_domain():
    first, second = (Lattice(8, 4)([True], seeded(seed)).faces.upper for seed in (0, 1))
    assert set(first.flatten().tolist()) & set(second.flatten().tolist()) == {0}
    assert first[:, -1].max() > 1


def test_too_many_volumes_are_refused_before_they_are_allocated():
    with pytest.raises(InputError, match="limit"):
        Lattice(2000, 2000)([False] * 3, seeded())


def test_a_lattice_cut_at_a_place_has_a_face_there_and_still_fills_the_box():
    lattice = Lattice(9, 4, overrun=0)([False], seeded())
    cut = lattice.cut_at(torch.tensor([0.001, 0.37, 0.8], dtype=torch.float64))
    assert {0.37, 0.8, *lattice.faces.lower[:, 0].tolist()} <= set(cut.faces.lower[:, 0].tolist())
    assert cut.cells.measure.min() > 0
    assert cut.cells.measure.sum() == pytest.approx(1)


def test_patches_that_touch_a_body_are_left_out():
    x = torch.tensor([[0, 0.05, 0.1], [0.15, 0.2, 0.25], [0.5, 0.6, 0.7]], dtype=torch.float64)
    y = torch.tensor([[0, 0.1, 0.3], [0.1, 0.2, 0.3], [0.5, 0.9, 1]], dtype=torch.float64)
    step = built_in("forward_step")
    kept = in_the_open(step, Volumes.lattices([x, y, x]))
    assert kept.cells.lower.equal(Volumes.lattices([x[::2], y[::2], x[::2]]).cells.lower)
    assert in_the_open(step, Volumes.lattices([x[1:2], y[1:2], x[1:2]])) is None
