/* Measures a frame's levels.
 *
 * The filter and the matrix are both linear. So each plane is filtered at its own size, by taps
 * that also upsample chroma, and Y', R', G' and B' are worked out afterwards.
 */
#ifndef BROADCASTCS_LEVELS_MEASURE_H
#define BROADCASTCS_LEVELS_MEASURE_H

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "common/ring.h"
#include "common/rows.h"
#include "common/vectors.h"
#include "levels/job.h"

typedef struct {
    Floats lowest[SIGNALS], highest[SIGNALS];
    const MeasureJob *job;
    Shape shape;
    Ring rings[3];
    int *held[3];    /* for each slot, its row plus 1; 0 if empty */
    float *spare[3]; /* a row of each plane, filtered down */
    float *run[3];   /* one phase of that, filtered across */
    float *excess;   /* of each kind and group, over the rows of a tile so far */
    int has_excess;
} Meter;

static const float *filtered_down(Meter *meter, int index, int y)
{
    const R103Input *input = &meter->job->input;
    const R103Filter *r103 = &input->r103;
    const Plane *plane = &input->picture.planes[index];
    const RowTaps *table = &input->down[index];
    const Tap *taps = table->taps + (size_t)y * (size_t)table->count;
    const Ring *ring = &meter->rings[index];
    int phases = index ? 1 : r103->phases;
    Sum sum;
    sum.count = 0;
    for (const Tap *tap = taps; tap < taps + table->count; tap++) {
        if (tap->weight == 0)
            continue;
        float *row = slot_of(ring, tap->index);
        int *held = &meter->held[index][tap->index % ring->depth];
        if (*held != tap->index + 1) {
            unpack_row(row, meter->shape, plane, tap->index, phases, r103->largest,
                       r103->zero[index]);
            repeat_edges(row, meter->shape, phases, plane->width);
            *held = tap->index + 1;
        }
        add_term(&sum, row, tap->weight);
    }
    return sum_rows(meter->spare[index], &sum, meter->shape, (1u << phases) - 1);
}

typedef struct {
    Floats each[SIGNALS], min_rgb, max_rgb;
} Signals;

INLINE Signals signals_at(const R103Filter *r103, float *const run[3], int at)
{
    Floats first = load(run[0] + at), second = load(run[1] + at), third = load(run[2] + at);
    Signals signals;
    for (int signal = 0; signal < SIGNALS; signal++) {
        const float *row = r103->matrix[signal];
        signals.each[signal] = row[0] * first + row[1] * second + row[2] * third;
    }
    const Floats *primary = signals.each + FIRST_PRIMARY;
    signals.min_rgb = min_floats(min_floats(primary[0], primary[1]), primary[2]);
    signals.max_rgb = max_floats(max_floats(primary[0], primary[1]), primary[2]);
    return signals;
}

/* Returns the count of pixels outside the limits. Luma is a weighted mean of R', G' and B', so it
 * is outside only if one of them is. */
static int measure_run(Meter *meter, int count, Measurement *result)
{
    const R103Filter *r103 = &meter->job->input.r103;
    Floats low = splat(r103->low), high = splat(r103->high), lowest[SIGNALS], highest[SIGNALS];
    for (int signal = 0; signal < SIGNALS; signal++)
        lowest[signal] = splat(FLT_MAX), highest[signal] = splat(-FLT_MAX);
    for (int at = 0; at < count; at += LANES) {
        Signals signals = signals_at(r103, meter->run, at);
        for (int signal = 0; signal < SIGNALS; signal++) {
            lowest[signal] = min_floats(lowest[signal], signals.each[signal]);
            highest[signal] = max_floats(highest[signal], signals.each[signal]);
        }
    }
    Ints is_outside = {0};
    for (int signal = 0; signal < SIGNALS; signal++) {
        meter->lowest[signal] = min_floats(meter->lowest[signal], lowest[signal]);
        meter->highest[signal] = max_floats(meter->highest[signal], highest[signal]);
        is_outside |= (lowest[signal] < low) | (highest[signal] > high);
    }
    if (!sum_of_lanes(is_outside))
        return 0;

    Ints outside = {0}, luma_outside = {0};
    for (int at = 0; at < count; at += LANES) {
        Signals signals = signals_at(r103, meter->run, at);
        Ints is_pixel = first_lanes(count - at);
        outside -= is_pixel & ((signals.min_rgb < low) | (signals.max_rgb > high));
        luma_outside -= is_pixel & ((signals.each[LUMA] < low) | (signals.each[LUMA] > high));
    }
    result->outside += sum_of_lanes(outside);
    result->luma_outside += sum_of_lanes(luma_outside);
    return sum_of_lanes(outside);
}

static void mask_run(const Meter *meter, int count, uint8_t *mask)
{
    const R103Filter *r103 = &meter->job->input.r103;
    for (int at = 0; at < count; at += LANES) {
        Signals signals = signals_at(r103, meter->run, at);
        Ints is_outside = (signals.min_rgb < r103->low) | (signals.max_rgb > r103->high);
        uint64_t words[LANES / 2], any = 0;
        memcpy(words, &is_outside, sizeof words);
        for (int word = 0; word < LANES / 2; word++)
            any |= words[word];
        for (int lane = 0; any && lane < LANES && at + lane < count; lane++)
            mask[(at + lane) * r103->phases] = is_outside[lane] & 1;
    }
}

