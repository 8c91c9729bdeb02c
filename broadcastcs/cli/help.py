"""A command whose help comes in sections, and whose values the shell can complete."""

import re
from typing import TYPE_CHECKING, Any

import click

from broadcastcs.cli.ffmpeg_hints import cure_for
from broadcastcs.cli.words import WORDS

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

# A flag that is named nowhere is the command's own, and comes first, under "Options".
_SECTIONS = {
    "Colour": "from to light adapt gamut setup legalise bandwidth filter",
    "Lines and rate": "standard size rate scan aspect pixel-shape fit motion pitch pulldown",
    "Format": "preset format codec codec-option pix-fmt dither",
    "One property of the output (these beat --to)": "primaries transfer encoding range siting",
    "One property of the source (these beat --from and the tags)": "in-primaries in-transfer "
    "in-encoding in-range in-siting in-scan in-pixel-shape in-rate in-size in-pix-fmt in-format",
    "The run": "start duration dry-run preview verify strict report html json overwrite threads "
    "quiet help",
}
_PATHS = ("IN", "OUT", "A", "B", "FILE", "LIST", "IN_DIR", "OUT_DIR")


class Command(click.Command):
    """`own` names flags that mean something else here than in `convert`."""

    has_sections = True

    def __init__(self, *args: Any, own: tuple[str, ...] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._own = own
        for parameter in self.params:
            if parameter.type is click.STRING:
                parameter.type = _Completed()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = list(args)
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            # click reads -crf as -c and more, and would name only that.
            word = next((each for each in typed if each.startswith(error.option_name)), "")
            if cure := cure_for(word):
                ctx.fail(f"No such option {word!r}. {cure}")
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {
            next(name for name in each.opts if name.startswith("--"))[2:]: row
            for each in self.get_params(ctx)
            if isinstance(each, click.Option) and (row := each.get_help_record(ctx))
        }
        sections = {}
        if self.has_sections:
            for title, names in _SECTIONS.items():
                here = [name for name in names.split() if name in rows and name not in self._own]
                sections[title] = [rows.pop(name) for name in here]
        for title, found in {"Options": list(rows.values()), **sections}.items():
            if found:
                with formatter.section(title):
                    formatter.write_dl(found)


class _Completed(click.types.StringParamType):
    """Any text, since the library forgives spellings and explains a wrong one."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list["CompletionItem"]:
        from click.shell_completion import CompletionItem

        shown = (param.metavar or param.human_readable_name).partition(".")[0]
        if shown in _PATHS:
            return [CompletionItem(incomplete, "dir" if shown.endswith("_DIR") else "file")]
        words = WORDS.get(re.sub("^--([ab]-)?(in-)?", "--", param.opts[-1]), [])
        return [CompletionItem(word) for word in words if word.startswith(incomplete)]
