/* Fetches a tile from anywhere in a plane, to a fraction of a sample. */
#ifndef BROADCASTCS_MOTION_WARPING_H
#define BROADCASTCS_MOTION_WARPING_H

#include "common/vectors.h"
#include "motion/job.h"
#include "motion/numbers.h"

enum { TAPS_BEFORE = WARP_TAPS / 2 - 1, FETCHED = 2 * TILE_SIDE, SPARE_WIDTH = 3 * TILE_SIDE };

/* The rows that are drawn, in 8-bit codes. */
typedef struct {
    Floats rows[TILE_SIDE][TILE_SIDE / LANES];
} Tile;

/* A loop over a tile, and the vector of pixels that it has reached. */
#define FOR_PIXELS(count) \
    for (int row = 0; row < (count); row++) \
        for (int x = 0; x < TILE_SIDE; x += LANES)
#define PIXELS(tile) (tile).rows[row][x / LANES]

INLINE Floats samples_at(const uint8_t *from)
{
    return __builtin_convertvector((Ints)widen(from, 2), Floats);
}

INLINE void filter_tile(Tile *tile, const uint8_t *from, ptrdiff_t stride, const float *across,
                        const float *down, int width, int rows, int row_step)
{
    _Alignas(64) float lines[TILE_SIDE][FETCHED];
    Floats taps[WARP_TAPS];
    for (int tap = 0; tap < WARP_TAPS; tap++)
        taps[tap] = splat(down[tap] / 256);
    for (int x = 0; x < width + WARP_TAPS - 1; x += LANES) {
        Floats column[TILE_SIDE + WARP_TAPS];
#pragma GCC unroll 16
        for (int row = 0; row < rows; row++) {
            int top = row * row_step;
            for (int tap = row ? WARP_TAPS - row_step : 0; tap < WARP_TAPS; tap++)
                column[top + tap] = samples_at(from + (top + tap) * stride + 2 * x);
            Floats sum = taps[0] * column[top];
            for (int tap = 1; tap < WARP_TAPS; tap++)
                sum += taps[tap] * column[top + tap];
            store(lines[row] + x, sum);
        }
    }
    for (int tap = 0; tap < WARP_TAPS; tap++)
        taps[tap] = splat(across[tap]);
    for (int row = 0; row < rows; row++)
        for (int x = 0; x < width; x += LANES) {
#if defined(USE_AVX512) /* Shifts are quicker than loads that straddle two stores. */
            __m512i low = (__m512i)load(lines[row]);
            __m512i high = width == TILE_SIDE ? (__m512i)load(lines[row] + LANES) : low;
#define SHIFTED(tap) taps[tap] * (Floats)_mm512_alignr_epi32(high, low, tap)
            Floats sum = taps[0] * (Floats)low + SHIFTED(1) + SHIFTED(2) + SHIFTED(3) + SHIFTED(4) +
                         SHIFTED(5);
#undef SHIFTED
#else
            Floats sum = taps[0] * load(lines[row] + x);
            for (int tap = 1; tap < WARP_TAPS; tap++)
                sum += taps[tap] * load(lines[row] + x + tap);
#endif
            PIXELS(*tile) = sum;
        }
}

/* `left` and `top` are the tile's corner, and `shift` is how far away its content lies, both in the
 * first plane's samples. */
static void warp(Tile *tile, const Drawing *job, const Plane *plane, int index, int left, int top,
                 Vector shift)
{
    int shift_x = job->step_x[index] >> 1, shift_y = job->step_y[index] >> 1;
    int x = floor_of(shift.x * (float)(WARP_PHASES >> shift_x) + 0.5f);
    int y = floor_of(shift.y * (float)(WARP_PHASES >> shift_y) + 0.5f);
    int phase_x = x & (WARP_PHASES - 1), phase_y = y & (WARP_PHASES - 1);
    left = (left >> shift_x) + (x - phase_x) / WARP_PHASES - TAPS_BEFORE;
    top = (top >> shift_y) + (y - phase_y) / WARP_PHASES - TAPS_BEFORE + job->first_row;
    int width = shift_x ? TILE_SIDE / 2 : TILE_SIDE, height = TILE_SIDE >> shift_y;
    int step = job->row_step;
    int fetched = (width + WARP_TAPS - 1 + LANES - 1) / LANES * LANES + TAPS_BEFORE;
    int lines = height + WARP_TAPS - step;
    uint16_t spare[TILE_SIDE + WARP_TAPS][SPARE_WIDTH];
    const uint8_t *from = (const uint8_t *)spare;
    ptrdiff_t stride = sizeof *spare;
    if (left >= 0 && top >= 0 && left + fetched <= plane->width && top + lines <= plane->height) {
        stride = plane->stride, from = plane->data + top * stride + 2 * left;
    } else {
        int first = within(-left, 0, fetched), end = within(plane->width - left, first, fetched);
        for (int row = 0; row < lines; row++) {
            const uint8_t *line =
                plane->data + within(top + row, 0, plane->height - 1) * plane->stride;
            uint16_t edges[2];
            memcpy(edges, line, 2), memcpy(edges + 1, line + 2 * (plane->width - 1), 2);
            for (int i = 0; i < SPARE_WIDTH; i++)
                spare[row][i] = i < first ? edges[0] : edges[1];
            if (first < end)
                memcpy(spare[row] + first, line + 2 * (left + first), 2 * (size_t)(end - first));
        }
    }
    const float *across = job->taps[phase_x], *down = job->taps[phase_y];
    if (!phase_x && !phase_y) {
        from += TAPS_BEFORE * (stride + 2);
        for (int row = 0; row * step < height; row++)
            for (int i = 0; i < width; i += LANES)
                tile->rows[row][i / LANES] = samples_at(from + row * step * stride + 2 * i) / 256;
        return;
    }
#define FILTER(WIDTH, HEIGHT, STEP) \
    if (width == WIDTH && height == HEIGHT && step == STEP) \
        filter_tile(tile, from, stride, across, down, WIDTH, HEIGHT / STEP, STEP)
    FILTER(16, 16, 1);
    else FILTER(16, 16, 2);
    else FILTER(8, 16, 1);
    else FILTER(8, 16, 2);
    else FILTER(8, 8, 1);
    else filter_tile(tile, from, stride, across, down, width, height / step, step);
#undef FILTER
}

#endif
