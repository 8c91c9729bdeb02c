"""Opens an input with libav, so that it can reach nothing else and ask for no huge picture."""

import re
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from broadcastcs.errors import InputError
from broadcastcs.media.libav import LENIENT_TAGS, Messages, captured_log, reason
from broadcastcs.media.read.sequence_source import IMAGE_SUFFIX
from broadcastcs.media.streams import Reader
from broadcastcs.picture import check_size

# Only formats that stand alone: a playlist or a concat script could open other files or addresses.
_DEMUXERS = (
    "mov,matroska,mxf,mpegts,mpeg,avi,dv,nut,ivf,flv,asf,ogg,gxf,lxf,wtv,rm,"
    "h264,hevc,mpegvideo,m4v,vc1,obu,av1,dnxhd,dirac,mjpeg,gif,apng,"
    "png_pipe,dpx_pipe,tiff_pipe,jpeg_pipe,j2k_pipe,bmp_pipe,ppm_pipe,pgm_pipe,sgi_pipe,exr_pipe"
)
# Opening decodes a frame. Anything larger than 8K waits until its size has been checked.
_PIXELS_UNCHECKED = 8192 * 4608
_PATIENT_PROBE = {"probesize": "200M", "analyzeduration": "60M"}  # bytes; microseconds
_DECODER_PADDING = 128


def open_input(
    name: str, origin: Path | Reader, demuxer: str | None
) -> tuple[InputContainer, av.VideoStream]:
    """The container, and its picture's stream."""
    container, messages = _open(name, origin, demuxer, {})
    try:
        unready = (each for each in container.streams.audio if each.codec_context is not None)
        if isinstance(origin, Path) and any(not each.codec_context.sample_rate for each in unready):
            container.close()  # A broadcast's audio may start late.
            container, messages = _open(name, origin, demuxer, _PATIENT_PROBE)
        video = _main_video(name, container)
        context = video.codec_context
        sizes = [(context.width, context.height)] * bool(context.width) + refused_sizes(
            name, messages
        )
        for size in sizes:
            check_size(name, *size)
        padded = ((w + _DECODER_PADDING) * (h + _DECODER_PADDING) for w, h in sizes)
        context.options = {"max_pixels": str(max([_PIXELS_UNCHECKED, *padded]))}
    except BaseException:
        container.close()
        raise
    return container, video


def refused_sizes(name: str, messages: Messages) -> list[tuple[int, int]]:
    """The sizes that libav would not allocate. Raises if any is over our own limit."""
    found = (re.search(r"Picture size (\d+)x(\d+)", text) for _, _, text in messages)
    sizes = [(int(match[1]), int(match[2])) for match in found if match and int(match[1])]
    for size in sizes:
        check_size(name, *size)
    return sizes


def _open(
    name: str, origin: Path | Reader, demuxer: str | None, more: dict[str, str]
) -> tuple[InputContainer, Messages]:
    is_path = isinstance(origin, Path)
    options = {
        "format_whitelist": _DEMUXERS,
        "protocol_whitelist": "file" if is_path else "none",
    }
    if isinstance(origin, Path) and not demuxer and re.fullmatch(IMAGE_SUFFIX, origin.suffix, re.I):
        demuxer = "image2"  # alone, so that a % in its name is only a character
        options |= {"format_whitelist": demuxer, "pattern_type": "none"}
    with captured_log() as messages:
        try:
            container: InputContainer = av.open(
                str(origin) if is_path else origin,
                "r",
                format=demuxer,
                options={"max_pixels": str(_PIXELS_UNCHECKED)},
                container_options=options | more,
                buffer_size=1 << 18,
                **LENIENT_TAGS,
            )
        except (av.FFmpegError, OSError) as error:
            refused_sizes(name, messages)
            if any("not on whitelist" in text for _, _, text in messages):
                raise InputError(
                    f"{name} is audio alone, a playlist or another kind of file that broadcastcs "
                    "does not open. Name a video file that stands alone."
                ) from None
            raise InputError(
                f"{name} is not a video that broadcastcs can open ({reason(error, messages)}). "
                "Check that it is whole; for raw frames, give --in-size and --in-pix-fmt."
            ) from None
    return container, messages


def _main_video(name: str, container: InputContainer) -> av.VideoStream:
    videos = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not videos:
        raise InputError(f"{name} has no video stream. Give a file with pictures in it.")
    decodable = [stream for stream in videos if stream.codec_context is not None]
    if not decodable:
        raise InputError(
            f"The video in {name} is in a codec that PyAV cannot decode. Decode it with another "
            "tool, and pipe it in as y4m."
        )
    return max(decodable, key=lambda stream: bool(stream.codec_context.width))
