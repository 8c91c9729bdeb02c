"""Colour maths in float64. Every matrix is derived from chromaticities and luma weights."""

# The names that other folders use most.
from broadcastcs.colorimetry.arrays import Floats as Floats
from broadcastcs.colorimetry.encodings import ENCODINGS as ENCODINGS
from broadcastcs.colorimetry.encodings import Encoding as Encoding
from broadcastcs.colorimetry.primaries import PRIMARIES as PRIMARIES
from broadcastcs.colorimetry.primaries import Primaries as Primaries
from broadcastcs.colorimetry.systems import SYSTEMS as SYSTEMS
from broadcastcs.colorimetry.systems import Colour as Colour
from broadcastcs.colorimetry.systems import usual_ycbcr as usual_ycbcr
from broadcastcs.colorimetry.transfer import TRANSFERS as TRANSFERS
from broadcastcs.colorimetry.transfer import Light as Light
from broadcastcs.colorimetry.transfer import Transfer as Transfer
from broadcastcs.colorimetry.transfer import TransferFunction as TransferFunction
