/* Rows of floats in phases (see picture.h): unpacking, packing, and weighted sums of rows. */
#ifndef BROADCASTCS_COMMON_ROWS_H
#define BROADCASTCS_COMMON_ROWS_H

#include <limits.h>
#include <stdint.h>
#include <string.h>

#include "common/picture.h"
#include "common/vectors.h"

enum { MARGIN = 16 }; /* floats on each side of a phase: one cache line, which covers MAX_REACH */

typedef struct {
    int groups; /* rounded up to whole vectors */
    int pitch;  /* floats from one phase to the next */
} Shape;

/* Samples are little-endian, so a group's phases are bit fields of one lane. Four 16-bit phases
 * do not fit a lane; they take the plain loops. */
INLINE Floats phase_of(Words lanes, int bytes, int phase, Ints largest, Ints zero)
{
    Ints code = (Ints)(lanes >> (8 * bytes * phase) & (bytes == 1 ? 0xffu : 0xffffu));
    return __builtin_convertvector((bytes == 2 ? min_ints(code, largest) : code) - zero, Floats);
}

INLINE void unpack_vector(float *row, int pitch, const uint8_t *from, int bytes, int phases,
                          Ints largest, Ints zero)
{
    Words lanes = widen(from, bytes * phases);
    for (int phase = 0; phase < phases; phase++)
        store(row + phase * pitch, phase_of(lanes, bytes, phase, largest, zero));
}

INLINE void unpack_with(float *row, Shape shape, const uint8_t *from, int width, int bytes,
                        int phases, int largest, int zero)
{
    Ints limit = largest - (Ints){0}, origin = zero - (Ints){0};
    int whole = width / (phases * LANES) * LANES, group_bytes = bytes * phases;
    for (int group = 0; group < whole; group += LANES)
        unpack_vector(row + group, shape.pitch, from + group * group_bytes, bytes, phases, limit,
                      origin);
    if (whole * phases < width) {
        uint8_t tail[sizeof(Words)];
        copy_padded(tail, from + whole * group_bytes, (width - whole * phases) * bytes);
        unpack_vector(row + whole, shape.pitch, tail, bytes, phases, limit, origin);
    }
}

static void unpack_row(float *row, Shape shape, const Plane *plane, int y, int phases, int largest,
                       int zero)
{
    const uint8_t *from = plane->data + y * plane->stride;
    int width = plane->width;
#define UNPACK(BYTES, PHASES) \
    if (plane->sample_bytes == BYTES && phases == PHASES) \
        unpack_with(row, shape, from, width, BYTES, PHASES, largest, zero)
    UNPACK(1, 1);
    else UNPACK(1, 2);
    else UNPACK(1, 4);
    else UNPACK(2, 1);
    else UNPACK(2, 2);
    else for (int x = 0; x < width; x++) {
        uint16_t code;
        memcpy(&code, from + 2 * x, sizeof code);
        row[(x & 3) * shape.pitch + (x >> 2)] = (float)((code < largest ? code : largest) - zero);
    }
#undef UNPACK
}

typedef struct {
    /* By row, phase and group. It includes the zero code. */
    float bias[DITHER_SIDE][MAX_PHASES][DITHER_SIDE];
    float lowest, highest;
} Rounding;

INLINE Floats bias_at(const float *bias, int phase, int group)
{
    return load(bias + phase * DITHER_SIDE + (group & (DITHER_SIDE - 1)));
}

/* Sets `is_limited` in each lane that was out of range. */
INLINE Words rounded(Floats biased, Floats low, Floats high, Ints *is_limited)
{
    Floats allowed = clamp(biased, low, high);
    *is_limited = allowed != biased;
    return (Words)__builtin_convertvector(allowed, Ints);
}

/* `left` is the number of samples from this group to the row's end. Clipping beyond them is not
 * counted. */
INLINE Words packed(const float *row, int pitch, const float *bias, int group, Floats low,
                    Floats high, int bytes, int phases, int left, Ints *limited)
{
    Words lanes = {0};
    for (int phase = 0; phase < phases; phase++) {
        Floats biased = load(row + phase * pitch + group) + bias_at(bias, phase, group);
        Ints here;
        lanes |= rounded(biased, low, high, &here) << (8 * bytes * phase);
        *limited += left < phases * LANES ? here & first_lanes((left - phase + phases - 1) / phases)
                                          : here;
    }
    return lanes;
}

INLINE int pack_with(uint8_t *to, int width, const float *row, int pitch, const float *bias,
                     Floats low, Floats high, int bytes, int phases)
{
    int whole = width / (phases * LANES) * LANES, group_bytes = bytes * phases;
    Ints limited = {0};
    for (int group = 0; group < whole; group += LANES)
        narrow(to + group * group_bytes,
               packed(row, pitch, bias, group, low, high, bytes, phases, INT_MAX, &limited),
               group_bytes);
    int left = width - whole * phases;
    if (left) {
        uint8_t tail[sizeof(Words)] = {0};
        narrow(tail, packed(row, pitch, bias, whole, low, high, bytes, phases, left, &limited),
               group_bytes);
        copy_first(to + whole * group_bytes, tail, left * bytes);
    }
    return -sum_of_lanes(limited);
}

