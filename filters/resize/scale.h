/* Scales a plane. */
#ifndef BROADCASTCS_RESIZE_SCALE_H
#define BROADCASTCS_RESIZE_SCALE_H

#include <stdlib.h>

#include "common/ring.h"
#include "common/rows.h"
#include "common/vectors.h"
#include "resize/job.h"

enum { BATCH = 8 }; /* rows that are scaled horizontally together, to share each load of weights */

static void scale_across(float *out, ptrdiff_t out_pitch, const float *in, ptrdiff_t in_pitch,
                         const BandedMatrix *matrix)
{
    for (int x = 0; x < out_pitch; x += LANES) {
        const float *from = in + matrix->starts[x / BLOCK];
        const float *weights = matrix->weights + (size_t)(x / BLOCK) * (size_t)matrix->span * BLOCK;
        Floats sums[BATCH] = {{0}};
        for (ptrdiff_t tap = 0; tap < matrix->span; tap++) {
            Floats weight = load(weights + tap * BLOCK + x % BLOCK);
            for (int row = 0; row < BATCH; row++)
                sums[row] += weight * from[row * in_pitch + tap];
        }
        for (int row = 0; row < BATCH; row++)
            store(out + row * out_pitch + x, sums[row]);
    }
}

static void fill_batch(float *out, int out_pitch, float *in, int in_pitch, const Scaling *scaling,
                       int first)
{
    int is_scaled = scaling->across.span > 0;
    for (int row = 0; row < BATCH && first + row < scaling->source.height; row++)
        unpack_row(is_scaled ? in + row * in_pitch : out + row * out_pitch, (Shape){0, 0},
                   &scaling->source, first + row, 1, UINT16_MAX, 0);
    if (is_scaled)
        scale_across(out, out_pitch, in, in_pitch, &scaling->across);
}

/* Prefetches the next row. Without that, the stores wait on memory for a third of the time. */
INLINE void write_row_with(const Plane *plane, int y, const float *row, int largest, int bytes)
{
    uint8_t *to = plane->data + y * plane->stride;
    const uint8_t *next = y + 1 < plane->height ? to + plane->stride : to;
    for (int x = 0, width = plane->width; x < width; x += LANES) {
        Floats value = clamp(load(row + x) + 0.5f, splat(0), splat((float)largest));
        Words codes = (Words)__builtin_convertvector(value, Ints);
        __builtin_prefetch(next + x * bytes, 0, 2);
        if (x + LANES <= width) {
            narrow(to + x * bytes, codes, bytes);
        } else {
            uint8_t tail[sizeof codes] = {0};
            narrow(tail, codes, bytes);
            copy_first(to + x * bytes, tail, (width - x) * bytes);
        }
    }
}

static void write_row(const Plane *plane, int y, const float *row, int largest)
{
    if (plane->sample_bytes == 1)
        write_row_with(plane, y, row, largest, 1);
    else
        write_row_with(plane, y, row, largest, 2);
}

int KERNEL(scale)(const Scaling *scaling)
{
    const BandedMatrix *down = &scaling->down;
    int in_pitch = (scaling->source.width + BLOCK - 1) / BLOCK * BLOCK;
    int pitch = (scaling->target.width + BLOCK - 1) / BLOCK * BLOCK;
    int slots = down->span / BATCH + 2;
    size_t ring_floats = (size_t)slots * BATCH * (size_t)pitch;
    size_t floats = ring_floats + BATCH * (size_t)in_pitch + (size_t)pitch;
    void *block = calloc(floats * sizeof(float) + (size_t)slots * sizeof(int) + CACHE_LINE, 1);
    if (!block)
        return -1;
    float *ring = aligned(block), *in = ring + ring_floats, *out = in + BATCH * in_pitch;
    int *held = (int *)(ring + floats); /* for each slot, its batch plus 1; 0 if empty */
    for (int y = 0; y < scaling->target.height; y++) {
        Sum sum;
        sum.count = 0;
        for (int tap = 0; tap < down->span; tap++) {
            float weight = down->weights[(size_t)y * (size_t)down->span + (size_t)tap];
            int row = down->starts[y] + tap, batch = row / BATCH;
            float *slot = ring + (size_t)(batch % slots) * BATCH * (size_t)pitch;
            if (weight == 0)
                continue;
            if (held[batch % slots] != batch + 1)
                fill_batch(slot, pitch, in, in_pitch, scaling, batch * BATCH);
            held[batch % slots] = batch + 1;
            if (sum.count == 2 * MAX_TAPS) { /* A steep reduction is summed in parts. */
                write_sum(out, &sum, 0, pitch);
                sum.count = 0;
                add_term(&sum, out, 1);
            }
            add_term(&sum, slot + row % BATCH * pitch, weight);
        }
        write_sum(out, &sum, 0, pitch);
        write_row(&scaling->target, y, out, scaling->largest);
    }
    free(block);
    return 0;
}

#endif
