"""Opens a finished output, and holds it against what it was meant to be."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing

import numpy as np

from broadcastcs.errors import InputError, OutputError, VerifyError
from broadcastcs.media.formats.containers import RAW
from broadcastcs.media.read.opening import InputFormat, open_source
from broadcastcs.media.read.source import ContainerMetadata, Source
from broadcastcs.media.write.encode_plan import EncodePlan
from broadcastcs.media.write.mux_plan import ATTACH, SIDECAR, MuxPlan, telling_tags
from broadcastcs.picture.description import Layout, Model
from broadcastcs.picture.frame import Plane
from broadcastcs.picture.notices import Notice, listed
from broadcastcs.picture.resolve import Overrides, resolve_format, same_meaning
from broadcastcs.picture.tags import Tags, spoken, value_text

DIGEST_BYTES = 16

_NOTABLE_DISPOSITIONS = ~1  # all but "default", which muxers choose for themselves


def digest(planes: Sequence[Plane]) -> bytes:
    state = hashlib.sha256()
    for plane in planes:
        state.update(np.ascontiguousarray(plane).data)
    return state.digest()[:DIGEST_BYTES]


def check_output(
    path: str, name: str, encode_plan: EncodePlan, mux_plan: MuxPlan, frames: int
) -> list[Notice]:
    """Raises if the pictures are not all there, and returns what else is not."""
    with closing(_open(path, name, encode_plan, threads=1)) as written:
        found = resolve_format(
            name, written.source_tags, Overrides(tags=encode_plan.withheld)
        ).description
        picture, count = encode_plan.description, written.count_frames()
        shapes = [
            f"{number} frames of {each.width}x{each.height} {_sampling(each.storage.layout)}"
            for number, each in ((count, found), (frames, picture))
        ]
        if shapes[0] != shapes[1]:
            raise OutputError(
                f"{name} reads back as {shapes[0]}, not {shapes[1]}, so it was not kept. "
                "Change --codec or --pix-fmt, or write .mkv."
            )
        if encode_plan.container is RAW:
            return []
        said = Tags.of(found).stated()
        wrong = [
            (key, said.get(key), meant)
            for key, meant in encode_plan.tags.without(["rate"]).stated().items()
            if not same_meaning(meant, said.get(key))
            and (key != "aperture" or encode_plan.container.own_tag_key)
        ]
        messages = [
            f"{name} reads back with {spoken(key)} {value_text(key, value or 'unknown')}, not "
            f"{value_text(key, meant)}. FFV1 in .mkv keeps it."
            for key, value, meant in wrong
        ]
        if encode_plan.container.holds_tags and (
            lost := list(_missing(mux_plan, written.metadata))
        ):
            messages.append(f"{name} has no place for {listed(lost)}. Write .mkv to keep all.")
        return [Notice("loss", message) for message in messages]


def _sampling(layout: Layout) -> str:
    return "RGB" if layout.model is Model.RGB else layout.subsampling


def _missing(mux_plan: MuxPlan, found: ContainerMetadata) -> Iterator[str]:
    def tags(meant: Mapping[str, str], *held: Mapping[str, str]) -> list[str]:
        values = {value for each in held for value in each.values()}
        return [key for key, value in telling_tags(meant).items() if value not in values]

    yield from (f"the tag {key}" for key in tags(mux_plan.metadata, found.tags))
    pictures = tags(mux_plan.video_tags, found.video_tags)
    yield from (f"the picture's tag {key}" for key in pictures if key != "language")
    for kind in ("audio", "subtitle"):
        meant = [
            r.side
            for r in mux_plan.routes
            if r.side.kind == kind and r.how not in (ATTACH, SIDECAR)
        ]
        written = [side for side in found.side_streams if side.kind == kind]
        yield from map(str, meant[len(written) :])
        for side, copy in zip(meant, written, strict=False):
            yield from (f"the tag {key} of {side}" for key in tags(side.metadata, copy.metadata))
            if side.stream.disposition & ~copy.stream.disposition & _NOTABLE_DISPOSITIONS:
                yield f"the disposition of {side}"


def verify(
    path: str,
    name: str,
    encode_plan: EncodePlan,
    digests: bytes,
    threads: int,
    checkpoint: Callable[[], None],
) -> None:
    """Decodes the output, and compares every frame with the one that was sent to the encoder."""
    count = 0
    with closing(_open(path, name, encode_plan, threads)) as written:
        for decoded in written.frames():
            if digest(decoded.planes) != digests[count * DIGEST_BYTES : (count + 1) * DIGEST_BYTES]:
                break
            count += 1
            checkpoint()
        else:
            if count * DIGEST_BYTES == len(digests):
                return
    raise VerifyError(
        f"Frame {count} of {name} does not decode to what was encoded, so the file was not kept. "
        "Check the disk and the memory, and convert again."
    )


def _open(path: str, name: str, encode_plan: EncodePlan, threads: int) -> Source:
    picture, given = encode_plan.description, InputFormat(encode_plan.container)
    if encode_plan.container is RAW:
        given = InputFormat(RAW, (picture.width, picture.height), encode_plan.pixel_format)
    try:
        return open_source(path, given, threads, lambda notice: None)
    except InputError:
        raise OutputError(
            f"{name} could not be read back, so it was not kept: {encode_plan.codec.name} may not "
            f"suit the {encode_plan.container} format. Change --codec, or write .mkv."
        ) from None
