"""Short progressive sequences from a seed, and the interlaced signal that a tape would hold."""

from fractions import Fraction

import av
import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from training.footage import Footage

# Pictures are float32 Y'CbCr 4:4:4 in 8-bit codes: (time, row, column, plane).
Pictures = NDArray[np.float32]
COUNT, ROWS, COLUMNS = 16, 144, 208
_FONTS = (cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX, cv2.FONT_HERSHEY_COMPLEX)
_SEVEN_SEGMENTS = [
    "####.##.##.####",
    "..#..#..#..#..#",
    "###..#####..###",
    "###..####..####",
    "#.##.####..#..#",
    "####..###..####",
    "####..####.####",
    "###..#..#..#..#",
    "####.#####.####",
    "####.####..####",
]  # Each digit is five rows of three.
_BLACK = np.array([16, 128, 128], np.float32)
_FINE = 4  # Shapes and text are drawn this many times larger, to place them between pixels.


def sequence(random: Generator, footage: Footage) -> Pictures:
    pictures = _shot(random, footage)
    if random.random() < 0.08:  # a cut, or a dissolve
        share = (np.arange(COUNT) - random.uniform(3, 12)) * random.choice([100, 100, 0.1])
        pictures += (_shot(random, footage) - pictures) * _by_time(share.clip(0, 1))
    if random.random() < 0.06:  # film under video graphics, in 2:2 or 2:3
        step = random.choice([0.5, 0.4])
        pictures = pictures[((np.arange(COUNT) + random.integers(5)) * step).astype(int)]
    for overlay, chance in (
        (_ticker, 0.15),
        (_caption, 0.12),
        (_counter, 0.12),
        (_display, 0.14),
        (_rules, 0.05),
        (_borders, 0.25),
    ):
        if random.random() < chance:
            overlay(random, pictures)
    if random.random() < 0.1:  # a fade
        gain = 1 - np.arange(COUNT)[:: random.choice([1, -1])] * random.uniform(0.005, 0.06)
        pictures = _BLACK + (pictures - _BLACK) * _by_time(gain)
    if random.random() < 0.03:  # a flash, or a cut to a plain colour
        start = random.integers(COUNT)
        lit = pictures[start : start + random.choice([1, 2, COUNT])]
        lit += (np.array(_colour(random), np.float32) - lit) * random.choice([0.4, 1])
    if random.random() < 0.15:  # Interlaced cameras soften the picture against twitter.
        side = random.uniform(0.08, 0.25)
        taps = np.array([[side], [1 - 2 * side], [side]])
        pictures = np.array([cv2.filter2D(each, -1, taps) for each in pictures])
    if random.random() < 0.03:  # a frame that a capture card repeats
        start = 2 * random.integers(1, COUNT // 2 - 1)
        pictures[start + 2 :] = pictures[start:-2].copy()
    return pictures.clip(1, 254)


def subsampled(random: Generator, pictures: Pictures) -> list[Pictures]:
    """The planes of 4:2:2 or 4:2:0."""
    size = COLUMNS // 2, ROWS // random.choice([1, 2])
    small = np.array([cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in pictures])
    return [pictures[..., 0].copy(), small[..., 1].copy(), small[..., 2].copy()]


def recorded(random: Generator, planes: list[Pictures]) -> list[NDArray[np.uint16]]:
    """The planes as 16-bit frames, top field first, some with noise and MPEG-2 coding."""
    frames = [plane[::2].copy() for plane in planes]
    for frame, plane in zip(frames, planes, strict=True):
        frame[:, 1::2] = plane[1::2, 1::2]
    kind = random.random()
    if kind < 0.35:
        level = np.exp(random.uniform(np.log(0.4), np.log(5)))
        for frame in frames:
            noise = random.standard_normal(frame.shape, np.float32)
            frame += level * (noise + random.random() * np.roll(noise, 1, -1)) / 1.2
    if 0.17 < kind < 0.42:
        frames = _coded(frames, int(random.integers(2, 8)))
    step = 256 if random.random() < 0.6 else 64  # 8 bits or 10
    return [(np.rint(frame.clip(0, 255) * 256 / step) * step).astype(np.uint16) for frame in frames]


def _coded(planes: list[Pictures], quantiser: int) -> list[Pictures]:
    encoder = av.CodecContext.create("mpeg2video", "w")
    name = "yuv422p" if planes[1].shape[1] == ROWS else "yuv420p"
    encoder.width, encoder.height, encoder.pix_fmt = COLUMNS, ROWS, name
    encoder.time_base, encoder.max_b_frames, encoder.thread_count = Fraction(1, 25), 2, 1
    encoder.options = {"flags": "+ildct+ilme", "qmin": str(quantiser), "qmax": str(quantiser)}
    packets = []
    for number, sources in enumerate(zip(*planes, strict=True)):
        frame = av.VideoFrame(COLUMNS, ROWS, name)
        for source, target in zip(sources, frame.planes, strict=True):
            _samples(target)[...] = np.rint(source.clip(0, 255))
        frame.pts = number
        packets += encoder.encode(frame)
    decoder = av.CodecContext.create("mpeg2video", "r")
    frames = [
        f for packet in (*packets, *encoder.encode(None), None) for f in decoder.decode(packet)
    ]
    return [np.array([_samples(f.planes[index]) for f in frames], np.float32) for index in range(3)]


def _samples(plane: av.video.plane.VideoPlane) -> NDArray[np.uint8]:
    return np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width]


