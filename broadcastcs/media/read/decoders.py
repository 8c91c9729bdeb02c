"""Chooses a video stream's decoder."""

import av

# Matroska stores their alpha beside each frame, and libav's own decoders pass over it.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


def decoder_for(video: av.VideoStream) -> av.VideoCodecContext:
    context = video.codec_context
    has_alpha = any(k.lower() == "alpha_mode" and v == "1" for k, v in video.metadata.items())
    name = _ALPHA_DECODERS.get(context.name)
    if not (has_alpha and name and name in av.codecs_available):
        return context
    decoder = av.CodecContext.create(name, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options, decoder.thread_count = dict(context.options), context.thread_count
    return decoder
