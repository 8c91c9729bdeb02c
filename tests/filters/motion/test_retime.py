"""The retimer against drawn scenes, which can be drawn at any instant."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from broadcastcs.colorimetry.systems import SYSTEMS
from broadcastcs.filters.motion import retime
from broadcastcs.filters.motion.estimate import estimate, pyramid
from broadcastcs.filters.motion.retime import MotionMethod, Retime
from broadcastcs.filters.parallel import ThreadPool
from broadcastcs.filters.resize.scale import MoveLines, Scale, Span
from broadcastcs.filters.stage import StageContext
from broadcastcs.picture import Frame
from broadcastcs.picture.description import Description, Layout, Model, Range, Storage
from tests.filters.motion.scenes import ball, clip, codes, converted, landscape, lumas
from tests.support import samples

WIDTH, HEIGHT = 160, 120


def frames_of(scene, count=4):
    """One a second. `scene` gives luma, or R'G'B' and alpha."""
    pictures = [np.array(scene(time), ndmin=3) for time in range(count)]
    planes, height, width = pictures[0].shape
    layout = Layout(Model.GREY, 16) if planes == 1 else Layout(Model.RGB, 16, alpha=True)
    storage = Storage(layout, Range.NARROW)
    description = Description(width, height, SYSTEMS["bt709"].colour, storage, rate=Fraction(1))
    return [Frame(description, tuple(codes(p)), Fraction(n)) for n, p in enumerate(pictures)]


def run(stage, frames):
    return list(stage(iter(frames), StageContext(ThreadPool(1), print)))


def retimed(frames, rate=3, *weaving):
    output = replace(frames[0].description, rate=Fraction(rate))
    return run(Retime(output, Fraction(0), MotionMethod.FLOW, *weaving or [1]), frames)


def errors(scene):
    """Of the two pictures between the second and the third, in 8-bit codes."""
    drawn = retimed(frames_of(scene))[4:6]
    return np.array([np.array(f.planes) / 256 - scene(float(f.time)) for f in drawn])


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_a_pan_is_right_up_to_the_edges_of_the_frame():
    misses = errors(lambda t: landscape(WIDTH, HEIGHT, 9.3 * t))
    assert rms(misses) < 0.4
    assert max(rms(misses[..., :6]), rms(misses[..., -6:])) < 1


@pytest.mark.parametrize("pan", [0, -2.5])
@pytest.mark.parametrize("speed", [10, 24])
def test_a_small_fast_ball_stays_one_ball(speed, pan):
    def scene(t):
        return ball(landscape(WIDTH, HEIGHT, pan * t) * 0.7, 41 + speed * t, 50 + 3 * t)

    # Two ghosts would be wrong over three times its area, which is 113 pixels.
    assert (abs(errors(scene)) > 40).sum() / 2 < 20


def test_a_path_bends_with_the_motion_before_and_after():
    # A straight path would be a third of a pixel out, and the error above 2.
    assert rms(errors(lambda t: landscape(WIDTH, HEIGHT, 1.5 * t * t))[..., 8:-8]) < 0.8


def test_a_fade_keeps_its_level():
    misses = errors(lambda t: landscape(WIDTH, HEIGHT, 3 * t) * (1 - t / 10))
    assert abs(misses.mean(axis=(1, 2, 3))).max() < 0.5
    assert rms(misses) < 1


def test_letterbox_bars_stay_black():
    def scene(t):
        picture = landscape(WIDTH, HEIGHT, 2 * t, 5 * t)
        picture[:21] = picture[-21:] = 16
        return picture

    misses = errors(scene)
    assert max(rms(misses[..., :21, :]), rms(misses[..., -21:, :])) < 1
    assert rms(misses) < 2


def test_every_plane_follows_the_motion_in_green():
    def scene(t):
        planes = [landscape(WIDTH, HEIGHT, 5.2 * t, seed=seed) for seed in range(4)]
        return np.array([planes[0] * 0 + 90, *planes[1:]])

    assert rms(errors(scene)) < 0.5