/* Returns the count of samples that were out of range. */
static int pack_row(const Plane *plane, int y, const float *row, Shape shape, int phases,
                    const Rounding *rounding)
{
    uint8_t *to = plane->data + y * plane->stride;
    const float *bias = (const float *)rounding->bias[y % DITHER_SIDE];
    Floats low = splat(rounding->lowest), high = splat(rounding->highest);
    int width = plane->width, bytes = plane->sample_bytes;
#define PACK(BYTES, PHASES) \
    if (bytes == BYTES && phases == PHASES) \
        return pack_with(to, width, row, shape.pitch, bias, low, high, BYTES, PHASES)
    PACK(1, 1);
    PACK(1, 2);
    PACK(1, 4);
    PACK(2, 1);
    PACK(2, 2);
#undef PACK
    int count = 0;
    for (int group = 0; group * phases < width; group += LANES)
        for (int phase = 0; phase < phases; phase++) {
            Floats biased = load(row + phase * shape.pitch + group) + bias_at(bias, phase, group);
            Ints limited;
            Words codes = rounded(biased, low, high, &limited);
            for (int lane = 0, x = group * phases + phase; lane < LANES && x < width; lane++) {
                to[x * 2] = (uint8_t)codes[lane];
                to[x * 2 + 1] = (uint8_t)(codes[lane] >> 8);
                count -= limited[lane];
                x += phases;
            }
        }
    return count;
}

/* Where sample x lies, for x on either side of 0. Phases are 1, 2 or 4. */
INLINE int offset_of(int x, Shape shape, int phases)
{
    return (x & (phases - 1)) * shape.pitch + (x >> (phases >> 1));
}

static void repeat_edges(float *row, Shape shape, int phases, int width)
{
    float first = row[0], last = row[offset_of(width - 1, shape, phases)];
    for (int x = -MAX_REACH * phases; x < 0; x++)
        row[offset_of(x, shape, phases)] = first;
    for (int x = width; x < width + (MAX_REACH + 1) * phases; x++)
        row[offset_of(x, shape, phases)] = last;
}

typedef struct {
    const float *terms[2 * MAX_TAPS];
    float weights[2 * MAX_TAPS];
    int count;
} Sum;

INLINE void add_term(Sum *sum, const float *term, float weight)
{
    sum->terms[sum->count] = term;
    sum->weights[sum->count++] = weight;
}

static void add_across(Sum *sum, const Tap taps[MAX_TAPS], const float *row, Shape shape,
                       int phases)
{
    for (int tap = 0; tap < MAX_TAPS && taps[tap].weight != 0; tap++)
        add_term(sum, row + offset_of(taps[tap].index, shape, phases), taps[tap].weight);
}

INLINE int is_copy(const Sum *sum) { return sum->count == 1 && sum->weights[0] == 1; }

INLINE void accumulate(float *out, const Sum *sum, int first, int terms, int start, int count)
{
    const float *from[4];
    Floats weights[4];
    for (int term = 0; term < terms; term++) {
        from[term] = sum->terms[first + term] + start;
        weights[term] = splat(sum->weights[first + term]);
    }
    for (int i = 0; i < count; i += LANES) {
        Floats total = weights[0] * load(from[0] + i);
        for (int term = 1; term < terms; term++)
            total += weights[term] * load(from[term] + i);
        store(out + i, first ? total + load(out + i) : total);
    }
}

INLINE void accumulate_some(float *out, const Sum *sum, int first, int start, int count)
{
    switch (sum->count - first) {
    case 1: accumulate(out, sum, first, 1, start, count); break;
    case 2: accumulate(out, sum, first, 2, start, count); break;
    case 3: accumulate(out, sum, first, 3, start, count); break;
    default: accumulate(out, sum, first, 4, start, count);
    }
}

/* Writes floats [start, start + count) of the sum to out[0, count). */
static void write_sum(float *out, const Sum *sum, int start, int count)
{
    if (sum->count == 0) {
        memset(out, 0, (size_t)count * sizeof *out);
        return;
    }
    accumulate_some(out, sum, 0, start, count);
    for (int first = 4; first < sum->count; first += 4)
        accumulate_some(out, sum, first, start, count);
}

/* Sums whole rows, margins included. `wanted` is a bit mask of the phases to sum. */
static const float *sum_rows(float *spare, const Sum *sum, Shape shape, unsigned wanted)
{
    if (is_copy(sum))
        return sum->terms[0];
    for (int phase = 0; wanted >> phase; phase++)
        if (wanted >> phase & 1) {
            int start = phase * shape.pitch - MARGIN;
            write_sum(spare + start, sum, start, shape.pitch);
        }
    return spare;
}

#endif
