"""Fits channels to what a codec or container can label. A label is kept or moved, never made up."""

from collections.abc import Sequence

from broadcastcs.media.formats.channel_tags import WAVE_SPEAKERS, goes_without_saying

# The layouts that every decoder knows, in their order. Each channel count has one.
_COMMON = {"mono": "FC", "stereo": "FL FR", "3.0": "FL FR FC"}
_SURROUND = {
    "5.0": "FL FR FC BL BR",
    "5.1": "FL FR FC LFE BL BR",
    "7.1": "FL FR FC LFE BL BR SL SR",
}
FIXED_LAYOUTS = {
    "aac": _COMMON | _SURROUND | {"4.0": "FL FR FC BC"},
    "flac": _COMMON | _SURROUND | {"quad": "FL FR BL BR", "6.1": "FL FR FC LFE BC SL SR"},
}
_WAVE_ORDER = f"{WAVE_SPEAKERS} DL DR"
# A lone pair of surrounds is called side or back.
_SYNONYMS: tuple[dict[str, str], ...] = ({}, {"SL": "BL", "SR": "BR"}, {"BL": "SL", "BR": "SR"})
_LT_RT_AS_STEREO = {"DL": "FL", "DR": "FR"}


def labels_of(layout: str) -> list[str]:
    """Empty unless every channel has a speaker of its own."""
    import av  # y4m and raw jobs need not load libav

    try:
        labels = [each.name for each in av.AudioLayout(layout).channels]
    except ValueError:
        return []
    is_labelled = len(set(labels)) == len(labels) and {"NONE", "UNK", "UNSD"}.isdisjoint(labels)
    return labels if is_labelled else []


def fitted(labels: Sequence[str], codec: str) -> tuple[str, list[int | None]] | None:
    """The codec's smallest layout with all these speakers, and which goes in each of its places."""
    for layout, text in sorted(FIXED_LAYOUTS[codec].items(), key=lambda each: each[1].count(" ")):
        for synonyms in (*_SYNONYMS, _LT_RT_AS_STEREO):
            places = {synonyms.get(label, label): at for at, label in enumerate(labels)}
            if labels and len(places) == len(labels) and places.keys() <= set(text.split()):
                return layout, [places.get(label) for label in text.split()]
    return None


def in_wave_order(labels: Sequence[str]) -> tuple[str, list[int | None]] | None:
    """The order that players assume where a file can state no other."""
    order = _WAVE_ORDER.split()
    if not labels or not set(labels) <= set(order):
        return None
    ordered = sorted(labels, key=order.index)
    return "+".join(ordered), [labels.index(label) for label in ordered]


def are_same_speakers(labels: Sequence[str], found: Sequence[str]) -> bool:
    if not found:
        return goes_without_saying(labels)
    return any([each.get(label, label) for label in labels] == found for each in _SYNONYMS)


def spoken(layout: str) -> str:
    """libav calls a lone left channel "1 channels (FL)", and Lt/Rt "downmix"."""
    labels = labels_of(layout)
    name = "+".join(labels) if labels and " channels" in layout else layout
    return "Lt/Rt" if labels == ["DL", "DR"] else name
