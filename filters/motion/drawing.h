/* Draws the picture at an instant between two others, in overlapping tiles. */
#ifndef BROADCASTCS_MOTION_DRAWING_H
#define BROADCASTCS_MOTION_DRAWING_H

#include <stdlib.h>

#include "common/ring.h"
#include "common/vectors.h"
#include "motion/hypotheses.h"
#include "motion/logos.h"
#include "motion/warping.h"
#include "motion/weighing.h"

static const float MATCHED_ERROR = 8, STILL_RATIO = 4, STILL_EVIDENCE = 16;
static const float MIN_PAN = 0.5f, MIN_WEIGHT = 0.2f;

static const float CROSSFADE[TILE_SIDE] = {.125f, .375f, .625f, .875f, 1,     1,     1,     1,
                                           1,     1,     1,     1,     .875f, .625f, .375f, .125f};

/* The sums of one row of tiles, for each plane. */
typedef struct {
    float *planes[MAX_DRAWN_PLANES];
    ptrdiff_t pitch;
} Strip;

INLINE int is_still(Hypothesis motion) { return motion.vector.x == 0 && motion.vector.y == 0; }

/* Whether no motion at all explains pixels that the first hypothesis does not. */
INLINE int shows_still_detail(const Layer *first, const Layer *still, int rows)
{
    Floats evidence = {0};
    FOR_PIXELS(rows)
        evidence += max_floats(
            PIXELS(first->errors) - MATCHED_ERROR - STILL_RATIO * PIXELS(still->errors), splat(0));
    return total(evidence) > STILL_EVIDENCE * (float)rows / TILE_SIDE;
}

/* Drops the layers that count nowhere, and scales the others' weights to sum to the crossfade. */
INLINE int normalise(Layer **kept, Layer *layers, int count, const Drawing *job, int rows)
{
    Tile sums;
    int kept_count = 0;
#define WEIGHT_OF(layer) (PIXELS((layer)->weights[0]) + PIXELS((layer)->weights[1]))
    for (int row = 0; row < rows && count > 1; row++)
        for (int x = 0; x < TILE_SIDE; x += LANES) {
            Floats sum = {0};
            for (int k = 0; k < count; k++)
                sum += WEIGHT_OF(&layers[k]);
            PIXELS(sums) = sum;
        }
    for (int k = 0; k < count; k++) {
        Floats excess = {0};
        for (int row = 0; row < rows && k; row++)
            for (int x = 0; x < TILE_SIDE; x += LANES)
                excess = max_floats(excess, WEIGHT_OF(&layers[k]) - MIN_WEIGHT * PIXELS(sums));
        if (k == 0 || largest_lane(excess) > 0)
            kept[kept_count++] = &layers[k];
    }
    FOR_PIXELS(rows) {
        Floats sum = {0};
        for (int k = 0; k < kept_count; k++)
            sum += WEIGHT_OF(kept[k]);
        Floats scale =
            load(CROSSFADE + x) * CROSSFADE[job->first_row + row * (TILE_SIDE / rows)] / sum;
        for (int k = 0; k < kept_count; k++)
            for (int side = 0; side < 2; side++)
                PIXELS(kept[k]->weights[side]) *= scale;
    }
#undef WEIGHT_OF
    return kept_count;
}

/* Every `step`th weight of a row from the `x`th of them, and zeros after the last. */
INLINE Floats thinned(const float *weights, int x, int step)
{
    if (step == 1)
        return load(weights + x);
#if defined(USE_AVX512)
    return _mm512_maskz_compress_ps(step == 2 ? 0x5555 : 0x1111, load(weights));
#else
    Floats some = {0};
    for (int lane = 0; lane < LANES && (x + lane) * step < TILE_SIDE; lane++)
        some[lane] = weights[(x + lane) * step];
    return some;
#endif
}

INLINE void add_layer(float *sums, ptrdiff_t pitch, const Layer *layer, int rows, int step_x,
                      int step_y)
{
    for (int row = 0; row * step_y < rows; row++)
        for (int x = 0; x < TILE_SIDE / step_x; x += LANES) {
            Floats sum = load(sums + row * pitch + x);
            for (int side = 0; side < 2; side++)
                sum += thinned((const float *)layer->weights[side].rows[row * step_y], x, step_x) *
                       PIXELS(layer->seen[side]);
            store(sums + row * pitch + x, sum);
        }
}

/* Fetches a tile's layers and weighs them. Returns how many there are. */
INLINE int make_layers(Layer *layers, const Drawing *job, const Arrivals *arrivals,
                       Hypothesis *motions, int count, int left, int top, int rows)
{
    int still = -1;
    for (int k = count - 1; k >= 0; k--) {
        fetch_layer(&layers[k], job, motions[k], left, top, rows);
        still = is_still(motions[k]) ? k : still;
    }
    int is_matched = count && layers->largest_error < MATCHED_ERROR;
    if (count == 1 && is_matched) {
        FOR_PIXELS(rows)
            share_out(layers, job, row, x, splat(1), splat(0.5f));
        return 1;
    }
    Tile overlay = {0};
    int has_overlay = 0;
    if (still < 0 && !is_matched) {
        motions[count] = (Hypothesis){{0, 0}, {0, 0}};
        fetch_layer(&layers[count], job, motions[count], left, top, rows);
        has_overlay = find_overlay(&overlay, &layers[count], rows);
        count += count == 0 || has_overlay || shows_still_detail(layers, &layers[count], rows);
    } else if (still >= 0 && count > 1 && fabsf(job->common.x) + fabsf(job->common.y) > MIN_PAN) {
        has_overlay = find_overlay(&overlay, &layers[still], rows);
    }
    weigh_layers(layers, motions, count, job, arrivals, rows);
    for (int k = 0; k < count && has_overlay; k++)
        for (int side = 0; side < 2 && !is_still(motions[k]); side++)
            FOR_PIXELS(rows)
                PIXELS(layers[k].weights[side]) *= 1 - PIXELS(overlay);
    return count;
}

