/* Weighs a tile's hypotheses, pixel by pixel. */
#ifndef BROADCASTCS_MOTION_WEIGHING_H
#define BROADCASTCS_MOTION_WEIGHING_H

#include <math.h>

#include "common/vectors.h"
#include "motion/hypotheses.h"
#include "motion/warping.h"

enum { ACROSS = TILE_SIDE / CELL };
enum { ERROR, EARLIER, LATER, EARLIER_SQUARED, LATER_SQUARED, CELL_MEANS };

/* A tile under one hypothesis. Each pair is of the earlier picture and the later. */
typedef struct {
    Tile seen[2], weights[2];
    Tile errors;
    _Alignas(64) float means[CELL_MEANS][CELLS];
    float inside_x[2][TILE_SIDE], inside_y[2][TILE_SIDE]; /* 0 where the picture has ended */
    Vector shifts[2];
    float largest_error;
    int is_at_edge;
} Layer;

/* Piecewise linear, as the bits of a float are. Its inverse follows. */
INLINE Floats rough_log2(Floats value)
{
    return __builtin_convertvector((Ints)value, Floats) * 0x1p-23f - 127;
}

INLINE Floats rough_exp2(Floats value)
{
    return (Floats) __builtin_convertvector((clamp(value, splat(-16), splat(16)) + 127) * 0x1p23f,
                                            Ints);
}

INLINE void fetch_layer(Layer *layer, const Drawing *job, Hypothesis motion, int left, int top,
                        int rows)
{
    int width = job->target->width, height = job->target->height;
    layer->is_at_edge = 0;
    for (int side = 0; side < 2; side++) {
        float travel = (float)side - job->instant;
        Vector shift = {travel * motion.vector.x - motion.bend.x,
                        travel * motion.vector.y - motion.bend.y};
        layer->shifts[side] = shift;
        warp(&layer->seen[side], job, side ? job->later : job->earlier, 0, left, top, shift);
        float x = (float)left + shift.x, y = (float)top + shift.y;
        layer->is_at_edge |=
            x < 0 || y < 0 || x > (float)(width - TILE_SIDE) || y > (float)(height - TILE_SIDE);
    }
    for (int side = 0; side < 2 && layer->is_at_edge; side++)
        for (int i = 0; i < TILE_SIDE; i++) {
            float x = (float)(left + i) + layer->shifts[side].x + 1;
            float y = (float)(top + job->first_row + i * job->row_step) + layer->shifts[side].y + 1;
            x = x < (float)width + 1 - x ? x : (float)width + 1 - x;
            y = y < (float)height + 1 - y ? y : (float)height + 1 - y;
            layer->inside_x[side][i] = float_within(x - 0.5f, 0.5f) + 0.5f;
            layer->inside_y[side][i] = float_within(y - 0.5f, 0.5f) + 0.5f;
        }
    Floats largest = {0};
    FOR_PIXELS(rows) {
        Floats error = abs_floats(PIXELS(layer->seen[1]) - PIXELS(layer->seen[0]));
        if (layer->is_at_edge)
            error *= load(layer->inside_x[0] + x) * load(layer->inside_x[1] + x) *
                     (layer->inside_y[0][row] * layer->inside_y[1][row]);
        PIXELS(layer->errors) = error;
        largest = max_floats(largest, error);
    }
    layer->largest_error = largest_lane(largest);
}

/* In each group of four lanes, the sums of that group in each of four vectors. */
INLINE Floats sums_of_fours(Floats a, Floats b, Floats c, Floats d)
{
#if defined(USE_AVX512)
    Floats ab = _mm512_unpacklo_ps(a, b) + _mm512_unpackhi_ps(a, b);
    Floats cd = _mm512_unpacklo_ps(c, d) + _mm512_unpackhi_ps(c, d);
    return _mm512_shuffle_ps(ab, cd, 0x44) + _mm512_shuffle_ps(ab, cd, 0xee);
#elif defined(USE_AVX2)
    return _mm256_hadd_ps(_mm256_hadd_ps(a, b), _mm256_hadd_ps(c, d));
#else
    return (Floats){total(a), total(b), total(c), total(d)};
#endif
}

INLINE void average_cells(Layer *layer, int rows)
{
    int tall = rows / ACROSS;
    for (int x = 0; x < TILE_SIDE; x += LANES)
        for (int kind = 0; kind < CELL_MEANS; kind++) {
            Floats sums[ACROSS];
#pragma GCC unroll 16
            for (int row = 0; row < rows; row++) {
                Floats value = kind == ERROR ? PIXELS(layer->errors)
                                             : PIXELS(layer->seen[(kind - EARLIER) % 2]) - 128;
                value = kind >= EARLIER_SQUARED ? value * value : value;
                sums[row / tall] = row % tall ? sums[row / tall] + value : value;
            }
            store(layer->means[kind] + x,
                  sums_of_fours(sums[0], sums[1], sums[2], sums[3]) / (float)(CELL * tall));
        }
}