static void raise_excess(Meter *meter, int count)
{
    const R103Filter *r103 = &meter->job->input.r103;
    Floats low = splat(r103->low), high = splat(r103->high);
    for (int at = 0; at < count; at += LANES) {
        Signals signals = signals_at(r103, meter->run, at);
        Floats beyond[EXCESSES] = {low - signals.each[LUMA], signals.each[LUMA] - high,
                                   low - signals.min_rgb, signals.max_rgb - high};
        Ints is_pixel = first_lanes(count - at);
        for (int kind = 0; kind < EXCESSES; kind++) {
            float *so_far = meter->excess + kind * meter->shape.pitch + at;
            store(so_far, max_floats(load(so_far), (Floats)((Ints)beyond[kind] & is_pixel)));
        }
    }
    meter->has_excess = 1;
}

static void finish_tiles(Meter *meter, int tile_row)
{
    const R103Input *input = &meter->job->input;
    const Plane *plane = &input->picture.planes[0];
    int phases = input->r103.phases, groups = (plane->width + phases - 1) / phases;
    for (int kind = 0; kind < EXCESSES; kind++) {
        float *so_far = meter->excess + kind * meter->shape.pitch;
        float *tiles = meter->job->excess + (size_t)(kind * tiles_in(plane->height) + tile_row) *
                                                (size_t)tiles_in(plane->width);
        for (int group = 0; group < groups; group++) {
            float *tile = &tiles[group * phases / TILE];
            *tile = so_far[group] > *tile ? so_far[group] : *tile;
        }
        memset(so_far, 0, (size_t)meter->shape.pitch * sizeof *so_far);
    }
    meter->has_excess = 0;
}

static void measure_row(Meter *meter, int y, Measurement *result)
{
    const MeasureJob *job = meter->job;
    const R103Filter *r103 = &job->input.r103;
    int planes = job->input.picture.count, width = job->input.picture.planes[0].width;
    const float *rows[3];
    for (int plane = 0; plane < planes; plane++) /* Grey has no others, and their runs stay zero. */
        rows[plane] = filtered_down(meter, plane, y);
    for (int phase = 0; phase < r103->phases && phase < width; phase++) {
        int count = (width - phase + r103->phases - 1) / r103->phases;
        for (int plane = 0; plane < planes; plane++) {
            float *run = meter->run[plane];
            Sum sum;
            sum.count = 0;
            add_across(&sum, r103->across[plane > 0][phase], rows[plane], meter->shape,
                       plane ? 1 : r103->phases);
            write_sum(run, &sum, 0, count);
            for (int at = count; at % LANES; at++) /* so that padding adds no false extreme */
                run[at] = run[count - 1];
        }
        if (!measure_run(meter, count, result))
            continue;
        if (job->mask)
            mask_run(meter, count, job->mask + (size_t)y * (size_t)width + phase);
        if (job->excess)
            raise_excess(meter, count);
    }
}

/* Returns the one allocation that holds all the meter's rows, for the caller to free. */
static void *prepare_meter(Meter *meter, const MeasureJob *job)
{
    const R103Input *input = &job->input;
    const Plane *first = &input->picture.planes[0];
    int phases = input->r103.phases, groups = (first->width + phases - 1) / phases;
    int pitch = (groups + MARGIN - 1) / MARGIN * MARGIN + 2 * MARGIN;
    *meter = (Meter){.job = job, .shape = {(groups + LANES - 1) / LANES * LANES, pitch}};
    for (int signal = 0; signal < SIGNALS; signal++)
        meter->lowest[signal] = splat(FLT_MAX), meter->highest[signal] = splat(-FLT_MAX);

    size_t floats = (size_t)(EXCESSES * pitch), slots = 0;
    for (int plane = 0; plane < 3; plane++) {
        Ring *ring = &meter->rings[plane];
        *ring = (Ring){NULL, 1, plane ? pitch : phases * pitch};
        for (int y = 0; y < first->height && plane < input->picture.count; y++)
            ring->depth = depth_for(ring->depth, with_taps(NO_ROWS, &input->down[plane], y));
        ring->depth += 2; /* so that one field does not evict the other's rows */
        floats += (size_t)(ring->depth + 1) * (size_t)ring->row_floats + (size_t)pitch;
        slots += (size_t)ring->depth;
    }
    void *block = calloc(floats * sizeof(float) + slots * sizeof(int) + CACHE_LINE, 1);
    if (!block)
        return NULL;
    float *next = aligned(block);
    int *held = (int *)(next + floats);
    for (int plane = 0; plane < 3; plane++) {
        Ring *ring = &meter->rings[plane];
        ring->floats = next + MARGIN;
        next += (size_t)ring->depth * (size_t)ring->row_floats;
        meter->spare[plane] = next + MARGIN;
        meter->run[plane] = next + ring->row_floats;
        next += ring->row_floats + pitch;
        meter->held[plane] = held;
        held += ring->depth;
    }
    meter->excess = next;
    return block;
}

int KERNEL(measure)(const MeasureJob *job, Measurement *result)
{
    Meter meter;
    void *block = prepare_meter(&meter, job);
    if (!block)
        return -1;
    *result = (Measurement){0};
    int height = job->input.picture.planes[0].height;
    for (int y = 0; y < height; y++) {
        if (!job->rows || job->rows[y])
            measure_row(&meter, y, result);
        if (meter.has_excess && (y % TILE == TILE - 1 || y == height - 1))
            finish_tiles(&meter, y / TILE);
    }
    for (int signal = 0; signal < SIGNALS; signal++) {
        float lowest = FLT_MAX, highest = -FLT_MAX;
        for (int lane = 0; lane < LANES; lane++) {
            float low = meter.lowest[signal][lane], high = meter.highest[signal][lane];
            lowest = low < lowest ? low : lowest;
            highest = high > highest ? high : highest;
        }
        result->lowest[signal] = lowest;
        result->highest[signal] = highest;
    }
    free(block);
    return 0;
}

#endif
