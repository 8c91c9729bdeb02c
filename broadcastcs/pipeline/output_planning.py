"""Plans how the video is encoded, and what is muxed with it."""

from collections.abc import Mapping
from fractions import Fraction

from broadcastcs.errors import UsageError
from broadcastcs.media.audio import plan as audio_plan
from broadcastcs.media.formats import h273
from broadcastcs.media.formats.codecs import Codec
from broadcastcs.media.formats.containers import MXF
from broadcastcs.media.read.source import Source
from broadcastcs.media.write import mux_plan
from broadcastcs.media.write.encode_plan import EncodePlan
from broadcastcs.media.write.mux_plan import MuxPlan
from broadcastcs.options.request import OutputSpec, Request
from broadcastcs.picture.description import Description
from broadcastcs.picture.hdr import StaticHdr
from broadcastcs.picture.notices import Notice
from broadcastcs.picture.tags import Tags
from broadcastcs.picture.timecode import Timecode
from broadcastcs.picture.window import Window
from broadcastcs.pipeline.outputs import Outputs
from broadcastcs.pipeline.report import NoticeLog
from broadcastcs.pipeline.target import Target


def plan_encode(
    source: Source,
    outputs: Outputs,
    request: Request,
    target: Target,
    codec: Codec,
    original: Description,
    mux_plan: MuxPlan,
    log: NoticeLog,
) -> EncodePlan:
    # The D-10 muxer takes only one audio track.
    is_d10 = codec.is_d10 and outputs.container is MXF and len(mux_plan.audio) <= 1
    encode_plan = EncodePlan(
        outputs.container,
        "mxf_d10" if is_d10 else outputs.container.libav_name,
        codec,
        target.pixel_format,
        outputs.codec_options,
        target.description,
        target.tags,
        _tag_codes(source, target.tags, request.output_spec),
        _kept_hdr(source.metadata.hdr, original, target.description, outputs, log),
    )
    if request.verify and not encode_plan.is_lossless:
        raise UsageError(
            f"--verify compares samples, and {codec.name} does not keep them exactly. "
            "Leave it out, or write a lossless codec such as ffv1 (.mkv)."
        )
    return encode_plan


def plan_mux(
    source: Source,
    outputs: Outputs,
    request: Request,
    window: Window,
    rates: tuple[Fraction, Fraction],
    widest: Mapping[int, audio_plan.AudioFormat],
    log: NoticeLog,
) -> MuxPlan:
    metadata, container = source.metadata, outputs.container
    old_rate, new_rate = rates
    audio = [each for each in metadata.side_streams if each.kind == "audio"]
    inputs = list(audio_plan.find_inputs(audio, container, widest, log))
    mapping = audio_plan.default_mapping(inputs)
    codec = outputs.preset.audio if outputs.preset else None
    tracks = tuple(audio_plan.plan_tracks(mapping, inputs, container, codec, window, log))
    others = (each for each in metadata.side_streams if each not in audio)
    stream_maps = [mux_plan.map_stream(each, container, log) for each in others]
    log(*mux_plan.notices(metadata, container))
    timecode = None
    if metadata.timecode and container.timecode_key:
        if timecode := Timecode.parse(metadata.timecode, old_rate):
            skipped = window.origin - metadata.first_time if window.is_excerpt else 0
            timecode = (timecode + round(skipped * old_rate)).at_rate(new_rate)
        else:
            log(
                Notice(
                    "loss",
                    f"{metadata.timecode!r} is no timecode at {old_rate} fps, and is left out.",
                )
            )
    return MuxPlan(
        window,
        tracks,
        tuple(filter(None, stream_maps)),
        mux_plan.file_tags(metadata),
        mux_plan.kept_tags(metadata.video_tags),
        mux_plan.chapters_in(metadata, window, container),
        str(timecode) if timecode else None,
        metadata.display_matrix,
        metadata.time_base,
        holds_pitch=request.raster.holds_pitch,
        can_restart=source.is_file and not outputs.video.is_stream,
    )


def _tag_codes(source: Source, tags: Tags, output_spec: OutputSpec) -> dict[str, int]:
    """Of BT.601's two matrix codes, the source's own is kept unless a system is asked for."""
    tag_codes = h273.codes_for(tags)
    is_as_tagged = tags.encoding == source.source_tags.standard.encoding
    if is_as_tagged and not output_spec.system and source.metadata.matrix_code in (5, 6):
        tag_codes["encoding"] = source.metadata.matrix_code
    return tag_codes


def _kept_hdr(
    hdr: StaticHdr, source: Description, target: Description, outputs: Outputs, log: NoticeLog
) -> StaticHdr:
    if not hdr:
        return hdr
    old, new = source.colour, target.colour
    if (old.primaries, old.transfer) != (new.primaries, new.transfer):
        why = "it would be untrue of the converted picture"
    elif outputs.container.has_picture_boxes or outputs.codec.hdr_parameters:
        return hdr
    else:
        why = f"the {outputs.container} format has no place for it. Write .mkv or .mov"
    log(Notice("loss", f"The HDR mastering metadata is left out: {why}."))
    return StaticHdr()
