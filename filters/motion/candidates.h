/* Where a patch's candidate vectors come from. The reference is in matching.py. */
#ifndef BROADCASTCS_MOTION_CANDIDATES_H
#define BROADCASTCS_MOTION_CANDIDATES_H

#include <math.h>
#include <stdlib.h>

#include "common/vectors.h"
#include "motion/job.h"
#include "motion/numbers.h"
#include "motion/pyramid.h"

enum { KNOWN_MARGIN = 4, MAX_LENGTH = 1 << 14 };

static const float SAME_VECTOR = 0.5f, SEARCH_LENGTH_COST = 0.1f, SEARCH_FLOOR = 1;

/* The best whole vector in range for the middle 6x6 pixels of a patch. */
static Vector searched(const Matching *job, int patch_row, int patch_column, float contrast)
{
    enum { SPAN = 2 * SEARCH_RANGE, GROUPS = SPAN / LANES };
    ptrdiff_t pitch = job->first.pitch;
    const float *pixels = patch_at(&job->first, patch_row, patch_column);
    const float *centre = patch_at(&job->second, patch_row, patch_column);
    Floats lengths[GROUPS], best[GROUPS];
    Ints best_y[GROUPS] = {{0}};
    for (int x = 0; x < SPAN; x++) {
        lengths[x / LANES][x % LANES] = (float)abs(x - SEARCH_RANGE);
        best[x / LANES][x % LANES] = INFINITY;
    }
    for (int y = -SEARCH_RANGE; y <= SEARCH_RANGE; y++) {
        Floats sums[GROUPS];
        for (int group = 0; group < GROUPS; group++)
            sums[group] = splat(36 * (1 + SEARCH_FLOOR * contrast * contrast));
        for (int row = 1; row < PATCH_SIDE - 1; row++)
            for (int column = 1; column < PATCH_SIDE - 1; column++) {
                const float *at = centre + (y + row) * pitch + column - SEARCH_RANGE;
                for (int group = 0; group < GROUPS; group++) {
                    Floats miss = load(at + group * LANES) - pixels[row * pitch + column];
                    sums[group] += miss * miss;
                }
            }
        for (int group = 0; group < GROUPS; group++) {
            sums[group] *= 1 + SEARCH_LENGTH_COST * (lengths[group] + (float)abs(y));
            Ints is_better = sums[group] < best[group];
            best_y[group] = (is_better & y) | (~is_better & best_y[group]);
            best[group] = min_floats(sums[group], best[group]);
        }
    }
    Vector vector = {0, 0};
    float least = INFINITY;
    for (int x = 0; x < SPAN; x++)
        if (best[x / LANES][x % LANES] < least) {
            least = best[x / LANES][x % LANES];
            vector = (Vector){(float)(x - SEARCH_RANGE), (float)best_y[x / LANES][x % LANES]};
        }
    return vector;
}

/* Copies the known vectors into grids of this level's size, with repeated edges. */
static void spread_known(const PatchGrid *spread, const Matching *job)
{
    int shift = !job->other.values;
    for (int axis = 0; axis < 2; axis++)
        for (int row = 0; row < spread->rows; row++) {
            int from = within(row - KNOWN_MARGIN, 0, job->found.rows - 1) >> shift;
            int columns = job->found.columns;
            const float *restrict in = row_of(&job->known, axis, from);
            float *restrict out = row_of(spread, axis, row) + KNOWN_MARGIN;
            for (int x = 0; shift && x < job->known.columns; x++)
                out[2 * x] = out[2 * x + 1] = float_within(2 * in[x], MAX_LENGTH);
            for (int x = 0; !shift && x < columns; x++)
                out[x] = float_within(in[x], MAX_LENGTH);
            for (int x = 1; x <= KNOWN_MARGIN; x++)
                out[-x] = out[0];
            for (int x = columns; x < spread->columns - KNOWN_MARGIN; x++)
                out[x] = out[columns - 1];
        }
}

/* Leaves in `found` the best of the opposite vectors that lead to each patch and are new to it. */
static void reverse_other(const Matching *job)
{
    int columns = job->found.columns, rows = job->found.rows;
    ptrdiff_t size = (ptrdiff_t)rows * columns;
    const float *known = job->known.values, *other = job->other.values;
    float *found = job->found.values;
    for (ptrdiff_t index = 0; index < size; index++)
        found[index] = known[index], found[size + index] = known[size + index];
    for (ptrdiff_t index = 0; index < size; index++)
        found[2 * size + index] = INFINITY;
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++, other++) {
            float x = -other[0], y = -other[size], error = other[2 * size];
            float to_x = (float)column + 0.5f - x / PATCH_STEP;
            float to_y = (float)row + 0.5f - y / PATCH_STEP;
            if (!(to_x >= 0 && to_x < (float)columns && to_y >= 0 && to_y < (float)rows))
                continue;
            ptrdiff_t index = (ptrdiff_t)to_y * columns + (ptrdiff_t)to_x;
            if (fabsf(x - known[index]) + fabsf(y - known[size + index]) >= SAME_VECTOR &&
                error < found[2 * size + index])
                found[index] = x, found[size + index] = y, found[2 * size + index] = error;
        }
}

#endif
