"""Opens a finished output, and holds what it says against what it was meant to say."""

from collections.abc import Iterator
from contextlib import closing

from broadcastcs.errors import InputError, OutputError
from broadcastcs.media.delivery import Delivery
from broadcastcs.media.opening import InputFormat, open_source
from broadcastcs.picture.notices import Notice
from broadcastcs.picture.reading import Overrides, read, same_meaning
from broadcastcs.picture.tags import Tags, input_flag, spoken, value_text


def check_output(path: str, name: str, delivery: Delivery) -> Iterator[Notice]:
    try:
        with closing(open_source(path, InputFormat(), 1, lambda notice: None)) as written:
            found = read(name, written.evidence, Overrides()).description
    except InputError:
        raise OutputError(
            f"{name} could not be read back, so it was not kept: {delivery.codec.name} may not "
            f"suit the {delivery.container} format. Change --codec, or write .mkv."
        ) from None
    said = Tags.of(found).stated()
    for key, meant in delivery.tags.without(["rate"]).stated().items():
        if key in said and not same_meaning(meant, said[key]):
            yield Notice(
                "loss",
                f"{name} reads back with {spoken(key)} {value_text(key, said[key])}, not "
                f"{value_text(key, meant)}. Write .mkv, or read it with "
                f"{input_flag(key)} {value_text(key, meant)}.",
            )
