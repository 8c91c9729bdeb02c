"""Audio that joins a broadcast part-way."""

import av

import broadcastcs
from tests.media.audio.noise import pitches, track
from tests.support import ffmpeg, messages


def test_a_track_that_a_later_table_adds_is_carried_at_its_time(tmp_path):
    inputs = "-f lavfi -i testsrc2=s=32x32:r=25 -f lavfi -i sine=300:r=48000"
    first, second, source = (tmp_path / name for name in ("a.ts", "b.ts", "in.ts"))
    ffmpeg(inputs, "-t 8", first)
    more = "-f lavfi -i sine=700:r=48000 -map 0 -map 1 -map 2 -t 1 -output_ts_offset 8.04"
    ffmpeg(inputs, more, second)
    source.write_bytes(first.read_bytes() + second.read_bytes())
    report = broadcastcs.convert(source, out := tmp_path / "out.mkv")
    assert "Leaving out" not in messages(report, "loss")
    assert pitches(track(out, 1)[-24000:]) == [700]
    with av.open(out) as file:
        packet = next(file.demux(audio=1))
        assert 7.9 < packet.pts * packet.time_base < 8.1
