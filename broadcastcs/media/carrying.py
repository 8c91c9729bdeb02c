"""Decides what becomes of everything in a file besides its pictures."""

import re
from collections.abc import Iterator, Mapping

from broadcastcs.media import own_tag
from broadcastcs.media.containers import MXF, Container
from broadcastcs.media.source import Extras, SideStream
from broadcastcs.picture.notices import Notice

COPY = "copy"
MXF_SAMPLE_RATE = 48000

# Tags that describe the old file's making, and would be false of the new one.
_STALE_TAGS = re.compile(
    r"encoder|duration|handler_name|vendor_id|major_brand|minor_version|compatible_brands|"
    r"(bps|number_of_\w+|_statistics_\w+)(-\w+)?|\w*(uid|umid|_ul)|(product|toolkit)_\w+|"
    r"company_name|application_platform|modification_date|r_frame_rate",
    re.IGNORECASE,
)


def lasting_tags(metadata: Mapping[str, str]) -> dict[str, str]:
    return {
        key: value
        for key, value in metadata.items()
        if not _STALE_TAGS.fullmatch(key) and not value.startswith(own_tag.PREFIX)
    }


def audio_route(side: SideStream, container: Container) -> str | None:
    """COPY, or the encoder that the stream needs, or None if it cannot be carried."""
    if side.kind != "audio" or container.copied_audio is None:
        return None
    context = side.stream.codec_context
    if context is None or not (context.sample_rate and context.channels and context.format):
        return None
    needs_resampling = container is MXF and context.sample_rate != MXF_SAMPLE_RATE
    if re.fullmatch(container.copied_audio, side.codec) and not needs_resampling:
        return COPY
    if container.other_audio != "pcm":
        return container.other_audio
    if context.format.bits <= 16:
        return "pcm_s16le"
    if container is MXF or "24" in side.codec:
        return "pcm_s24le"
    return "pcm_f32le" if context.format.name.startswith(("flt", "dbl")) else "pcm_s32le"


def notices(extras: Extras, container: Container) -> Iterator[Notice]:
    for side in extras.side_streams:
        route = audio_route(side, container)
        if route is None:
            if side.kind != "audio":
                why = "broadcastcs carries only the first picture and the sound"
            elif container.copied_audio is None:
                why = f"the {container} format holds no sound. Write .mkv, or pipe with -f nut"
            else:
                why = "it cannot be decoded"
            yield Notice("loss", f"Leaving out {side}: {why}.")
        elif route != COPY:
            is_exact = _is_exact(side, route, container)
            message = (
                f"The {container} format cannot hold {side} as it is, so it becomes {route}"
                + (", with the same samples." if is_exact else ". Write .mkv to keep it exactly.")
            )
            yield Notice("note" if is_exact else "loss", message)
    if extras.rotation and not container.has_rotation:
        message = f"The {container} format cannot hold the rotation of {extras.rotation} degrees."
        yield Notice("loss", message + " Write .mkv or .mov to keep it.")
    if extras.chapters and not container.has_chapters:
        yield Notice("loss", f"The {container} format holds no chapters. Write .mkv to keep them.")


def _is_exact(side: SideStream, route: str, container: Container) -> bool:
    context = side.stream.codec_context
    if route == "aac" or (container is MXF and context.sample_rate != MXF_SAMPLE_RATE):
        return False
    fits_24_bits = context.format.bits <= 16 or "24" in side.codec
    return fits_24_bits or route in ("pcm_s32le", "pcm_f32le")
