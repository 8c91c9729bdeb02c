"""What a conversion did, or would do."""

from collections.abc import Callable
from dataclasses import dataclass

from broadcastcs.picture.notices import Notice


@dataclass(frozen=True)
class Report:
    """The texts are for people, and their wording may change."""

    source: str
    output: str
    steps: tuple[str, ...]  # the conversion, written plainly
    optimised_steps: tuple[str, ...]  # what is run; none where the samples are copied
    kernel: str
    frames: int
    notices: tuple[Notice, ...]

    @property
    def damaged(self) -> bool:
        return any(notice.kind == "damage" for notice in self.notices)

    def __str__(self) -> str:
        def numbered(steps: tuple[str, ...]) -> list[str]:
            return [f"  {number:2}. {step}" for number, step in enumerate(steps, start=1)]

        return "\n".join(
            [
                f"Source: {self.source}",
                f"Output: {self.output}",
                "Steps:",
                *numbered(self.steps),
                f"Optimised, on the {self.kernel} kernel:",
                *(numbered(self.optimised_steps) or ["   copy the samples, bit-exact"]),
            ]
        )


class NoticeLog:
    """Keeps each notice once, and passes it on as it comes."""

    def __init__(self, listener: Callable[[Notice], None] | None = None) -> None:
        self._listener = listener
        self._held: dict[Notice, None] = {}
        self._is_live = False

    def __call__(self, *notices: Notice) -> None:
        for notice in notices:
            if notice not in self._held:
                self._held[notice] = None
                if self._is_live and self._listener:
                    self._listener(notice)

    def go_live(self) -> None:
        """Until now they were held back, so that a refusal comes as one message."""
        self._is_live = True
        if self._listener:
            for notice in self.notices:
                self._listener(notice)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._held)
