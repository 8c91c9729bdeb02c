/* Improves the vectors of one level of a pyramid. Each lane of a vector holds one patch. */
#ifndef BROADCASTCS_MOTION_MATCHING_H
#define BROADCASTCS_MOTION_MATCHING_H

#include <math.h>
#include <stdlib.h>

#include "common/vectors.h"
#include "motion/candidates.h"
#include "motion/job.h"
#include "motion/numbers.h"
#include "motion/pyramid.h"

enum { NEIGHBOURS = 8 };
/* A patch's candidates are its own vector, its neighbours', and then these. */
enum { REVERSED = 1 + NEIGHBOURS, SEARCHED, COMMON, CANDIDATES };

static const float MEAN_SHARE = 0.05f, BLUR_SHARE = 0.4f;
static const float UNSEEN_SHARE = 0.1f, UNSEEN_ERROR = 1, UNSEEN_CONTRAST = 0.5f;
static const float MAX_PULL = 2, MAX_COSTLY_LENGTH = 6;
static const float ROUGHNESS_COST = 0.06f, LENGTH_COST = 0.04f, CONTRAST_COST = 0.2f;
static const float STIFFNESS = 1.5f, DAMPING = 0.03f;

/* Some patches of one row. */
typedef struct {
    int row, column;
    Floats slopes[SLOPE_SUMS], contrast;
    Floats xs[CANDIDATES], ys[CANDIDATES];
    Floats x, y, error, cost; /* of the best so far */
    /* Weighted differences less their mean, under the best vector and the one on trial. */
    Floats residues[2][LANES][PATCH_VECTORS];
    Ints best_residue; /* 0, or -1 for the second */
} Patches;

INLINE Floats floors(Floats values)
{
    Floats whole = __builtin_convertvector(__builtin_convertvector(values, Ints), Floats);
    return where(whole > values, whole - 1, whole);
}

INLINE Floats apart(Floats x, Floats y, Floats other_x, Floats other_y)
{
    return abs_floats(x - other_x) + abs_floats(y - other_y);
}

/* The window along one axis, with no weight where either picture has ended. Returns its sum. */
INLINE float cut_window(float window[PATCH_SIDE], int from, int to, int size)
{
    Floats sum = {0};
    Ints places = {0};
    for (int lane = 0; lane < LANES; lane++)
        places[lane] = lane;
    for (int i = 0; i < PATCH_SIDE; i += LANES, places += LANES) {
        Ints is_seen =
            ((Words)(places + from) < (unsigned)size) & ((Words)(places + to) < (unsigned)size);
        store(window + i, where(is_seen, load(PATCH_WINDOW + i), splat(0)));
        sum += load(window + i);
    }
    return total(sum);
}

/* The second picture's patch, by bilinear interpolation, less the first's. */
INLINE void subtract_patch(Floats *differences, const float *first, const float *second,
                           ptrdiff_t pitch, float right, float below)
{
    Floats upper = {0};
    for (int x = 0; x < PATCH_SIDE; x += LANES)
        for (int row = 0; row <= PATCH_SIDE; row++) {
            const float *at = second + row * pitch + x;
            Floats lower = load(at) * (1 - right) + load(at + 1) * right;
            if (row)
                *differences++ =
                    lower * below + (upper * (1 - below) - load(first + (row - 1) * pitch + x));
            upper = lower;
        }
}

/* Returns the error, times `seen`, which is the sum of the window. */
INLINE float weigh_residue(Floats *residue, const Floats *differences, const float *across,
                           const float *down, float seen)
{
    Floats weights[PATCH_VECTORS], sums[2] = {{0}}, deviations[2] = {{0}};
    for (int i = 0; i < PATCH_VECTORS; i++) {
        weights[i] = load(across + i / PATCH_SIDE * LANES) * down[i % PATCH_SIDE];
        sums[i % 2] += weights[i] * differences[i];
    }
    float sum = total(sums[0] + sums[1]), mean = sum / (seen > 0 ? seen : 1);
    for (int i = 0; i < PATCH_VECTORS; i++) {
        residue[i] = (differences[i] - mean) * weights[i];
        deviations[i % 2] += abs_floats(residue[i]);
    }
    return total(deviations[0] + deviations[1]) + MEAN_SHARE * fabsf(sum);
}