/* Asks for the lines that the next row of tiles will be the first to read, if little moves. */
INLINE void prefetch_below(const Drawing *job, int left, int top)
{
    for (int index = 0; index < job->planes; index++) {
        int x = left >> (job->step_x[index] >> 1), shift = job->step_y[index] >> 1;
        if (2 * x % CACHE_LINE >= 2 * TILE_STRIDE >> (job->step_x[index] >> 1))
            continue;
        const Plane *planes[2] = {&job->earlier[index], &job->later[index]};
        int first = (top + TILE_SIDE + WARP_TAPS) >> shift, end = first + (TILE_STRIDE >> shift);
        for (int side = 0; side < 2 && x >= 0 && x < planes[0]->width; side++)
            for (int y = first; y < end && y < planes[side]->height; y++)
                __builtin_prefetch(planes[side]->data + y * planes[side]->stride + 2 * x, 0, 2);
    }
}

INLINE void draw_tile(const Strip *strip, const Drawing *job, Arrivals *arrivals, int row,
                      int column, int rows)
{
    Hypothesis motions[MAX_HYPOTHESES];
    Layer layers[MAX_HYPOTHESES], *kept[MAX_HYPOTHESES];
    int left = column * TILE_STRIDE - TILE_OVERLAP, top = row * TILE_STRIDE - TILE_OVERLAP;
    prefetch_below(job, left, top);
    int count = find_hypotheses(motions, arrivals, row, column);
    count = make_layers(layers, job, arrivals, motions, count, left, top, rows);
    count = normalise(kept, layers, count, job, rows);
    for (int index = 0; index < job->planes; index++)
        for (int k = 0; k < count; k++) {
            Layer *layer = kept[k];
            if (index) {
                warp(&layer->seen[0], job, &job->earlier[index], index, left, top,
                     layer->shifts[0]);
                warp(&layer->seen[1], job, &job->later[index], index, left, top, layer->shifts[1]);
            }
            int step_x = job->step_x[index], step_y = job->step_y[index];
            float *sums = strip->planes[index] + (column * TILE_STRIDE >> (step_x >> 1));
            if (step_x == 1)
                add_layer(sums, strip->pitch, layer, rows, 1, step_y);
            else if (step_x == 2)
                add_layer(sums, strip->pitch, layer, rows, 2, step_y);
            else
                add_layer(sums, strip->pitch, layer, rows, 4, step_y);
        }
}

/* Writes the lines that a row of tiles has finished, and moves up those that the next shares. */
static void finish_strip(const Strip *strip, const Drawing *job, int index, int row)
{
    const Plane *plane = &job->target[index];
    int step = job->step_y[index] * job->row_step, finished = TILE_STRIDE / step;
    int shared = TILE_OVERLAP / step;
    float *sums = strip->planes[index];
    for (int line = 0; line < finished; line++) {
        int y = (row * finished - shared + line) * job->row_step + job->first_row;
        const float *from = sums + line * strip->pitch + TILE_OVERLAP / job->step_x[index];
        for (int x = 0; y >= 0 && y < plane->height && x < plane->width; x += LANES) {
            Floats value = clamp(load(from + x) * 256 + 0.5f, splat(0), splat(UINT16_MAX));
            Words codes = (Words) __builtin_convertvector(value, Ints);
            uint8_t *to = plane->data + y * plane->stride + 2 * x, tail[sizeof codes] = {0};
            narrow(x + LANES <= plane->width ? to : tail, codes, 2);
            if (x + LANES > plane->width)
                copy_first(to, tail, 2 * (plane->width - x));
        }
    }
    size_t bytes = (size_t)(plane->width + 2 * TILE_SIDE) * sizeof(float);
    for (int line = 0; line < finished + shared; line++)
        if (line < shared)
            memcpy(sums + line * strip->pitch, sums + (finished + line) * strip->pitch, bytes);
        else
            memset(sums + line * strip->pitch, 0, bytes);
}

int KERNEL(draw)(const Drawing *job)
{
    Arrivals arrivals;
    Strip strip = {.pitch = job->target->width + 3 * TILE_SIDE};
    void *sorted = sort_arrivals(&arrivals, job);
    float *sums = calloc((size_t)job->planes * TILE_SIDE * (size_t)strip.pitch, sizeof(float));
    int status = sorted && sums ? 0 : -1;
    for (int index = 0; status == 0 && index < job->planes; index++)
        strip.planes[index] = sums + index * TILE_SIDE * strip.pitch;
    for (int row = 0; status == 0 && row < arrivals.rows; row++) {
        for (int column = 0; column < arrivals.columns; column++)
            if (job->row_step == 1)
                draw_tile(&strip, job, &arrivals, row, column, TILE_SIDE);
            else
                draw_tile(&strip, job, &arrivals, row, column, TILE_SIDE / 2);
        for (int index = 0; index < job->planes; index++)
            finish_strip(&strip, job, index, row);
    }
    free(sorted);
    free(sums);
    return status;
}

#endif