/* What all of a tile's hypotheses have in common. */
typedef struct {
    _Alignas(64) float least_error[CELLS], support[CELLS];
    Vector first;
} Rivals;

/* Gives each cell the terms of its pixels' doubt, and the later picture's share. */
INLINE void judge_cells(float terms[TILE_OUTPUTS][CELLS], const Drawing *job, const Layer *layer,
                        Vector vector, float support[4][CELLS], const Rivals *rivals, int rows)
{
    Floats errors = {0}, changes = {0};
    for (int cell = 0; cell < CELLS; cell += LANES) {
        errors += load(layer->means[ERROR] + cell);
        changes += load(layer->means[LATER] + cell) - load(layer->means[EARLIER] + cell);
    }
    float error = total(errors) / CELLS, change = fabsf(total(changes)) / CELLS;
    _Alignas(64) float unseen[CELLS] = {0};
    for (int cell = 0; cell < CELLS && layer->is_at_edge; cell++) {
        int x = cell / ACROSS * CELL + CELL / 2;
        int y = (2 * (cell % ACROSS) + 1) * rows / (2 * ACROSS);
        unseen[cell] = 1 - layer->inside_x[0][x] * layer->inside_x[1][x] * layer->inside_y[0][y] *
                               layer->inside_y[1][y];
    }
    for (int cell = 0; cell < CELLS; cell += LANES) {
        Floats earlier = load(layer->means[EARLIER] + cell);
        Floats later = load(layer->means[LATER] + cell);
        Floats cues[TILE_CUES] = {
            load(layer->means[ERROR] + cell) + 0.25f,
            load(rivals->least_error + cell) + 0.25f,
            abs_floats(later - earlier) + 0.5f,
            abs_floats(load(layer->means[EARLIER_SQUARED] + cell) - earlier * earlier) + 1,
            abs_floats(load(layer->means[LATER_SQUARED] + cell) - later * later) + 1,
            load(support[0] + cell) + 0.05f,
            load(support[1] + cell) + 0.05f,
            load(support[2] + cell) + 0.05f,
            load(support[3] + cell) + 0.05f,
            load(rivals->support + cell) + 0.05f,
            1 + 15 * load(unseen + cell),
            splat(error + 0.25f),
            splat(fabsf(error - change) + 0.25f),
            splat(fabsf(vector.x) + fabsf(vector.y) + 0.25f),
            splat(fabsf(vector.x - rivals->first.x) + fabsf(vector.y - rivals->first.y) + 0.5f),
            splat(fabsf(vector.x - job->common.x) + fabsf(vector.y - job->common.y) + 0.5f),
        };
        for (int cue = 0; cue < TILE_CUES; cue++)
            cues[cue] = rough_log2(cues[cue]);
        Floats outputs[TILE_OUTPUTS];
        for (int output = 0; output < TILE_OUTPUTS; output++)
            outputs[output] = splat(job->weighing->outputs[output][TILE_UNITS]);
        for (int first = 0; first < TILE_UNITS; first += 8) {
            const float (*weights)[TILE_CUES + 1] = job->weighing->hidden + first;
            Floats units[8];
            for (int unit = 0; unit < 8; unit++)
                units[unit] = splat(weights[unit][TILE_CUES]);
            for (int cue = 0; cue < TILE_CUES; cue++)
                for (int unit = 0; unit < 8; unit++)
                    units[unit] += weights[unit][cue] * cues[cue];
            for (int unit = 0; unit < 8; unit++)
                for (int output = 0; output < TILE_OUTPUTS; output++)
                    outputs[output] += job->weighing->outputs[output][first + unit] *
                                       max_floats(units[unit], splat(0));
        }
        for (int output = 0; output < TILE_OUTPUTS - 1; output++)
            store(terms[output] + cell, rough_exp2(outputs[output]));
        Floats odds = rough_exp2(outputs[TILE_OUTPUTS - 1]);
        store(terms[TILE_OUTPUTS - 1] + cell, odds / (1 + odds));
    }
}

