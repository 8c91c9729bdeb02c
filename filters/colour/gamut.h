/* Gamut compression. broadcastcs/colorimetry/gamut.py explains it, and is the reference. */
#ifndef BROADCASTCS_COLOUR_GAMUT_H
#define BROADCASTCS_COLOUR_GAMUT_H

#include <float.h>

#include "colour/job.h"
#include "common/vectors.h"

INLINE Floats at_least(Floats a, Floats b) { return clamp(a, b, splat(FLT_MAX)); }

INLINE Floats weighted(const float row[3], const Floats values[3])
{
    return row[0] * values[0] + row[1] * values[1] + row[2] * values[2];
}

/* The square root, mirrored below zero: the fast inverse square root, with three Newton steps. */
INLINE Floats signed_sqrt(Floats x)
{
    Floats magnitude = at_least(abs_floats(x), splat(1e-30f));
    Floats inverse = (Floats)(0x5f375a86u - ((Words)magnitude >> 1));
    for (int step = 0; step < 3; step++)
        inverse *= 1.5f - 0.5f * magnitude * inverse * inverse;
    return x * inverse;
}

INLINE Floats interpolate(const float table[HUES + 1], Floats hue)
{
    Ints step = __builtin_convertvector(clamp(hue, splat(0), splat(HUES - 1)), Ints);
    Floats low = {0}, high = {0};
    for (int lane = 0; lane < LANES; lane++) {
        low[lane] = table[step[lane]];
        high[lane] = table[step[lane] + 1];
    }
    return low + (high - low) * (hue - __builtin_convertvector(step, Floats));
}

/* The soft knee's gain minus 1, multiplied out so that it takes one division. */
INLINE Floats knee_gain(Floats ratio, Floats limit, float knee)
{
    ratio = clamp(ratio, splat(knee), limit);
    Floats past = ratio - knee, bend = (limit - 1) * past;
    return -past * bend / (ratio * ((1 - knee) * (limit - knee) + bend));
}

static __attribute__((noinline)) void compress_run(const Compression *restrict gamut, float white,
                                                   float *run, int count)
{
    Floats tiny = splat(1e-12f);
    float scale = 1 / white;
    for (int i = 0; i < count; i += LANES) {
        Floats rgb[3], roots[3], change[3];
        for (int c = 0; c < 3; c++)
            rgb[c] = load(run + c * count + i) * scale;
        for (int c = 0; c < 3; c++)
            roots[c] = signed_sqrt(weighted(gamut->to_cones[c], rgb));
        Floats lightness = weighted(gamut->to_itp[0], roots);
        Floats a = weighted(gamut->to_itp[1], roots), b = weighted(gamut->to_itp[2], roots);
        Floats chroma = abs_floats(a) + abs_floats(b);
        Floats from_middle = (1 + a / at_least(chroma, tiny)) * (HUES / 4.0f);
        Floats hue = HUES / 2.0f - (Floats)((Words)from_middle ^ ((Words)b & 0x80000000u));
        Floats edge = at_least(interpolate(gamut->edges, hue) * abs_floats(lightness), tiny);
        Floats shrink = knee_gain(chroma / edge, interpolate(gamut->limits, hue), gamut->knee);
        for (int c = 0; c < 3; c++) {
            Floats moved = roots[c] + shrink * (roots[c] - lightness);
            change[c] = moved * abs_floats(moved) - roots[c] * abs_floats(roots[c]);
        }
        Floats peak = splat(0), wide_peak = tiny, compressed[3];
        for (int c = 0; c < 3; c++) {
            compressed[c] = rgb[c] + weighted(gamut->from_cones[c], change);
            peak = at_least(peak, abs_floats(compressed[c]));
            wide_peak = at_least(wide_peak, abs_floats(weighted(gamut->to_wide[c], rgb)));
        }
        Floats gain =
            white + white * knee_gain(peak, at_least(peak / wide_peak, splat(1)), gamut->knee);
        for (int c = 0; c < 3; c++)
            store(run + c * count + i, compressed[c] * gain);
    }
}

#endif
