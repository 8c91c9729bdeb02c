"""Tells whether a file, or a folder of images, has changed."""

import hashlib
import os
import re
import stat
from collections.abc import Callable
from dataclasses import dataclass, replace

from broadcastcs.media.read.sequence_source import IMAGE_SUFFIX

_BLOCK = 1 << 20
_IMAGE = re.compile(rf"(?!\.).*[0-9]{IMAGE_SUFFIX}", re.I | re.S)


@dataclass(frozen=True, slots=True)
class Fingerprint:
    size: int
    modified: int  # nanoseconds; for a folder, a digest of its files' names and times
    touched: int  # ctime, which cannot be set back; on Windows, the creation time
    sha256: str | None = None

    def same_size_and_time(self, other: "Fingerprint") -> bool:
        return (self.size, self.modified) == (other.size, other.modified)

    def same_content(self, other: "Fingerprint") -> bool:
        has_sums = self.sha256 and other.sha256
        return self.sha256 == other.sha256 if has_sums else self.same_size_and_time(other)


def from_stat(path: str) -> Fingerprint:
    """A fingerprint without a checksum, so the file is not read."""
    status = os.stat(path)
    if not stat.S_ISDIR(status.st_mode):
        return Fingerprint(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    size = touched = 0
    listing = hashlib.sha256()
    for image in _images(path):
        each = from_stat(image)
        size, touched = size + each.size, max(touched, each.touched)
        listing.update(os.fsencode(f"{os.path.basename(image)}/{each.size}/{each.modified}/"))
    return Fingerprint(size, int.from_bytes(listing.digest()[:6]), touched)


def sha256(path: str, on_block: Callable[[], object] | None = None) -> str:
    """For a folder, of its images one after another."""
    digest = hashlib.sha256()
    for each in _images(path) if os.path.isdir(path) else [path]:
        with open(each, "rb", buffering=0) as file:
            while block := file.read(_BLOCK):
                digest.update(block)
                if on_block:
                    on_block()
    return digest.hexdigest()


def confirmed(path: str, known: Fingerprint, read: Callable[[str], str]) -> Fingerprint | None:
    """Its current fingerprint, or None if it has changed. It is read only if its dates differ."""
    try:
        now = replace(from_stat(path), sha256=known.sha256)
        if now == known:
            return known
        if known.sha256 is None:
            return now if now.same_size_and_time(known) else None
        return now if now.size == known.size and read(path) == known.sha256 else None
    except OSError:
        return None


def is_image(name: str) -> bool:
    return bool(_IMAGE.fullmatch(name))


def _images(folder: str) -> list[str]:
    return [os.path.join(folder, name) for name in sorted(os.listdir(folder)) if is_image(name)]