def test_what_is_still_comes_back_exactly_with_its_excursions():
    still = np.random.default_rng(1).integers(0, 1 << 16, (HEIGHT, WIDTH)) / 256

    def scene(t):
        return np.vstack([still, landscape(WIDTH, 48, 4 * t)])

    assert not errors(scene)[..., : HEIGHT - 24, :].any()


def test_motion_carries_on_after_the_last_picture():
    last = retimed(frames_of(lambda t: landscape(WIDTH, HEIGHT, 6 * t), 2))[-1]
    assert last.time == Fraction(5, 3)
    assert rms((last.planes[0] / 256 - landscape(WIDTH, HEIGHT, 10))[:, 12:]) < 1


@pytest.mark.parametrize("first_row", [0, 1])
def test_fields_are_drawn_in_turn_and_in_pairs(first_row):
    fields = retimed(frames_of(lambda t: landscape(WIDTH, HEIGHT, 4 * t, t)), 2.5, 2, first_row)
    assert len(fields) == 10
    for number, field in enumerate(fields[:8]):
        miss = field.planes[0] / 256 - landscape(WIDTH, HEIGHT, 1.6 * number, 0.4 * number)
        assert rms(miss[(first_row + number) % 2 :: 2]) < 0.7


class TestMotionThatFramesCarry:
    @pytest.fixture
    def frames(self):
        frames = frames_of(lambda t: landscape(WIDTH, HEIGHT, 3 * t, 6 * t))
        levels = [pyramid(frame.planes[0]) for frame in frames]
        motions = [*map(estimate, levels, levels[1:]), None]
        return list(map(Frame.with_motion, frames, motions))

    @pytest.fixture
    def estimates(self, monkeypatch):
        made = []
        monkeypatch.setattr(retime, "estimate", lambda *p: made.append(p) or estimate(*p))
        return made

    @staticmethod
    def scaled(frames, height):
        source = frames[0].description
        across, down = (
            Span.centred(old, Fraction(new), new) for old, new in ((WIDTH, WIDTH), (HEIGHT, height))
        )
        frames = run(Scale(replace(source, height=height), source, (across, down)), frames)
        return run(MoveLines(replace(source, height=height + 6), 4), frames)

    def test_it_survives_scaling_and_moving(self, frames, estimates):
        drawn = retimed(self.scaled(frames, 100))[4]
        (truth,) = self.scaled(frames_of(lambda t: landscape(WIDTH, HEIGHT, 4, 8), 1), 100)
        assert rms((drawn.planes[0] / 256 - truth.planes[0] / 256)[12:-12]) < 0.5
        assert not estimates

    def test_it_is_found_again_at_a_far_smaller_size(self, frames, estimates):
        retimed(self.scaled(frames, 60))
        assert len(estimates) == 3

    def test_it_is_not_used_once_the_next_picture_is_another(self, frames, estimates):
        retimed([frames[0], replace(frames[2], time=Fraction(3, 2))])
        assert len(estimates) == 1

    def test_the_deinterlacer_supplies_it(self, tmp_path, estimates):
        source = clip(tmp_path / "in.y4m", lambda t: landscape(96, 72, 150 * t), 4, scan="t")
        assert len(lumas(converted(source, rate=30, size="96x60"))) == 5
        assert not estimates

    def test_any_other_change_drops_it(self, frames):
        assert frames[0].motion
        assert replace(frames[0], planes=(frames[0].planes[0][::-1],)).motion is None


def test_threads_and_excerpts_change_nothing(tmp_path):
    def scene(t):
        return ball(landscape(96, 64, 300 * t * t), 10 + 150 * t, 30)

    source = clip(tmp_path / "in.y4m", scene, 12)
    whole = converted(source, rate=30, threads=1)
    assert samples(converted(source, "threads.y4m", rate=30, threads=4)) == samples(whole)
    part = converted(source, "part.y4m", rate=30, start=0.2, duration=0.1)
    assert np.array_equal(lumas(part), lumas(whole)[6:9])
