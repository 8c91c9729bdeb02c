"""What every reader offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from broadcastcs.picture.frame import Plane
from broadcastcs.picture.hdr import StaticHdr
from broadcastcs.picture.tags import SourceTags
from broadcastcs.picture.window import Window

if TYPE_CHECKING:
    import av

PacketHandler = Callable[["av.Packet[Any]"], None]


@dataclass(frozen=True, eq=False)
class Decoded:
    """A frame as its source gives it, before anything is guessed."""

    source_tags: SourceTags
    planes: tuple[Plane, ...]
    time: Fraction | None  # None where frames simply follow one another
    duration: Fraction | None = None
    captions: bytes = b""


@dataclass(frozen=True, eq=False)
class SideStream:
    """A stream other than the picture."""

    index: int
    kind: str
    codec: str
    stream: Any
    metadata: dict[str, str]
    data: bytes = b""  # of an attachment or a cover

    def __str__(self) -> str:
        return f"stream {self.index} ({self.kind}, {self.codec})"


@dataclass
class ContainerMetadata:
    """All that a file holds besides its pictures."""

    side_streams: list[SideStream] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    video_tags: dict[str, str] = field(default_factory=dict)
    chapters: list[Any] = field(default_factory=list)
    timecode: str | None = None
    display_matrix: tuple[int, ...] | None = None  # rotation and mirroring
    hdr: StaticHdr = field(default_factory=StaticHdr)
    uncarried: list[str] = field(default_factory=list)  # what no output of ours can hold
    time_base: Fraction | None = None
    start: Fraction = Fraction(0)  # of the earliest stream, in seconds
    first_time: Fraction = Fraction(0)  # of the first picture
    is_soft_film: bool = False  # film frames, flagged to be shown for two and three fields
    has_free_clock: bool = False  # whether the start is only where a broadcast clock stood
    matrix_code: int | None = None  # BT.601 has two


def library_versions() -> dict[str, str]:
    import av

    libraries = {name: ".".join(map(str, parts)) for name, parts in av.library_versions.items()}
    return {"av": av.__version__, **libraries}


class Source(ABC):
    name: str
    container: str
    codec: str
    source_tags: SourceTags  # of the first frame
    expected_frames: int | None
    metadata: ContainerMetadata
    is_file: bool  # and so can be read again

    @abstractmethod
    def frames(
        self, window: Window, on_side_packet: PacketHandler
    ) -> Generator[Decoded, None, None]:
        """At least the frames in the window, once. Other streams' packets go to the handler."""

    @abstractmethod
    def count_frames(self) -> int:
        """Reads to the end without decoding."""

    @abstractmethod
    def close(self) -> None: ...
