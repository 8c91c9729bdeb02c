"""The containers that we write, and what each can hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath

from broadcastcs.errors import UsageError
from broadcastcs.names import Catalogue
from broadcastcs.picture.tags import COLOUR_PROPERTIES, PROPERTIES


@dataclass(frozen=True, eq=False)
class Container:
    name: str
    libav_name: str
    suffixes: tuple[str, ...]
    default_codec: str
    states: tuple[str, ...]  # the properties that its standard tags hold, whatever the codec
    own_tag_key: str | None = "BROADCASTCS"
    video_codecs: str = ".*"  # a pattern, where libav would take a codec that nothing can play
    copied_audio: str | None = None  # a pattern of codecs; None where it holds no sound
    other_audio: str = "pcm"
    can_be_piped: bool = False
    has_timestamps: bool = True
    has_rotation: bool = False
    has_chapters: bool = False
    options: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.name


_COMPRESSED = "aac|e?ac3|mp[23]|dts"
_PCM = "pcm_(u8|s(16|24|32)[lb]e|f(32|64)le)"

Y4M = Container(
    "y4m", "yuv4mpegpipe", (".y4m",), "rawvideo", ("range", "scan", "pixel_shape", "rate"),
    video_codecs="rawvideo", can_be_piped=True, has_timestamps=False,
)  # fmt: skip
RAW = Container(
    "raw", "rawvideo", (".yuv", ".rgb", ".raw"), "rawvideo", (),
    own_tag_key=None, video_codecs="rawvideo", can_be_piped=True, has_timestamps=False,
)  # fmt: skip
MATROSKA = Container(
    "matroska", "matroska", (".mkv",), "ffv1", PROPERTIES,
    copied_audio=f"{_PCM}|{_COMPRESSED}|flac|alac|opus|vorbis|truehd|wavpack",
    can_be_piped=True, has_rotation=True, has_chapters=True,
)  # fmt: skip
NUT = Container(
    "nut", "nut", (".nut",), "rawvideo", ("pixel_shape", "rate"),
    copied_audio=f"{_PCM}|e?ac3|mp[23]|dts|flac|aac", can_be_piped=True, has_chapters=True,
    options={"write_index": "0"},  # Writing the pixel shape moves what an index would point to.
)  # fmt: skip
MOV = Container(
    "mov", "mov", (".mov",), "prores_ks", (*COLOUR_PROPERTIES, "scan", "pixel_shape", "rate"),
    copied_audio=f"{_PCM}|pcm_(s8|f32be|f64be|alaw|mulaw)|{_COMPRESSED}|alac",
    has_rotation=True, has_chapters=True,
)  # fmt: skip
MP4 = Container(
    "mp4", "mp4", (".mp4", ".m4v"), "libx264", (*COLOUR_PROPERTIES, "range", "pixel_shape", "rate"),
    copied_audio=f"{_COMPRESSED}|alac|flac|opus", other_audio="flac",
    has_rotation=True, has_chapters=True,
)  # fmt: skip
MXF = Container(
    "mxf", "mxf", (".mxf",), "mpeg2video", (*COLOUR_PROPERTIES, "range", "scan", "rate"),
    own_tag_key="comment_broadcastcs", copied_audio="pcm_s(16|24)le", has_timestamps=False,
    video_codecs="mpeg2video|libx264|dnxhd|prores_ks|dvvideo|ffv1|jpeg2000",
)  # fmt: skip
MPEGTS = Container(
    "mpegts", "mpegts", (".ts",), "libx264", ("rate",),
    own_tag_key="service_provider", video_codecs="mpeg2video|libx26[45]|libx264rgb|mpeg4",
    copied_audio=f"{_COMPRESSED}|aac_latm|opus|truehd", other_audio="aac", can_be_piped=True,
    options={"mpegts_copyts": "1"},
)  # fmt: skip
AVI = Container(
    "avi", "avi", (".avi",), "ffv1", ("rate",),
    own_tag_key="ITCH", copied_audio="pcm_(u8|s(16|24|32)le|f32le)|ac3|mp[23]",
    has_timestamps=False,
)  # fmt: skip

CONTAINERS = Catalogue(
    "format",
    [MATROSKA, MOV, MP4, MXF, MPEGTS, NUT, AVI, Y4M, RAW],
    {"mkv": "matroska", "ts": "mpegts", "yuv4mpegpipe": "y4m", "rawvideo": "raw", "yuv": "raw"},
)


def for_path(path: str, default: Container | None) -> Container:
    suffix = PurePath(path).suffix.lower()
    for container in CONTAINERS:
        if suffix in container.suffixes:
            return container
    if default:
        return default
    known = ", ".join(container.suffixes[0] for container in CONTAINERS)
    raise UsageError(
        f"The name {path} does not say which format to write. End it in one of {known}, "
        "or give -f FORMAT."
    )
