"""What every reader offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from broadcastcs.picture.frame import Plane
from broadcastcs.picture.tags import Evidence

if TYPE_CHECKING:
    import av

PacketHandler = Callable[["av.Packet[Any]"], None]


@dataclass(frozen=True, eq=False)
class Decoded:
    """A frame as its source gives it, before anything is guessed."""

    evidence: Evidence
    planes: tuple[Plane, ...]
    time: Fraction | None  # None where frames simply follow one another
    duration: Fraction | None = None


@dataclass(frozen=True, eq=False)
class SideStream:
    """A stream other than the picture."""

    index: int
    kind: str
    codec: str
    stream: Any

    def __str__(self) -> str:
        return f"stream {self.index} ({self.kind}, {self.codec})"


@dataclass
class Extras:
    """All that a file holds besides its pictures."""

    side_streams: list[SideStream] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)
    video_metadata: dict[str, str] = field(default_factory=dict)
    chapters: list[Any] = field(default_factory=list)
    rotation: int = 0
    time_base: Fraction | None = None
    start: Fraction = Fraction(0)  # of the earliest stream, in seconds
    has_free_clock: bool = False  # whether the start is only where a broadcast clock stood
    matrix_code: int | None = None  # BT.601 has two


class Source(ABC):
    name: str
    container: str
    codec: str
    evidence: Evidence  # of the first frame
    expected_frames: int | None
    extras: Extras

    @abstractmethod
    def frames(self, on_side_packet: PacketHandler) -> Generator[Decoded, None, None]:
        """Every frame, once. Packets of other streams are handed over as they are met."""

    @abstractmethod
    def close(self) -> None: ...