def _by_time(values: NDArray[np.floating]) -> Pictures:
    return values.astype(np.float32)[:, None, None, None]


def _shot(random: Generator, footage: Footage) -> Pictures:
    if random.random() < 0.62:
        pictures = _filmed(random, footage.shot(random, COUNT), moves=random.random() < 0.4)
    else:
        still = footage.photograph(random) if random.random() < 0.8 else _graphics(random)
        pictures = _filmed(random, [still] * COUNT, moves=random.random() < 0.92)
    for _ in range(random.choice([0, 0, 0, 1, 2, 4])):
        _add_object(random, pictures, footage)
    return pictures


def _velocity(random: Generator) -> NDArray[np.float64]:
    """In pixels a field. Level pans are the commonest."""
    speed = np.exp(random.uniform(np.log(0.15), np.log(9)))
    return random.standard_normal(2) * speed * [1, random.choice([0, 0.3, 0.6, 1])]


def _filmed(random: Generator, frames: list[NDArray[np.uint8]], moves: bool) -> Pictures:
    """A window on these frames, made smaller for sharpness, through a camera that may move."""
    size, window = np.array(frames[0].shape[1::-1]), np.array([COLUMNS, ROWS])
    most = max(1.0, min(3.0, *(size / window)))
    scale = 1.0 if random.random() < 0.2 else random.uniform(1, most)
    centre = np.rint(size / 2 + random.uniform(-0.5, 0.5, 2) * (size - window * scale).clip(0))
    pan, shake = _velocity(random) * moves, random.choice([0, 0, 0.3]) * moves
    turn, zoom = random.standard_normal(2) * random.choice([0, 0.002, 0.006], 2) * moves
    large = np.rint(window * scale / 2).astype(int) * 2
    shrink = random.choice([cv2.INTER_AREA, cv2.INTER_CUBIC if scale < 1.7 else cv2.INTER_AREA])
    sharpness = random.choice([0, random.uniform(0, 0.8)]) * (scale > 1.2)
    pictures = []
    for time, frame in enumerate(frames, -COUNT // 2):
        cosine, sine = np.exp(zoom * time) * np.array([np.cos(turn * time), np.sin(turn * time)])
        matrix = np.array([[cosine, -sine], [sine, cosine]])
        place = centre + (pan * time + shake * random.standard_normal(2)) * scale
        affine = np.column_stack([matrix, place - matrix @ large / 2])
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        seen = cv2.warpAffine(frame, affine, large, flags=flags, borderMode=cv2.BORDER_REFLECT)
        small = cv2.resize(seen.astype(np.float32), window, interpolation=shrink)
        pictures.append(small + sharpness * (small - cv2.GaussianBlur(small, (3, 3), 0)))
    return np.array(pictures, np.float32)


def _colour(random: Generator) -> list[float]:
    return [random.uniform(16, 235), *(128 + random.uniform(-90, 90, 2) * random.random())]


def _graphics(random: Generator) -> NDArray[np.uint8]:
    """Lines, rings and gratings at every angle."""
    picture = np.full((600, 800, 3), _colour(random), np.uint8)
    for _ in range(random.integers(10, 50)):
        colour, width = _colour(random), int(random.integers(1, 14))
        start, end = random.integers(-100, 900, (2, 2))
        if random.random() < 0.3:
            cv2.circle(picture, start, int(random.integers(8, 200)), colour, width, cv2.LINE_AA)
            continue
        step = random.integers(-20, 20, 2)
        for n in range(random.choice([1, 1, 8])):
            cv2.line(picture, start + n * step, end + n * step, colour, width, cv2.LINE_AA)
    return picture


def _paint(picture: Pictures, fine: NDArray[np.uint8], colour: object) -> None:
    """Lays a colour or a picture over another, through a finely drawn matte."""
    matte = cv2.resize(fine, (COLUMNS, ROWS), interpolation=cv2.INTER_AREA)[..., None]
    picture += (np.asarray(colour, np.float32) - picture) * (matte / np.float32(255))


def _matte() -> NDArray[np.uint8]:
    return np.zeros((ROWS * _FINE, COLUMNS * _FINE), np.uint8)


def _add_object(random: Generator, pictures: Pictures, footage: Footage) -> None:
    photograph, colour, is_plain = (
        footage.photograph(random),
        _colour(random),
        random.random() < 0.3,
    )
    start, velocity = random.random(2) * [COLUMNS, ROWS], _velocity(random) * 2
    axes, angle = np.exp(random.uniform(1.2, 4.2, 2)), random.uniform(0, 180)
    for time, picture in enumerate(pictures, -COUNT // 2):
        matte, place = _matte(), start + velocity * time
        cv2.ellipse(matte, (place * _FINE, axes * 2 * _FINE, angle), 255, -1)
        affine = np.column_stack([np.eye(2), place - np.array(photograph.shape[1::-1]) / 2])
        how = {"flags": cv2.INTER_CUBIC, "borderMode": cv2.BORDER_REFLECT}
        texture = cv2.warpAffine(photograph, affine, (COLUMNS, ROWS), **how)
        _paint(picture, matte, colour if is_plain else texture)


def _write(random: Generator, pictures: Pictures, texts: list[str], places: Pictures) -> None:
    """White or coloured text, on a band or none, and with smooth edges or hard."""
    font, height = random.choice(_FONTS), np.exp(random.uniform(np.log(8), np.log(44)))
    stroke, is_hard = max(1, round(height * random.uniform(0.06, 0.16))), random.random() < 0.25
    colour = [235, 128, 128] if random.random() < 0.6 else _colour(random)
    if (places[:, 1] == places[0, 1]).all() and random.random() < 0.6:
        top = max(0, int(places[0, 1] - height * 1.4))
        pictures[:, top : int(places[0, 1] + height * 0.6)] = np.multiply(
            _colour(random), [0.5, 1, 1]
        )
    for picture, text, place in zip(pictures, texts, places, strict=True):
        matte, fine = _matte(), 1 if is_hard else _FINE
        matte = matte[:: _FINE // fine, :: _FINE // fine].copy()
        origin = np.rint(place * fine).astype(int)
        cv2.putText(matte, text, origin, font, height / 22 * fine, 255, stroke * fine)
        _paint(picture, matte, colour)


def _words(random: Generator, length: int) -> str:
    return "".join(random.choice(list("ABCEFGHKMNRSTWZ aeghinorstuy 0234578 "), length))


def _ticker(random: Generator, pictures: Pictures) -> None:
    speed = random.uniform(0.5, 9)
    speed = np.ceil(speed) if random.random() < 0.5 else speed
    velocity = [-speed, 0] if random.random() < 0.8 else [0, -speed / 2]  # or a credit roll
    places = [0, random.integers(20, ROWS)] + np.arange(COUNT)[:, None] * np.array(velocity)
    _write(random, pictures, [_words(random, 50)] * COUNT, places)


def _caption(random: Generator, pictures: Pictures) -> None:
    place, change = random.integers([0, 20], [COLUMNS // 2, ROWS]), random.integers(2 * COUNT)
    texts = [_words(random, 20)] * change + [_words(random, 20)] * COUNT
    _write(random, pictures, texts[:COUNT], np.tile(place, (COUNT, 1)))


def _counter(random: Generator, pictures: Pictures) -> None:
    """Digits that change in every field or every frame, beside some that do not."""
    place, first = random.integers([0, 20], [COLUMNS // 2, ROWS]), random.integers(10**5)
    counts = first + np.arange(COUNT) // random.choice([1, 1, 2])
    texts = [f"{count % 10} {count * 7 % 1000}:{count}" for count in counts]
    _write(random, pictures, texts, np.tile(place, (COUNT, 1)))


def _display(random: Generator, pictures: Pictures) -> None:
    """A large digit that changes in every field, built of bars or of square dots."""
    is_bars, first = random.random() < 0.6, random.integers(10)
    dots = random.random((10, 7, 5)) < 0.45
    dots[2::2, 3:, 0], dots[1::2, 3:, 0] = True, False
    stroke, length = random.integers(2, 12), random.integers(5, 40)
    rows, columns = ([stroke, length] * 2 + [stroke], [stroke, length, stroke])
    top, left = random.integers(2, [ROWS // 4, COLUMNS // 2])
    colour = [235, 128, 128] if random.random() < 0.6 else _colour(random)
    ground, is_boxed = np.multiply(_colour(random), [0.5, 1, 1]), random.random() < 0.6
    softness = random.choice([0.1, 0.1, 0.7])
    for time, picture in enumerate(pictures):
        lit = dots[digit := (first + time) % 10].repeat(stroke, 0).repeat(stroke, 1)
        if is_bars:
            cells = np.array([cell == "#" for cell in _SEVEN_SEGMENTS[digit]]).reshape(5, 3)
            lit = cells.repeat(rows, 0).repeat(columns, 1)
        matte = np.zeros((2 * ROWS, COLUMNS), np.uint8)
        matte[top:, left:][: len(lit), : lit.shape[1]] = 255 * lit
        if is_boxed:
            picture[top - 2 : top + len(lit) + 2, left - 2 : left + lit.shape[1] + 2] = ground
        _paint(picture, cv2.GaussianBlur(matte[:ROWS], (3, 3), softness), colour)


def _borders(random: Generator, pictures: Pictures) -> None:
    """Letterbox bars, blanking and half lines, whose inner edges may be soft."""
    for edge in (pictures, pictures[:, ::-1], pictures.swapaxes(1, 2)):
        depth, length = random.choice([0, 1, 1, 2, 3, random.integers(40)]), edge.shape[2]
        part = (
            slice(*sorted(random.integers(-length, 2 * length, 2).clip(0)))
            if depth < 3
            else slice(None)
        )
        border = edge[:, :depth, part]
        border[:, :-1] = _BLACK
        border[:, -1:] += (_BLACK - border[:, -1:]) * random.choice([1, random.random()])


def _rules(random: Generator, pictures: Pictures) -> None:
    """The thin lines of still graphics."""
    for top in random.integers(ROWS, size=random.integers(1, 4)):
        left, right = sorted(random.integers(COLUMNS, size=2))
        pictures[:, top : top + random.integers(1, 4), left:right] = _colour(random)
