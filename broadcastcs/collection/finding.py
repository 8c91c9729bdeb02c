"""Walks the folder of sources, and sorts what it finds into video, ignored and unreadable."""

import errno
import os
import posixpath
import re
import stat
from collections import deque
from dataclasses import dataclass, field

from broadcastcs.collection.folders import STATE_FOLDER, Folders, is_within

Identity = tuple[int, int]

_VIDEO = re.compile(
    r"\.(mov|qt|mp4|m4v|3g[p2]|f4v|mj2|mkv|webm|mxf|avi|dv|dif|ts|m2?ts|m2t|mpe?g|m[12p]v|m2p|vob|vro|"
    r"mod|tod|trp|nut|ivf|flv|asf|wmv|og[vm]|gxf|lxf|wtv|dvr-ms|rm|rmvb|y4m|h?26[45]|hevc|vc1|obu|"
    r"dnxh[dr]|drc|mjpe?g|yuv)",
    re.I,
)
_RAW = re.compile(r"\.(rgb|raw|v210|uyvy)", re.I)
# Not video, though their first bytes may match a video signature.
_NOT_VIDEO = re.compile(
    r"\.(m4[abpr]|mka|mks|wma|heic|heif|avif|cr3|part|partial|crdownload|tmp|bak)", re.I
)
_SIGNATURE = re.compile(
    rb"\x1aE\xdf\xa3|RIFF.{4}AVI |.{4}(ftyp|moov|mdat|wide\0)|\x06\x0e\x2b\x34|YUV4MPEG2|nut/mul|"
    rb"(.{4})?G[\x00-\x1f\x40-\x5f].{186}(.{4})?G[\x00-\x1f\x40-\x5f]|\0\0\x01[\xba\xb3]|"
    rb"\x1f\x07\0[\x3f\xbf]|FLV\x01|\x30\x26\xb2\x75",
    re.S,
)
_SIGNATURE_BYTES = 200
_DPX_FRAME = re.compile(r"(?!\.).*[0-9]\.dpx", re.I | re.S)
_SYSTEM_FOLDERS = (
    "$recycle.bin",
    "system volume information",
    "lost+found",
    "@eadir",
    "#recycle",
    "#snapshot",
    "@recycle",
)
NOT_VIDEO = "It is not video."
HIDDEN = "It is hidden."


@dataclass
class Inventory:
    videos: list[str] = field(default_factory=list)
    ignored: dict[str, str] = field(default_factory=dict)  # with the reason
    unreadable: dict[str, str] = field(default_factory=dict)
    folders: list[str] = field(default_factory=list)
    identities: set[Identity] = field(default_factory=set)  # of every file, video or not


def identity(status: os.stat_result) -> Identity:
    return status.st_dev, status.st_ino


def is_video_suffix(suffix: str) -> bool:
    return bool(_VIDEO.fullmatch(suffix) or _RAW.fullmatch(suffix))


class Walk:
    def __init__(self, folders: Folders, takes_raw: bool) -> None:
        self._folders, self._takes_raw = folders, takes_raw
        self._found = Inventory()
        self._waiting = deque([""])
        self._visited = {folders.real_sources}

    def run(self) -> Inventory:
        while self._waiting:
            folder = self._waiting.popleft()
            try:
                names = sorted(os.listdir(self._folders.source(folder)))
            except OSError as error:
                self._cannot_read(folder or ".", error)
                continue
            if folder and STATE_FOLDER in names:
                self._found.ignored[folder] = "It holds the outputs of another batch."
                continue
            self._found.folders.append(folder)
            if any(map(_DPX_FRAME.fullmatch, names)):
                self._found.videos.append(folder or ".")
            for name in names:
                if not _DPX_FRAME.fullmatch(name):
                    self._look_at(posixpath.join(folder, name), name)
        return self._found

    def _look_at(self, path: str, name: str) -> None:
        found, suffix = self._found, os.path.splitext(name)[1]
        if name.startswith(".") or name.lower() in _SYSTEM_FOLDERS:
            found.ignored[path] = HIDDEN
            return
        try:
            status = os.stat(self._folders.source(path))
            if stat.S_ISDIR(status.st_mode):
                self._enter(path)
            elif not stat.S_ISREG(status.st_mode):
                found.ignored[path] = "It is a pipe or a device."
            else:
                found.identities.add(identity(status))
                if self._is_video(path, suffix):
                    found.videos.append(path)
                else:
                    found.ignored[path] = NOT_VIDEO
        except OSError as error:
            # Without a suffix it may be a link to a disk that is not mounted.
            if error.errno != errno.ELOOP and (not suffix or is_video_suffix(suffix)):
                self._cannot_read(path, error)
            else:
                found.ignored[path] = f"It cannot be read: {error.strerror}."

    def _enter(self, path: str) -> None:
        folders, whole = self._folders, self._folders.source(path)
        real = os.path.realpath(whole)
        if os.path.isdir(folders.outputs) and os.path.samefile(real, folders.outputs):
            return
        # `islink` does not see a Windows junction.
        parent, name = os.path.split(whole)
        is_link = real != os.path.join(os.path.realpath(parent), name)
        sources, outputs = folders.real_sources, folders.real_outputs
        overlaps_sources = is_within(real, sources) or is_within(sources, real)
        is_among_outputs = is_within(real, outputs) and not is_within(sources, outputs)
        if (is_link and (overlaps_sources or is_among_outputs)) or real in self._visited:
            self._found.ignored[path] = "It is a link back into this batch's folders."
        else:
            self._visited.add(real)
            self._waiting.append(path)

    def _is_video(self, path: str, suffix: str) -> bool:
        if _VIDEO.fullmatch(suffix) or (self._takes_raw and _RAW.fullmatch(suffix)):
            return True
        if _NOT_VIDEO.fullmatch(suffix):
            return False
        with open(self._folders.source(path), "rb", buffering=0) as file:
            return bool(_SIGNATURE.match(file.read(_SIGNATURE_BYTES)))

    def _cannot_read(self, path: str, error: OSError) -> None:
        is_link = os.path.islink(self._folders.source(path))
        advice = "Check where the link leads" if is_link else "Check its permissions and the disk"
        self._found.unreadable[path] = f"Cannot read {path}: {error.strerror}. {advice}."
