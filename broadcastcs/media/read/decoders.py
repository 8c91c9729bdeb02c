"""Chooses a video stream's decoder."""

from collections.abc import Callable
from typing import Any

import av

# Matroska stores their alpha beside each frame, and libav's own decoders pass over it.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
_ALPHA_ID = (1).to_bytes(8)  # libav puts an addition's BlockAddID before its bytes.


def holds_alpha(video: av.VideoStream, packet: "av.Packet[Any]") -> bool:
    """mkvmerge keeps the alpha of VP8 and VP9, but drops the track's flag for it."""
    is_possible = video.codec_context.name in _ALPHA_DECODERS or _is_flagged(video)
    if not (is_possible and packet.has_sidedata("matroska_block_additional")):
        return False
    addition: Any = packet.get_sidedata("matroska_block_additional")
    return bytes(addition).startswith(_ALPHA_ID)


def _is_flagged(video: av.VideoStream) -> bool:
    return any(k.lower() == "alpha_mode" and v == "1" for k, v in video.metadata.items())


def decoder_for(
    video: av.VideoStream, first_packets: Callable[[], list["av.Packet[Any]"]]
) -> av.VideoCodecContext:
    context = video.codec_context
    name = _ALPHA_DECODERS.get(context.name)
    if not (name and name in av.codecs_available):
        return context
    if not (_is_flagged(video) or any(holds_alpha(video, each) for each in first_packets())):
        return context
    decoder = av.CodecContext.create(name, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options, decoder.thread_count = dict(context.options), context.thread_count
    return decoder
