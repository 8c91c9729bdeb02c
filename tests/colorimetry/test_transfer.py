import colour
import numpy as np
import pytest

from broadcastcs import ArrayConverter
from broadcastcs.colorimetry.transfer import TRANSFERS

LIGHT = np.linspace(0, 1, 3000).reshape(-1, 3)


@pytest.mark.parametrize(
    ("name", "published", "tolerance"),
    [
        ("bt709", colour.models.oetf_BT709, 3e-4),  # The printed constants are rounded.
        ("smpte170m", colour.models.oetf_BT601, 3e-4),
        ("240m", colour.models.oetf_SMPTE240M, 1e-4),
        ("srgb", colour.models.eotf_inverse_sRGB, 1e-12),
        ("gamma24", colour.models.eotf_inverse_BT1886, 1e-12),
        ("gamma22", lambda light: light ** (1 / 2.2), 1e-12),
        ("gamma28", lambda light: light ** (1 / 2.8), 1e-12),
    ],
)
def test_function_is_the_published_one_in_both_directions(name, published, tolerance):
    encode = ArrayConverter(from_="bt709", in_transfer="linear", transfer=name)
    decode = ArrayConverter(from_="bt709", in_transfer=name, transfer="linear")
    np.testing.assert_allclose(encode(LIGHT), published(LIGHT), atol=tolerance, rtol=0)
    np.testing.assert_allclose(decode(published(LIGHT)), LIGHT, atol=tolerance, rtol=0)


@pytest.mark.parametrize("transfer", [each for each in TRANSFERS if each.function], ids=str)
def test_function_is_continuous_mirrored_and_continued(transfer):
    function = transfer.function
    around_knee = function.from_linear(np.array([function.knee * (1 - 1e-12), function.knee]))
    assert around_knee[0] == pytest.approx(around_knee[1], abs=1e-7)
    light = np.linspace(-2, 2, 401)
    signal = function.from_linear(light)
    np.testing.assert_allclose(signal, -signal[::-1], atol=1e-12)
    assert (np.diff(signal) > 0).all()
    np.testing.assert_allclose(function.to_linear(signal), light, atol=1e-9)
