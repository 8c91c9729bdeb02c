"""Tags for the speakers of PCM, where a container has no field for them. See docs/formats.md."""

import re
from collections.abc import Mapping, Sequence

MASK_KEY = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"  # a track's, by a convention that began in FLAC
TRACK_KEY = "BROADCASTCS_CHANNELS"  # a track's, for speakers that the mask has no bits for
MXF_KEY = "comment_broadcastcs_channels"  # the file's, as libav writes no tags on MXF's tracks
WAVE_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"  # by mask bit
_VERSION = "v1"  # the first word of our own two

Labels = Sequence[str]


def goes_without_saying(labels: Labels) -> bool:
    """Whether a track is unlabelled, or plain mono or stereo."""
    return list(labels) in ([], ["FC"], ["FL", "FR"])


def for_track(labels: Labels) -> dict[str, str]:
    if goes_without_saying(labels):
        return {}
    bits = {each: 1 << at for at, each in enumerate(WAVE_SPEAKERS.split()) if each in labels}
    if list(bits) == list(labels):
        return {MASK_KEY: f"0x{sum(bits.values()):04X}"}
    return {TRACK_KEY: _as_text([labels])}


def for_mxf(tracks: Sequence[Labels]) -> dict[str, str]:
    if all(map(goes_without_saying, tracks)):
        return {}
    return {MXF_KEY: _as_text(tracks)}


def stated(tracks: Sequence[Mapping[str, str]], mxf_tags: Mapping[str, str]) -> list[Labels]:
    """The labels of each audio track, given the tags of each."""
    of_file = _parse(mxf_tags.get(MXF_KEY, ""))
    if len(of_file) == len(tracks):  # If not, another tool has changed the tracks.
        return of_file
    return [_labels({key.upper(): value for key, value in tags.items()}) for tags in tracks]


def _labels(tags: Mapping[str, str]) -> Labels:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", mask := tags.get(MASK_KEY, "")):
        return [each for at, each in enumerate(WAVE_SPEAKERS.split()) if int(mask, 16) >> at & 1]
    return next(iter(_parse(tags.get(TRACK_KEY, ""))), [])


def _as_text(tracks: Sequence[Labels]) -> str:
    return " ".join([_VERSION, *("+".join(labels) or "-" for labels in tracks)])


def _parse(text: str) -> list[Labels]:
    version, *words = text.split(" ")
    if version != _VERSION:
        return []
    return [
        word.split("+") if re.fullmatch(r"([A-Z]\w+\+)+", f"{word}+", re.ASCII) else []
        for word in words
    ]
