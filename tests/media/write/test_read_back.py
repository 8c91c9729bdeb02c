"""Reading back checks the audio as well as the picture."""

import pytest

import broadcastcs
from broadcastcs.errors import OutputError
from broadcastcs.media.write.av_sink import AvSink
from tests.media.audio.noise import noisy
from tests.support import ffmpeg


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ("-c:a pcm_s16le -af atrim=end=0.39", "0.390 s of"),
        ("-c:a pcm_s16le -ac 1", "1-channel"),
        ("-c:a flac", "flac"),
        ("-c:a copy -map 0 -map 0:a", "more streams"),
    ],
)
def test_a_file_with_other_audio_than_was_written_is_not_kept(monkeypatch, tmp_path, change, found):
    source, finish = noisy(tmp_path / "in.mkv", (2, 48000), seconds=0.4), AvSink.finish

    def finish_and_spoil(sink):
        tallies, (part,) = finish(sink), tmp_path.glob(".*.part")
        part.write_bytes(ffmpeg("-i", part, "-c:v copy", change, "-f matroska -").stdout)
        return tallies

    monkeypatch.setattr(AvSink, "finish", finish_and_spoil)
    with pytest.raises(OutputError, match=found):
        broadcastcs.convert(source, tmp_path / "out.mkv")
    assert not (tmp_path / "out.mkv").exists()
