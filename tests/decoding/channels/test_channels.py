import numpy as np
import pytest

from miapp.decoding.channels.spatial_filter import build_spatial_filter, wanted_channels
from miapp.decoding.model import train
from miapp.decoding.recipe import Recipe
from miapp.eeg.channels import SENSORIMOTOR
from tests.decoding.synthetic import CAP, make_trials

RIM = ("Fp1", "Fp2", "F7", "F8", "T7", "T8", "P7", "P8", "O1", "O2", "Oz", "AF3", "AF4")


def test_a_dense_cap_is_narrowed_to_the_sensorimotor_strip():
    assert wanted_channels("auto", RIM + SENSORIMOTOR) == list(SENSORIMOTOR)
    strip = ["FC5", "FC1", "FC2", "FC6", "C3", "Cz", "C4", "CP5", "CP1", "CP2", "CP6"]
    assert not set(strip) - set(wanted_channels("auto", [*RIM, *strip]))
    assert "Fp1" not in wanted_channels("auto", [*RIM, *strip])
    assert wanted_channels("auto", CAP) == list(CAP)


def test_a_laplacian_subtracts_the_four_nearest():
    spatial_filter, notes = build_spatial_filter(["C3"], SENSORIMOTOR, "laplacian")
    weights = dict(zip(spatial_filter.inputs, spatial_filter.weights[0], strict=True))
    assert weights == {"C3": 1, "FC3": -0.25, "C5": -0.25, "C1": -0.25, "CP3": -0.25}
    assert not notes


def test_unnamed_channels_get_an_average_reference():
    spatial_filter, (note,) = build_spatial_filter(list("abcdef"), list("abcdef"), "laplacian")
    data = np.random.default_rng(0).standard_normal((6, 9))
    np.testing.assert_allclose(spatial_filter.apply(data), data - data.mean(axis=0))
    assert "average" in note


@pytest.mark.parametrize(
    ("channels", "stand_ins"),
    [(("C1", "C2", "Oz", "Fpz"), {"C1", "C2"}), (("w", "x", "y", "z"), {"w", "x"})],
)
def test_ctws_names_its_stand_in_reference_channels(channels, stand_ins):
    (note,) = train(make_trials(channels=channels), Recipe("ctws-csp")).notes
    assert set(note.replace(",", "").split()) & set(channels) == stand_ins
