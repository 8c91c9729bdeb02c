"""How an output is to be written, and which tags will say what it is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from broadcastcs.media import codes
from broadcastcs.media.codecs import Codec
from broadcastcs.media.containers import MATROSKA, RAW, Y4M, Container
from broadcastcs.media.pixel_formats import PixelFormat
from broadcastcs.picture.description import Description, Model, Range, Scan, Siting
from broadcastcs.picture.notices import Notice, listed
from broadcastcs.picture.tags import Tags, input_flag, spoken, value_text

# What readers take for granted, and so need not be warned of.
_ASSUMED = (Range.NARROW, Siting.LEFT, Scan.PROGRESSIVE, 1)


@dataclass(frozen=True)
class Delivery:
    container: Container
    codec: Codec
    pixel_format: PixelFormat
    codec_options: Mapping[str, str]
    description: Description
    tags: Tags  # what the output is to say: the description, less any unused guesses
    tag_codes: dict[str, int]

    def __str__(self) -> str:
        return f"{self.container}, {self.codec.name}, {self.pixel_format}"

    @property
    def standard_siting(self) -> Siting | None:
        """libav writes an illegal value to Matroska for chroma at the bottom."""
        siting = codes.standard_form(self.tags).siting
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
        if is_mpeg2 and shape and shape == codes.mpeg2_shape(shape, picture.width, picture.height):
            held.add("pixel_shape")
        if not self.standard_siting:
            held.discard("siting")
        # On DV's raster, "420paldv" reads as DV's siting.
        if self.container is Y4M and self.pixel_format.name == "yuv420p":
            held |= {"siting"} if self.tags.siting in (Siting.LEFT, Siting.CENTER) else set()
        standard = codes.standard_form(self.tags).only(held).stated()
        return self.tags.without([k for k, v in self.tags.stated().items() if standard.get(k) == v])

    def notices(self, name: str) -> Iterator[Notice]:
        """Says what other programs will not know about the output, and how to tell them."""
        own = self.own.stated()
        standard = codes.standard_form(self.own).stated()
        if unnamed := {k: v for k, v in own.items() if standard.get(k) != v and k != "siting"}:
            keeps = "Only broadcastcs can read it back" if self.container.own_tag_key else "Note it"
            message = (
                f"No standard tag names {_phrase(unnamed)}. {keeps}; players will show {name} "
                "in the wrong colours."
            )
            yield Notice("note", message)
        sayable = {k: v for k, v in own.items() if k not in unnamed and v not in _ASSUMED}
        if own.get("siting") is Siting.DV and self.container is not RAW:
            del sayable["siting"]  # ffmpeg knows it as top-left, which is the nearest that it has
        if self.container is RAW:
            yield Notice("note", self._raw_advice(sayable))
        elif sayable:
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
            for key, value in self.tags.stated().items()
        )
        return (
            f"Raw frames carry no description. Tell broadcastcs: --in-size {size} --in-pix-fmt "
            f"{self.pixel_format} {ours}. Tell ffmpeg: -f rawvideo -video_size {size} "
            f"-pixel_format {self.pixel_format} -framerate {picture.rate} "
            + self._ffmpeg_flags("IN", sayable)
        )

    def _ffmpeg_flags(self, name: str, unsaid: dict[str, object]) -> str:
        flags = [
            f"-{codes.ATTRIBUTES[key]} {_option_name(key, code)}"
            for key, code in self.tag_codes.items()
            if key in unsaid
        ]
        if siting := codes.standard_form(self.tags.only(unsaid)).siting:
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
        code * (key == "transfer"), codes.FFMPEG_NAMES[key][code]
    )


def _phrase(values: dict[str, object]) -> str:
    return listed([f"{spoken(key)} {value_text(key, value)}" for key, value in values.items()])
