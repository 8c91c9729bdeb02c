"""The 35 matrices printed in Alan Roberts and Adrian Ford's 1994 colour FAQ, against ours."""

import numpy as np
import pytest

from broadcastcs import ArrayConverter
from broadcastcs.colorimetry.primaries import PRIMARIES

TOLERANCE = 0.0035

# (from, to): the figures as printed. "240m-wide" has the primaries of the FAQ's section 6.6.
PRINTED = {
    ("ebu", "xyz"): ".431 .342 .178  .222 .707 .071  .020 .130 .939",
    ("xyz", "ebu"): "3.063 -1.393 -.476  -.969 1.876 .042  .068 -.229 1.069",
    ("rgb", "yuv"): ".299 .587 .114  -.147 -.289 .436  .615 -.515 -.100",
    ("yuv", "rgb"): "1 0 1.140  1 -.396 -.581  1 2.029 0",
    ("bt709", "ebu"): ".9578 .0422 0  0 1 0  0 .0118 .9882",
    ("ebu", "bt709"): "1.0440 -.0440 0  0 1 0  0 -.0119 1.0119",
    ("ntsc1953", "xyz"): ".607 .174 .200  .299 .587 .114  0 .066 1.116",
    ("xyz", "ntsc1953"): "1.910 -.532 -.288  -.985 1.999 -.028  .058 -.118 .898",
    ("rgb", "yiq"): ".299 .587 .114  .596 -.274 .322  .212 -.523 -.311",
    ("yiq", "rgb"): "1 .956 .621  1 -.272 -.647  1 -1.105 1.702",
    ("yuv", "yiq"): "1 0 0  0 -.547 .843  0 .831 .547",
    ("ebu", "ntsc1953"): ".6984 .2388 .0319  .0193 1.0727 -.0596  .0169 .0525 .8450",
    ("ntsc1953", "ebu"): "1.4425 -.3173 -.0769  -.0275 .9350 .0670  -.0272 -.0518 1.1081",
    ("bt709", "ntsc1953"): ".6698 .2678 .0323  .0185 1.0742 -.0603  .0162 .0432 .8551",
    ("ntsc1953", "bt709"): "1.5073 -.3725 -.0832  -.0275 .9350 .0670  -.0272 -.0401 1.1677",
    ("smpte-c", "xyz"): ".3935 .3653 .1916  .2124 .7011 .0866  .0187 .1119 .9582",
    ("xyz", "smpte-c"): "3.5058 -1.7397 -.5440  -1.0690 1.9778 .0352  .0563 -.1970 1.0501",
    ("ebu", "smpte-c"): "1.1123 -.1024 -.0099  -.0205 1.0370 -.0165  .0017 .0161 .9822",
    ("smpte-c", "ebu"): ".9007 .0888 .0105  .0178 .9658 .0164  -.0019 -.0160 1.0178",
    ("bt709", "smpte-c"): "1.0654 -.0554 -.0010  -.0196 1.0364 -.0167  .0016 .0044 .9940",
    ("smpte-c", "bt709"): ".9395 .0502 .0103  .0178 .9658 .0164  -.0016 -.0044 1.0060",
    ("rgb", "ycbcr601"): ".299 .587 .114  -.169 -.331 .500  .500 -.419 -.081",
    ("ycbcr601", "rgb"): "1 0 1.403  1 -.344 -.714  1 1.773 0",
    ("bt709", "xyz"): ".412 .358 .180  .213 .715 .072  .019 .119 .950",
    ("xyz", "bt709"): "3.241 -1.537 -.499  -.969 1.876 .042  .056 -.204 1.057",
    ("rgb", "ycbcr709"): ".2215 .7154 .0721  -.1145 -.3855 .5000  .5016 -.4556 -.0459",
    ("ycbcr709", "rgb"): "1 0 1.5701  1 -.1870 -.4664  1 -1.8556 0",
    ("240m-wide", "xyz"): ".567 .190 .193  .279 .643 .077  0 .073 1.016",
    ("xyz", "240m-wide"): "2.042 -.565 -.345  -.894 1.815 .032  .064 -.129 .912",
    ("rgb", "ypbpr240m"): ".2122 .7013 .0865  -.1162 -.3838 .5000  .5000 -.4451 -.0549",
    ("ypbpr240m", "rgb"): "1 0 1.5756  1 -.2253 .5000  1 1.8270 0",
    ("ebu", "240m-wide"): ".7466 .2534 0  .0187 .9813 0  .0185 .0575 .9240",
    ("240m-wide", "ebu"): "1.3481 -.3481 0  -.0257 1.0257 0  -.0254 -.0568 1.0822",
    ("bt709", "240m-wide"): ".7151 .2849 0  .0179 .9821 0  .0177 .0472 .9350",
    ("240m-wide", "bt709"): "1.4086 -.4086 0  -.0257 1.0457 0  -.0254 -.0440 1.0695",
}
# (row, column): the right figure
MISPRINTS = {
    ("bt709", "ebu"): {(2, 1): -0.0119, (2, 2): 1.0119},
    ("ebu", "bt709"): {(2, 1): 0.0118, (2, 2): 0.9882},
    ("rgb", "yiq"): {(1, 2): -0.321, (2, 2): 0.311},
    ("yuv", "yiq"): {(1, 1): -0.5446, (1, 2): 0.8387, (2, 1): 0.8387, (2, 2): 0.5446},
    ("ntsc1953", "ebu"): {(2, 2): 1.181},
    ("bt709", "smpte-c"): {(0, 2): -0.0100},
    ("rgb", "ycbcr709"): {(0, 0): 0.2126, (0, 2): 0.0722, (2, 0): 0.5},
    ("ycbcr709", "rgb"): {(0, 2): 1.5748, (1, 2): -0.4681, (2, 1): 1.8556},
    ("xyz", "240m-wide"): {(2, 2): 0.982},
    ("ypbpr240m", "rgb"): {(1, 2): -0.4766},
    ("240m-wide", "bt709"): {(1, 1): 1.0257},
}


def printed(pair):
    return np.array(PRINTED[pair].split(), float).reshape(3, 3)


def derived(source, target):
    if "xyz" in (source, target):
        return PRIMARIES[source].to_xyz() if target == "xyz" else PRIMARIES[target].from_xyz()
    if "rgb" in (source, target) or source == "yuv":
        converter = ArrayConverter(from_="ebu", in_encoding=source, encoding=target)
    else:
        linear = {"in_transfer": "linear", "transfer": "linear"}
        converter = ArrayConverter(from_=source, to=target, adapt="none", **linear)
    return converter(np.eye(3)).T


@pytest.mark.parametrize("pair", PRINTED, ids="-to-".join)
def test_matrix_is_the_printed_one_once_corrected(pair):
    expected = printed(pair)
    for place, figure in MISPRINTS.get(pair, {}).items():
        expected[place] = figure
    np.testing.assert_allclose(derived(*pair), expected, atol=TOLERANCE, rtol=0)


def test_exactly_the_known_eleven_of_35_are_misprinted():
    wrong = {pair for pair in PRINTED if np.abs(derived(*pair) - printed(pair)).max() > TOLERANCE}
    assert (len(PRINTED), len(wrong)) == (35, 11)
    assert wrong == set(MISPRINTS)
