/* Makes the levels of a pyramid, and measures the slopes in their patches. */
#ifndef BROADCASTCS_MOTION_PYRAMID_H
#define BROADCASTCS_MOTION_PYRAMID_H

#include <stdlib.h>

#include "common/vectors.h"
#include "motion/job.h"
#include "motion/numbers.h"

enum {
    PATCH_VECTORS = PATCH_SIDE * PATCH_SIDE / LANES,
    PATCH_INSET = (PATCH_SIDE - PATCH_STEP) / 2
};
enum { HALVING_TAPS = 10 };

static const float FIRST_TAPS[3] = {10 / 32.f, 5 / 32.f, 1 / 32.f};
static const float LATER_TAPS[5] = {126 / 512.f, 84 / 512.f, 36 / 512.f, 9 / 512.f, 1 / 512.f};

static const float PATCH_WINDOW[PATCH_SIDE] = {1 / 20.f, 2 / 20.f, 3 / 20.f, 4 / 20.f,
                                               4 / 20.f, 3 / 20.f, 2 / 20.f, 1 / 20.f};

INLINE float *row_of(const PatchGrid *grid, int plane, int row)
{
    return grid->values + ((ptrdiff_t)plane * grid->rows + row) * grid->columns;
}

INLINE const float *patch_at(const Level *level, int row, int column)
{
    return level->pixels + (row * PATCH_STEP - PATCH_INSET) * level->pitch + column * PATCH_STEP -
           PATCH_INSET;
}

/* The filter is symmetrical, and `taps` are one half of it, from the middle. */
INLINE void halve_row(float *restrict out, int size, float *restrict sums, const Plane *plane,
                      const Level *level, int y, const float *taps, int count)
{
    typedef uint16_t Sample __attribute__((aligned(1)));
    int width = level ? level->width : plane->width, height = level ? level->height : plane->height;
    const void *rows[HALVING_TAPS];
    for (int tap = 0; tap < 2 * count; tap++) {
        int row = within(2 * y + (tap & 1 ? 1 + tap / 2 : -tap / 2), 0, height - 1);
        rows[tap] = level ? (void *)(level->pixels + row * level->pitch)
                          : plane->data + row * plane->stride;
    }
    for (int x = 0; x < width; x++) {
        float sum = 0;
        for (int tap = 0; tap < count; tap++) {
            const void *above = rows[2 * tap], *below = rows[2 * tap + 1];
            sum += level ? taps[tap] * (((const float *)above)[x] + ((const float *)below)[x])
                         : taps[tap] / 256 *
                               (float)(((const Sample *)above)[x] + ((const Sample *)below)[x]);
        }
        sums[x] = sum;
    }
    for (int x = 0; x < count; x++)
        sums[-1 - x] = sums[0], sums[width + x] = sums[width - 1];
    float *restrict even = sums + width + HALVING_TAPS, *restrict odd = even + size + HALVING_TAPS;
    for (ptrdiff_t x = -count / 2; x < size + count / 2; x++)
        even[x] = sums[2 * x], odd[x] = sums[2 * x + 1];
    for (int x = 0; x < size; x++) {
        float sum = 0;
        for (int tap = 0; tap < count; tap++)
            sum += taps[tap] * (tap & 1 ? odd[x - (tap + 1) / 2] + even[x + (tap + 1) / 2]
                                        : even[x - tap / 2] + odd[x + tap / 2]);
        out[x] = sum;
    }
    for (int x = 0; x < LEVEL_MARGIN; x++)
        out[-1 - x] = out[0], out[size + x] = out[size - 1];
}

/* The sums of one row of patches, down each column and then across. `columns` has room for a
 * row of each sum, and then for the four means. */
static void measure_slopes(const PatchGrid *slopes, const Level *level, int row, float *columns)
{
    enum { X = SLOPE_SUMS, Y, CURVE_X, CURVE_Y, SUMS };
    static const int FACTORS[SLOPE_SUMS][2] = {
        {X, X},       {X, Y},       {Y, Y},             {X, CURVE_X},       {X, CURVE_Y},
        {Y, CURVE_X}, {Y, CURVE_Y}, {CURVE_X, CURVE_X}, {CURVE_Y, CURVE_Y},
    };
    ptrdiff_t pitch = level->pitch;
    for (int x = 0; x < (slopes->columns + 1) * PATCH_STEP; x += LANES) {
        Floats sums[SUMS] = {{0}}, terms[SUMS];
        for (int y = 0; y < PATCH_SIDE; y++) {
            const float *at = patch_at(level, row, 0) + y * pitch + x;
            terms[X] = (load(at + 1) - load(at - 1)) / 2;
            terms[Y] = (load(at + pitch) - load(at - pitch)) / 2;
            terms[CURVE_X] = load(at + 1) + load(at - 1) - 2 * load(at);
            terms[CURVE_Y] = load(at + pitch) + load(at - pitch) - 2 * load(at);
            for (int sum = 0; sum < SUMS; sum++)
                sums[sum] += sum < X
                                 ? PATCH_WINDOW[y] * terms[FACTORS[sum][0]] * terms[FACTORS[sum][1]]
                                 : PATCH_WINDOW[y] * terms[sum];
        }
        for (int sum = 0; sum < SUMS; sum++)
            store(columns + sum * pitch + x, sums[sum]);
    }
    for (int sum = SUMS - 1; sum >= 0; sum--) {
        float *restrict out =
            sum < X ? row_of(slopes, sum, row) : columns + (sum + SUMS - X) * pitch;
        const float *restrict in = columns + sum * pitch;
        for (ptrdiff_t column = 0; column < slopes->columns; column++) {
            float mean = 0;
            for (int x = 0; x < PATCH_SIDE; x++)
                mean += PATCH_WINDOW[x] * in[column * PATCH_STEP + x];
            out[column] = mean;
        }
        for (int column = 0; sum < X && column < slopes->columns; column++)
            out[column] -= columns[(FACTORS[sum][0] + SUMS - X) * pitch + column] *
                           columns[(FACTORS[sum][1] + SUMS - X) * pitch + column];
    }
}

static int halve_level(const Plane *plane, const Level *level, const Level *half,
                       const PatchGrid *slopes)
{
    float *spare = malloc(2 * SLOPE_SUMS * (size_t)half->pitch * sizeof(float));
    if (!spare)
        return -1;
    for (int y = 0; y < half->height; y++) {
        float *out = half->pixels + y * half->pitch, *sums = spare + HALVING_TAPS;
        if (level)
            halve_row(out, half->width, sums, NULL, level, y, LATER_TAPS, 5);
        else
            halve_row(out, half->width, sums, plane, NULL, y, FIRST_TAPS, 3);
    }
    float *top = half->pixels - LEVEL_MARGIN, *bottom = top + (half->height - 1) * half->pitch;
    for (int y = 1; y <= LEVEL_MARGIN; y++) {
        memcpy(top - y * half->pitch, top, (size_t)half->pitch * sizeof *top);
        memcpy(bottom + y * half->pitch, bottom, (size_t)half->pitch * sizeof *top);
    }
    for (int row = 0; row < slopes->rows; row++)
        measure_slopes(slopes, half, row, spare);
    free(spare);
    return 0;
}

#endif
