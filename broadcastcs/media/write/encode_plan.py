"""How an output is to be written, and which tags will say what it is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from broadcastcs.media.formats import h273, own_tag
from broadcastcs.media.formats.codecs import Codec
from broadcastcs.media.formats.containers import MATROSKA, MXF, RAW, Y4M, Container
from broadcastcs.media.formats.pixel_formats import PixelFormat
from broadcastcs.picture.description import Description, Model, Range, Scan, Siting
from broadcastcs.picture.hdr import StaticHdr
from broadcastcs.picture.notices import Notice, listed
from broadcastcs.picture.tags import Tags, input_flag, spoken, value_text

_MISLABELLED_IN_MXF = {
    "prores_ks": (Scan.TFF, Scan.BFF),
    "libx264": (Scan.BFF,),
    "dnxhd": (Scan.BFF,),
    "dvvideo": (Scan.TFF,),
}
_PICTURE_SIZES_OF_IMX = {(720, 608): "720x576", (720, 512): "720x480"}
_LOSSLESS = ("rawvideo", "ffv1", "v210", "r210", "utvideo", "huffyuv", "ffvhuff", "png", "qtrle")


@dataclass(frozen=True)
class EncodePlan:
    container: Container
    muxer: str
    codec: Codec
    pixel_format: PixelFormat
    codec_options: Mapping[str, str]
    description: Description
    tags: Tags  # what the output is to say: the description, less any unused guesses
    tag_codes: dict[str, int]
    hdr: StaticHdr

    def __str__(self) -> str:
        return f"{self.container}, {self.codec.name}, {self.pixel_format}"

    @property
    def is_lossless(self) -> bool:
        is_x264 = self.codec.name.startswith("libx264")
        return self.codec.name in _LOSSLESS or (is_x264 and self.codec_options.get("qp") == "0")

    @cached_property
    def standard_siting(self) -> Siting | None:
        """libav writes an illegal value to Matroska for chroma at the bottom."""
        siting = h273.standard_form(self.tags).siting
        is_illegal = self.container is MATROSKA and siting in (Siting.BOTTOM, Siting.BOTTOM_LEFT)
        return None if is_illegal and "siting" not in self.codec.states else siting

    @property
    def own(self) -> Tags:
        """What only our own tag will say."""
        held = {*self.container.states, *self.codec.states}
        layout = self.pixel_format.layout
        if layout.model is Model.RGB:
            held.add("encoding")
        if layout.step_y == 1 and self.tags.siting is Siting.LEFT:
            held.add("siting")
        picture, shape = self.description, self.tags.pixel_shape
        is_mpeg2 = self.codec.name == "mpeg2video"
        if is_mpeg2 and shape and shape == h273.mpeg2_sar(shape, picture.width, picture.height):
            held.add("pixel_shape")
        if self.container is MXF and not self.codec.has_standard_aspect:
            held.add("pixel_shape")
        if self.codec.name == "libx265":  # Its frames say progressive, and ffmpeg believes them.
            held -= {"scan"} if self.tags.scan is not Scan.PROGRESSIVE else set()
        if not self.standard_siting:
            held.discard("siting")
        # On DV's raster, "420paldv" reads as DV's siting.
        if self.container is Y4M and self.pixel_format.name == "yuv420p":
            held |= {"siting"} if self.tags.siting in (Siting.LEFT, Siting.CENTER) else set()
        standard = h273.standard_form(self.tags).only(held).stated()
        return self.tags.without([k for k, v in self.tags.stated().items() if standard.get(k) == v])

    @property
    def withheld(self) -> Tags:
        """What not even our own tag will say."""
        return own_tag.too_long_for_y4m(self.own) if self.container is Y4M else Tags()

    def notices(self, name: str) -> Iterator[Notice]:
        """Says what other programs will not know about the output, and how to tell them."""
        own = self.own.stated()
        if edges := own.pop("aperture", None):
            what = f"the clean aperture (left, right, top, bottom: {edges})"
            if self.container.own_tag_key:
                message = (
                    f"Players will show the whole picture: here only broadcastcs reads {what}. "
                    "A .mov tells them to hide those edges."
                )
                yield Notice("note", message)
            else:
                yield Notice("loss", f"The {self.container} format cannot hold {what}. Write .mov.")
        if self.container is MXF and self.description.scan in _MISLABELLED_IN_MXF.get(
            self.codec.name, ()
        ):
            message = (
                f"The {self.codec.name} stream will say {self.description.scan}, but libav's MXF "
                "wrapper will not, and some programs believe the wrapper. Write .mov."
            )
            yield Notice("loss", message)
        size = _PICTURE_SIZES_OF_IMX.get((self.description.width, self.description.height))
        if size and self.codec.name in ("libx264", "libx265"):  # a copy to be watched
            message = "This is IMX's raster, so players will show its VBI lines above the picture."
            yield Notice("note", f"{message} --size {size} leaves them out.")
        standard = h273.standard_form(self.own).stated()
        if unnamed := {k: v for k, v in own.items() if standard.get(k) != v and k != "siting"}:
            keeps = "Only broadcastcs can read it back" if self.container.own_tag_key else "Note it"
            if withheld := self.withheld.stated():
                flags = " ".join(f"{input_flag(key)} {value}" for key, value in withheld.items())
                keeps = f"A y4m header has no room for it, so read it back with {flags}"
            message = (
                f"No standard tag names {_phrase(unnamed)}. {keeps}; players will show {name} "
                "in the wrong colours."
            )
            yield Notice("note", message)
        usual_range = Range.NARROW if self.pixel_format.layout.model is Model.YCC else Range.FULL
        assumed = (usual_range, Siting.LEFT, Scan.PROGRESSIVE, 1)  # by any reader, untold
        sayable = {k: v for k, v in own.items() if k not in unnamed and v not in assumed}
        if own.get("siting") is Siting.DV and self.container is not RAW:
            del sayable["siting"]  # ffmpeg knows it as top-left, which is the nearest that it has
        if self.container is RAW:
            yield Notice("note", self._raw_advice(sayable))
        elif sayable and self.container.own_tag_key:
            message = (
                f"The {self.container} format cannot tell other programs of {_phrase(sayable)}. "
                f"broadcastcs reads its own tag; tell ffmpeg: {self._ffmpeg_flags(name, sayable)}"
            )
            yield Notice("note", message)

    def _raw_advice(self, sayable: dict[str, object]) -> str:
        picture = self.description
        size = f"{picture.width}x{picture.height}"
        ours = " ".join(
            f"{input_flag(key)} {value_text(key, value)}"
            for key, value in self.tags.without(["aperture"]).stated().items()
        )
        return (
            f"Raw frames carry no description. Tell broadcastcs: --in-size {size} --in-pix-fmt "
            f"{self.pixel_format} {ours}. Tell ffmpeg: -f rawvideo -video_size {size} "
            f"-pixel_format {self.pixel_format} -framerate {picture.rate} "
            + self._ffmpeg_flags("IN", sayable)
        )

    def _ffmpeg_flags(self, name: str, unsaid: dict[str, object]) -> str:
        flags = [
            f"-{h273.ATTRIBUTES[key]} {_option_name(key, code)}"
            for key, code in self.tag_codes.items()
            if key in unsaid
        ]
        if siting := h273.standard_form(self.tags.only(unsaid)).siting:
            flags.append(f"-chroma_sample_location {siting}")
        flags.append("-i -" if name == "standard output" else "-i IN")
        filters = [
            f"{ffmpeg_filter}={unsaid[key]}"
            for key, ffmpeg_filter in (("scan", "setfield"), ("pixel_shape", "setsar"))
            if key in unsaid
        ]
        if "pixel_shape" in unsaid:
            filters[-1] += ":max=65535"
        if filters:
            flags.append(f"-vf {','.join(filters)}")
        if self.tags.range is Range.FULL:  # or ffmpeg 9 squeezes it to narrow for some encoders
            flags.append("-color_range pc")
        return " ".join(flags)


def _option_name(key: str, code: int) -> str:
    """ffmpeg 5 prints two transfers by names that it does not take as options."""
    return {4: "gamma22", 5: "gamma28"}.get(
        code * (key == "transfer"), h273.FFMPEG_NAMES[key][code]
    )


def _phrase(values: dict[str, object]) -> str:
    return listed([f"{spoken(key)} {value_text(key, value)}" for key, value in values.items()])