/* The errors of these vectors, for the lanes whose bits are set. */
INLINE Floats errors_of(Patches *patches, const Matching *job, Floats x, Floats y, unsigned lanes)
{
    const Level *second = &job->second;
    Ints lefts, tops = patches->row * PATCH_STEP - PATCH_INSET + (Ints){0};
    for (int lane = 0; lane < LANES; lane++)
        lefts[lane] = (patches->column + lane) * PATCH_STEP - PATCH_INSET;
    Floats right = x - floors(x), below = y - floors(y), errors = {0};
    Ints to_x = lefts + __builtin_convertvector(floors(x), Ints);
    Ints to_y = tops + __builtin_convertvector(floors(y), Ints);
    Ints nearest_x = to_x - (right > 0.5f), nearest_y = to_y - (below > 0.5f);
    Ints is_cut = (min_ints(min_ints(lefts, tops), min_ints(nearest_x, nearest_y)) < 0) |
                  (max_ints(lefts, nearest_x) > second->width - PATCH_SIDE) |
                  (max_ints(tops, nearest_y) > second->height - PATCH_SIDE);
    to_x = min_ints(max_ints(to_x, -PATCH_SIDE - 1 + (Ints){0}), second->width + (Ints){0});
    to_y = min_ints(max_ints(to_y, -PATCH_SIDE - 1 + (Ints){0}), second->height + (Ints){0});
    for (; lanes; lanes &= lanes - 1) {
        int lane = __builtin_ctz(lanes);
        Floats differences[PATCH_VECTORS];
        Floats *residue = patches->residues[!patches->best_residue[lane]][lane];
        subtract_patch(differences, patch_at(&job->first, patches->row, patches->column + lane),
                       second->pixels + to_y[lane] * second->pitch + to_x[lane], second->pitch,
                       right[lane], below[lane]);
        if (!is_cut[lane]) {
            errors[lane] = weigh_residue(residue, differences, PATCH_WINDOW, PATCH_WINDOW, 1);
            continue;
        }
        float across[PATCH_SIDE], down[PATCH_SIDE];
        float seen = cut_window(across, lefts[lane], nearest_x[lane], second->width) *
                     cut_window(down, tops[lane], nearest_y[lane], second->height);
        float unseen = UNSEEN_SHARE * (1 - seen);
        float guess = UNSEEN_ERROR + UNSEEN_CONTRAST * patches->contrast[lane];
        errors[lane] = (weigh_residue(residue, differences, across, down, seen) + unseen * guess) /
                       (seen + unseen);
    }
    Floats blur = right * (1 - right) * square_roots(abs_floats(patches->slopes[XX_BY_XX])) +
                  below * (1 - below) * square_roots(abs_floats(patches->slopes[YY_BY_YY]));
    return max_floats(errors - BLUR_SHARE * blur, errors / 4);
}

INLINE void try_candidate(Patches *patches, const Matching *job, int index, Ints is_wanted)
{
    Floats x = patches->xs[index], y = patches->ys[index], roughness = {0};
    for (int earlier = 0; earlier < index && bits_of(is_wanted); earlier++)
        is_wanted &= apart(x, y, patches->xs[earlier], patches->ys[earlier]) >= SAME_VECTOR;
    if (!bits_of(is_wanted))
        return;
    for (int near = 1; near <= NEIGHBOURS && index != COMMON; near++)
        roughness += min_floats(apart(x, y, patches->xs[near], patches->ys[near]), splat(MAX_PULL));
    Floats length = min_floats(apart(x, y, splat(0), splat(0)),
                               apart(x, y, splat(job->common_x), splat(job->common_y)) + 1);
    Floats penalty =
        (1 + CONTRAST_COST * patches->contrast) *
        (ROUGHNESS_COST * roughness + LENGTH_COST * min_floats(length, splat(MAX_COSTLY_LENGTH)));
    if (index)
        is_wanted &= penalty < patches->cost;
    if (!bits_of(is_wanted))
        return;
    Floats error = errors_of(patches, job, x, y, bits_of(is_wanted));
    if (index)
        is_wanted &= error + penalty < patches->cost;
    patches->x = where(is_wanted, x, patches->x);
    patches->y = where(is_wanted, y, patches->y);
    patches->error = where(is_wanted, error, patches->error);
    patches->cost = where(is_wanted, error + penalty, patches->cost);
    patches->best_residue ^= is_wanted;
}

/* One Lucas-Kanade step, drawn towards the neighbours that move nearly alike. */
INLINE void refine(Patches *patches, const Matching *job, int count)
{
    ptrdiff_t pitch = job->first.pitch;
    float sums[2][LANES] = {{0}};
    for (int lane = 0; lane < count; lane++) {
        const float *pixels = patch_at(&job->first, patches->row, patches->column + lane);
        const Floats *residue = patches->residues[-patches->best_residue[lane]][lane];
        Floats x = {0}, y = {0};
        for (int i = 0; i < PATCH_VECTORS; i++) {
            const float *at = pixels + i % PATCH_SIDE * pitch + i / PATCH_SIDE * LANES;
            x += (load(at + 1) - load(at - 1)) * residue[i];
            y += (load(at + pitch) - load(at - pitch)) * residue[i];
        }
        sums[0][lane] = total(x), sums[1][lane] = total(y);
    }
    const Floats *slopes = patches->slopes;
    Floats right = patches->x - floors(patches->x), below = patches->y - floors(patches->y);
    Floats blur_x = right * (1 - right), blur_y = below * (1 - below);
    /* The part of the residue that is only interpolation's blur is taken out. */
    Floats u = (blur_x * slopes[X_BY_XX] + blur_y * slopes[X_BY_YY] - load(sums[0])) / 2;
    Floats v = (blur_x * slopes[Y_BY_XX] + blur_y * slopes[Y_BY_YY] - load(sums[1])) / 2;
    Floats stiffness = STIFFNESS / NEIGHBOURS * (0.1f + patches->error * patches->error);
    Floats hold = stiffness + DAMPING * patches->contrast * patches->contrast;
    for (int near = 1; near <= NEIGHBOURS; near++) {
        Floats x = patches->xs[near] - patches->x, y = patches->ys[near] - patches->y;
        Floats pull =
            stiffness * max_floats(1 - (abs_floats(x) + abs_floats(y)) * (1 / MAX_PULL), splat(0));
        hold += pull, u += pull * x, v += pull * y;
    }
    Floats a = slopes[XX] + hold, b = slopes[XY], c = slopes[YY] + hold;
    Floats scale = 1 / (a * c - b * b);
    patches->x += floats_within((c * u - b * v) * scale, 1);
    patches->y += floats_within((a * v - b * u) * scale, 1);
}

