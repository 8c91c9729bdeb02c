"""broadcastcs convert"""

from typing import Any

import click

import broadcastcs
from broadcastcs.cli.flags import SYSTEMS, property_flags, source_flags
from broadcastcs.cli.printing import Status, say, show_result
from broadcastcs.cli.progress import progress_bar


def _pairs(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} has no value. Write KEY=VALUE, as crf=18.")
    return {key: value for key, _, value in (text.partition("=") for text in texts)}


@click.command(short_help="Convert a file or a pipe.")
@click.argument("src", metavar="IN")
@click.argument("dst", metavar="OUT")
@click.option("--to", metavar="SYSTEM", help=f"The output's system: {SYSTEMS}.")
@click.option(
    "--standard", metavar="NAME", help="576i50, 480i59.94, 720p50, 1080i50, 1080p25, 2160p, ..."
)
@click.option("--size", metavar="WxH", help="Output size.")
@click.option("--rate", metavar="RATE", help="Output frames a second.")
@click.option("--aspect", metavar="W:H", help="Output picture aspect, as 4:3 or 16:9.")
@click.option("--fit", metavar="HOW", help="pillarbox, letterbox, crop, 14:9 or stretch.")
@click.option("--motion", metavar="HOW", help="flow (default), blend, nearest or speed.")
@click.option("--pitch", metavar="follow|hold", help="The sound's pitch with --motion speed.")
@click.option("--pulldown", metavar="add|remove", help="Add or remove 3:2 pulldown.")
@source_flags
@property_flags("", "Output")
@click.option(
    "--light",
    metavar="scene|display",
    help="Undo the camera's law (default), or BT.1886's display law.",
)
@click.option("--adapt", metavar="bradford|none", help="Keep grey neutral (default), or not.")
@click.option(
    "--gamut", metavar="keep|clip", help="Keep excursions (default), or clip R'G'B' to 0..1."
)
@click.option("--setup", metavar="remove|add", help="Remove or add 7.5 IRE setup.")
@click.option("--pix-fmt", metavar="NAME", help="Output pixel format (default: the source's).")
@click.option(
    "--dither", metavar="auto|none|ordered", help="auto dithers only when depth falls to 8 bits."
)
@click.option(
    "-f",
    "--format",
    metavar="FORMAT",
    help="matroska, mov, mp4, mxf, mpegts, nut, avi, dv, y4m or raw (default: by OUT's suffix).",
)
@click.option("--preset", metavar="NAME", help="ffv1, v210, prores, dnxhd, xdcam, imx, dv or h264.")
@click.option("--codec", metavar="NAME", help="ffv1, prores, h264, hevc, mpeg2video, v210, ...")
@click.option(
    "--codec-option",
    "codec_options",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_pairs,
    help="An option for the encoder; may be repeated.",
)
@click.option("--start", metavar="TIME", help="Begin here: seconds or HH:MM:SS.s from the start.")
@click.option("--duration", metavar="TIME", help="Convert only this much.")
@click.option("--report", metavar="FILE", help="Write what was found, decided and done, as JSON.")
@click.option("--verify", is_flag=True, help="Decode a lossless output, and compare every frame.")
@click.option("--strict", is_flag=True, help="Refuse rather than guess or lose anything.")
@click.option("-y", "--overwrite", is_flag=True, help="Overwrite OUT if it exists.")
@click.option("--dry-run", is_flag=True, help="Print the plan, and write nothing.")
@click.option("--threads", metavar="N", help="Threads for each stage (default: one a core).")
@click.option("-q", "--quiet", is_flag=True, help="Print only errors, losses and damage.")
def convert(src: str, dst: str, quiet: bool, **options: Any) -> Status:
    """Convert IN to OUT. "-" is a pipe. IN may be a folder of images, or scan_%06d.dpx.

    OUT's suffix picks the container and codec: .mkv FFV1, .mov ProRes HQ, .mp4 and .ts H.264,
    .mxf MPEG-2 4:2:2, .y4m and .nut uncompressed. A pipe carries y4m unless -f says otherwise.

    \b
    Examples:
      broadcastcs convert tape.mov master.mkv --to bt709
      broadcastcs convert tape.mov out.mov --from smpte-c --to ebu --setup remove
      broadcastcs convert pal.mov ntsc.mov --standard 480i59.94
      ffmpeg -i in.mov -f yuv4mpegpipe -strict -1 - |
        broadcastcs convert - - --from smpte-c --to bt709 | ffmpeg -i - out.mp4
    """

    def on_notice(notice: "broadcastcs.Notice") -> None:
        if not quiet or notice.kind in ("loss", "damage"):
            say(str(notice))

    with progress_bar(quiet) as on_progress:
        report = broadcastcs.convert(
            src, dst, on_notice=on_notice, on_progress=on_progress, **options
        )
    if options["dry_run"] and options["report"] != "-":
        show_result(str(report))
    if report.verified and not quiet:
        say(f"verified: all {report.frames} frames decode to what was encoded.")
    return Status.DAMAGED if report.damaged else Status.DONE