/* Shares a weight between the two pictures, by `lean`, by the instant, and by which still shows. */
INLINE void share_out(Layer *layer, const Drawing *job, int row, int x, Floats doubt, Floats lean)
{
    float t = job->instant;
    Floats earlier = (1 - lean) * (t < 1 ? 1 - t : 0), later = lean * t;
    if (layer->is_at_edge) {
        earlier *= load(layer->inside_x[0] + x) * layer->inside_y[0][row] + 1e-3f;
        later *= load(layer->inside_x[1] + x) * layer->inside_y[1][row] + 1e-3f;
    }
    Floats scale = 1 / (doubt * doubt * (earlier + later));
    PIXELS(layer->weights[0]) = earlier * scale;
    PIXELS(layer->weights[1]) = later * scale;
}

/* By 1, 2, 1 each way, with repeated edges. */
INLINE void smooth_tile(Tile *out, const Tile *in, int rows)
{
    _Alignas(64) float sums[TILE_SIDE][3 * TILE_SIDE];
    for (int row = 0; row < rows; row++) {
        const Floats *above = in->rows[row - (row > 0)], *below = in->rows[row + (row < rows - 1)];
        float *line = sums[row] + TILE_SIDE;
        for (int x = 0; x < TILE_SIDE; x += LANES)
            store(line + x, (above[x / LANES] + below[x / LANES] + 2 * PIXELS(*in)) / 16);
        line[-1] = line[0], line[TILE_SIDE] = line[TILE_SIDE - 1];
    }
    FOR_PIXELS(rows) {
        const float *at = sums[row] + TILE_SIDE + x;
#if defined(USE_AVX512) /* Shifts are quicker than loads that straddle two stores. */
        __m512i middle = (__m512i)load(at);
        Floats left = _mm512_mask_expand_ps((Floats)middle, 0xfffe, (Floats)middle);
        Floats right = (Floats)_mm512_mask_alignr_epi32(middle, 0x7fff, middle, middle, 1);
#else
        Floats left = load(at - 1), right = load(at + 1);
#endif
        PIXELS(*out) = left + right + 2 * load(at);
    }
}

/* How much each cell along an axis counts at each pixel. */
static const float CELL_SHARES[ACROSS][TILE_SIDE] = {
    {1, 1, .875f, .625f, .375f, .125f},
    {0, 0, .125f, .375f, .625f, .875f, .875f, .625f, .375f, .125f},
    {[6] = .125f, .375f, .625f, .875f, .875f, .625f, .375f, .125f},
    {[10] = .125f, .375f, .625f, .875f, 1, 1},
};

INLINE void weigh_pixels(Layer *layer, const Drawing *job, float terms[TILE_OUTPUTS][CELLS],
                         int rows)
{
    Tile around;
    smooth_tile(&around, &layer->errors, rows);
    for (int x = 0; x < TILE_SIDE; x += LANES) {
        Floats bands[ACROSS][TILE_OUTPUTS] = {{{0}}};
        for (int band = 0; band < ACROSS; band++)
            for (int term = 0; term < TILE_OUTPUTS; term++)
                for (int cell = 0; cell < ACROSS; cell++)
                    bands[band][term] +=
                        terms[term][cell * ACROSS + band] * load(CELL_SHARES[cell] + x);
        for (int row = 0; row < rows; row++) {
            int y = job->first_row + row * (TILE_SIDE / rows);
            int band = within((y - 2) >> 2, 0, ACROSS - 2);
            Floats here[TILE_OUTPUTS];
            for (int term = 0; term < TILE_OUTPUTS; term++)
                here[term] = bands[band][term] * CELL_SHARES[band][y] +
                             bands[band + 1][term] * CELL_SHARES[band + 1][y];
            Floats doubt = here[0] + here[1] * PIXELS(around) + here[2] * PIXELS(layer->errors);
            share_out(layer, job, row, x, doubt, here[3]);
        }
    }
}

INLINE void weigh_layers(Layer *layers, const Hypothesis *motions, int count, const Drawing *job,
                         const Arrivals *arrivals, int rows)
{
    _Alignas(64) float support[MAX_HYPOTHESES][4][CELLS], terms[TILE_OUTPUTS][CELLS];
    add_up_support(support, count, arrivals);
    Rivals rivals = {.first = motions->vector};
    for (int k = 0; k < count; k++) {
        average_cells(&layers[k], rows);
        for (int cell = 0; cell < CELLS; cell += LANES) {
            Floats error = load(layers[k].means[ERROR] + cell);
            store(rivals.least_error + cell,
                  k ? min_floats(error, load(rivals.least_error + cell)) : error);
            store(rivals.support + cell, load(rivals.support + cell) + load(support[k][2] + cell) +
                                             load(support[k][3] + cell));
        }
    }
    for (int k = 0; k < count; k++) {
        judge_cells(terms, job, &layers[k], motions[k].vector, support[k], &rivals, rows);
        weigh_pixels(&layers[k], job, terms, rows);
    }
}

#endif