INLINE Floats load_some(const float *from, int count)
{
    if (count == LANES)
        return load(from);
    Floats some = {0};
    memcpy(&some, from, (size_t)count * sizeof *from);
    return some;
}

INLINE void match_patches(Patches *patches, const Matching *job, const PatchGrid *spread, int count)
{
    static const int8_t AROUND[1 + NEIGHBOURS][2] = {{0, 0},   {-1, 0}, {1, 0},  {0, -1}, {0, 1},
                                                     {-2, -2}, {2, -2}, {-2, 2}, {2, 2}};
    int row = patches->row, column = patches->column, has_other = job->other.values != NULL;
    for (int sum = 0; sum < SLOPE_SUMS; sum++)
        patches->slopes[sum] = load_some(row_of(&job->slopes, sum, row) + column, count);
    patches->contrast = square_roots(abs_floats(patches->slopes[XX] + patches->slopes[YY]));
    for (int i = 0; i <= NEIGHBOURS; i++) {
        int x = column + KNOWN_MARGIN + AROUND[i][0] * (has_other ? 1 : 2);
        int y = row + KNOWN_MARGIN + AROUND[i][1] * (has_other ? 1 : 2);
        patches->xs[i] = load(row_of(spread, 0, y) + x);
        patches->ys[i] = load(row_of(spread, 1, y) + x);
    }
    Floats *xs = patches->xs, *ys = patches->ys;
    if (has_other) {
        xs[REVERSED] =
            floats_within(load_some(row_of(&job->found, MATCH_X, row) + column, count), MAX_LENGTH);
        ys[REVERSED] =
            floats_within(load_some(row_of(&job->found, MATCH_Y, row) + column, count), MAX_LENGTH);
        xs[SEARCHED] = xs[REVERSED], ys[SEARCHED] = ys[REVERSED];
        Floats errors = load_some(row_of(&job->known, MATCH_ERROR, row) + column, count);
        for (unsigned lanes = bits_of((errors > job->search_above) & first_lanes(count)); lanes;
             lanes &= lanes - 1) {
            int lane = __builtin_ctz(lanes);
            Vector best = searched(job, row, column + lane, patches->contrast[lane]);
            xs[SEARCHED][lane] = best.x, ys[SEARCHED][lane] = best.y;
        }
    } else {
        xs[REVERSED] = ys[REVERSED] = xs[SEARCHED] = ys[SEARCHED] = splat(0);
    }
    xs[COMMON] = floats_within(splat(job->common_x), MAX_LENGTH);
    ys[COMMON] = floats_within(splat(job->common_y), MAX_LENGTH);
    for (int index = 0; index < CANDIDATES; index++)
        try_candidate(patches, job, index, first_lanes(count));
    refine(patches, job, count);
    Floats results[MATCH_PARTS] = {patches->x, patches->y, patches->error};
    for (int part = 0; part < MATCH_PARTS; part++)
        if (count == LANES)
            store(row_of(&job->found, part, row) + column, results[part]);
        else
            memcpy(row_of(&job->found, part, row) + column, &results[part],
                   (size_t)count * sizeof(float));
}

static int match_level(const Matching *job)
{
    int columns = job->found.columns, rows = job->found.rows;
    PatchGrid spread = {NULL, columns + 2 * KNOWN_MARGIN + LANES, rows + 2 * KNOWN_MARGIN};
    if (!(spread.values = malloc(2 * (size_t)spread.rows * (size_t)spread.columns * sizeof(float))))
        return -1;
    spread_known(&spread, job);
    if (job->other.values)
        reverse_other(job);
    Patches patches = {.row = 0};
    for (; patches.row < rows; patches.row++)
        for (patches.column = 0; patches.column < columns; patches.column += LANES)
            match_patches(&patches, job, &spread, within(columns - patches.column, 0, LANES));
    free(spread.values);
    return 0;
}

const Estimator KERNEL(estimator) = {halve_level, match_level};

#endif
