"""Our equivalents of ffmpeg's common flags, for the error message when one is typed."""

_HINTS = {
    "-i": "Leave it out: the input is named first, with no flag.",
    "-c -c:v -codec -codec:v -vcodec": "Give --codec, or --preset.",
    "-crf": "Give --codec-option crf=N.",
    "-b -b:v": "Give --codec-option b=RATE.",
    "-ss": "Give --start.",
    "-t": "Give --duration.",
    "-r": "Give --rate.",
    "-s": "Give --size.",
    "-pix_fmt": "Give --pix-fmt.",
    "-vf -filter:v": "No ffmpeg filter runs here. See --standard, --scan and --to, or pipe it in.",
    "--deinterlace -deinterlace": "To deinterlace, give --scan progressive.",
    "-an -map -c:a -acodec": "Every stream that fits is carried. To choose, use ffmpeg first.",
}


def hint_for(word: str) -> str | None:
    return next((hint for flags, hint in _HINTS.items() if word in flags.split()), None)
