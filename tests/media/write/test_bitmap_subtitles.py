import struct

import pytest

import broadcastcs
from tests.support import ffmpeg, ffprobe, messages


def pgs(path, *cues):
    """A white bar for each (start, end), as a Blu-ray has it."""

    def display_set(time, number, is_shown):
        composition = struct.pack(">HHBHBBBB", 64, 48, 16, number, 128 * is_shown, 0, 0, is_shown)
        lines = b"\0\x90\1\0\0" * 8
        picture = struct.pack(">HBBBHHH", 0, 0, 0xC0, 0, len(lines) + 4, 16, 8) + lines
        segments = [(0x16, composition + struct.pack(">HBBHH", 0, 0, 0, 8, 8) * is_shown)]
        segments += [(0x14, bytes([0, 0, 1, 235, 128, 128, 255])), (0x15, picture)] * is_shown
        return b"".join(
            struct.pack(">2sIIBH", b"PG", time * 90000, 0, kind, len(body)) + body
            for kind, body in (*segments, (0x80, b""))
        )

    times = [time for cue in cues for time in cue]
    path.write_bytes(b"".join(display_set(t, n, n % 2 == 0) for n, t in enumerate(times)))
    return path


def subtitled(folder, name, codec):
    cues, black = pgs(folder / "in.sup", (1, 9), (11, 12)), "-f lavfi -i color=s=64x48:r=5:d=13"
    exact = "" if codec == "copy" else "-fix_sub_duration"
    ffmpeg("-copyts", black, exact, "-i", cues, f"-c:v mpeg2video -c:s {codec}", folder / "a.mkv")
    apart = "-f vob -packetsize 64" if name.endswith("vob") else ""  # or two cues share a packet
    ffmpeg("-i", folder / "a.mkv", "-map 0 -c copy", apart, folder / name)
    return folder / name


def shown(path):
    """For each frame, whether ffmpeg draws a subtitle on it."""
    frames = ffmpeg("-i", path, "-filter_complex [0:v][0:s]overlay -pix_fmt gray -f rawvideo -")
    data, size = frames.stdout, 64 * 48
    return [max(data[at : at + size]) > 64 for at in range(0, len(data), size)]


@pytest.mark.parametrize(
    ("name", "codec"),
    [("in.mkv", "copy"), ("in.mkv", "dvdsub"), ("in.ts", "dvbsub"), ("in.vob", "dvdsub")],
)
def test_a_cue_on_show_at_the_start_is_kept_until_its_own_end(tmp_path, name, codec):
    source = subtitled(tmp_path, name, codec)
    broadcastcs.convert(source, tmp_path / "during.mkv", start=8, duration=2)
    during = shown(tmp_path / "during.mkv")
    assert during[1:4] == [True] * 3
    assert during[7:10] == [False] * 3
    broadcastcs.convert(source, tmp_path / "after.mkv", start=10, duration=1.8)
    after = shown(tmp_path / "after.mkv")
    assert after[:4] == [False] * 4
    assert after[7]


def test_dvd_subtitles_are_given_a_canvas_and_the_palette_is_a_loss(tmp_path):
    report = broadcastcs.convert(subtitled(tmp_path, "in.vob", "dvdsub"), tmp_path / "out.mkv")
    stream = ffprobe(tmp_path / "out.mkv")["streams"][1]
    assert (stream["width"], stream["height"]) == (64, 48)
    assert "palette" in messages(report, "loss")
