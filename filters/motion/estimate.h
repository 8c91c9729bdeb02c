/* Builds pyramids, and matches their patches. */
#ifndef BROADCASTCS_MOTION_ESTIMATE_H
#define BROADCASTCS_MOTION_ESTIMATE_H

#include <math.h>
#include <stdlib.h>

#include "common/vectors.h"
#include "motion/job.h"

enum { PARTS = PATCH_SIDE / LANES, PATCH_VECTORS = PARTS * PATCH_SIDE, NEIGHBOURS = 8 };

static const float PATCH_WINDOW[PATCH_SIDE] = {1 / 20.f, 2 / 20.f, 3 / 20.f, 4 / 20.f,
                                               4 / 20.f, 3 / 20.f, 2 / 20.f, 1 / 20.f};
#ifdef USE_AVX2
#define TUNE float
#else
#define TUNE static const float
#endif
TUNE BLUR = 0.5f, MEAN_SHARE = 0.1f, UNSEEN_ERROR = 1, UNSEEN_CONTRAST = 0.5f, UNSEEN_SHARE = 0.1f, SMOOTHNESS = 0.03f, MAX_PULL = 2,
     SAME_VECTOR = 0.4f, STIFFNESS = 2, LENGTH_COST = 0.005f, DOUBT = 0.2f, DAMPING = 0.03f, SEARCH_COST = 0.1f, SEARCH_FLOOR = 0.2f;

INLINE int within(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

INLINE float float_within(float value, float limit) /* NaN gives the limit */
{
    value = value < limit ? value : limit;
    return value > -limit ? value : -limit;
}

INLINE float total(Floats value)
{
    typedef float Four __attribute__((vector_size(16)));
    Four parts[LANES / 4];
    memcpy(parts, &value, sizeof value);
    Four sum = LANES == 4 ? parts[0] : parts[0] + parts[LANES / 4 - 1];
    sum += (Four){sum[2], sum[3], sum[2], sum[3]};
    return sum[0] + sum[1];
}

static int halve_level(const Plane *plane, const Level *level, const Level *half)
{
    int width = level ? level->width : plane->width, height = level ? level->height : plane->height;
    float *block = malloc(((size_t)width + 5) * sizeof(float));
    if (!block)
        return -1;
    for (int y = 0; y < half->height; y++) {
        float *restrict sums = block + 2, *restrict out = half->pixels + y * half->pitch;
        int rows[6];
        for (int tap = 0; tap < 6; tap++)
            rows[tap] = within(2 * y - 2 + tap, 0, height - 1);
#define BINOMIAL(a, b, c, d, e, f) (a + f + 5 * (b + e) + 10 * (c + d))
#define DOWN(in) BINOMIAL(in[0][x], in[1][x], in[2][x], in[3][x], in[4][x], in[5][x])
        if (level) {
            const float *in[6];
            for (int tap = 0; tap < 6; tap++)
                in[tap] = level->pixels + rows[tap] * level->pitch;
            for (int x = 0; x < width; x++)
                sums[x] = DOWN(in) / 1024;
        } else {
            typedef uint16_t Sample __attribute__((aligned(1)));
            const Sample *in[6];
            for (int tap = 0; tap < 6; tap++)
                in[tap] = (const Sample *)(plane->data + rows[tap] * plane->stride);
            for (int x = 0; x < width; x++)
                sums[x] = (float)DOWN(in) / (1024 * 256);
        }
        sums[-2] = sums[-1] = sums[0];
        sums[width] = sums[width + 1] = sums[width + 2] = sums[width - 1];
        for (ptrdiff_t x = 0; x < half->width; x++) {
            const float *at = sums + 2 * x;
            out[x] = BINOMIAL(at[-2], at[-1], at[0], at[1], at[2], at[3]);
        }
#undef DOWN
#undef BINOMIAL
        for (int x = 0; x < LEVEL_MARGIN; x++)
            out[-1 - x] = out[0], out[half->width + x] = out[half->width - 1];
    }
    float *top = half->pixels - LEVEL_MARGIN, *bottom = top + (half->height - 1) * half->pitch;
    for (int y = 1; y <= LEVEL_MARGIN; y++) {
        memcpy(top - y * half->pitch, top, (size_t)half->pitch * sizeof *top);
        memcpy(bottom + y * half->pitch, bottom, (size_t)half->pitch * sizeof *top);
    }
    free(block);
    return 0;
}

typedef struct {
    const Level *second;
    const float *pixels; /* the top left one, in the first picture */
    int left, top;
    float mean_x, mean_y, xx, xy, yy, contrast; /* the covariance of its slopes, and their size */
    float near_x[NEIGHBOURS], near_y[NEIGHBOURS]; /* the neighbours' vectors */
} Patch;

/* A vector, and how well it fits a patch. */
typedef struct {
    Floats residue[PATCH_VECTORS]; /* less its mean, and weighted */
    float x, y, error, cost;
} Trial;

/* The window along one axis, with no weight where either picture has ended. */
INLINE float cut_window(float window[PATCH_SIDE], int from, int to, int size)
{
    float sum = 0;
    for (int i = 0; i < PATCH_SIDE; i++) {
        int is_seen = ((unsigned)(from + i) < (unsigned)size) & ((unsigned)(to + i) < (unsigned)size);
        sum += window[i] = is_seen ? PATCH_WINDOW[i] : 0;
    }
    return sum;
}

INLINE float penalty_of(const Patch *patch, float x, float y)
{
    Floats sum = {0};
    for (int i = 0; i < NEIGHBOURS; i += LANES)
        sum += min_floats(abs_floats(load(patch->near_x + i) - x) +
                              abs_floats(load(patch->near_y + i) - y),
                          splat(MAX_PULL));
    return (1 + DOUBT * patch->contrast) *
           (SMOOTHNESS * total(sum) + LENGTH_COST * (fabsf(x) + fabsf(y)));
}

INLINE int floor_of(float value)
{
    int whole = (int)value;
    return whole - ((float)whole > value);
}

INLINE void weigh_residue(Trial *trial, const Floats *differences, const float *across,
                          const float *down, float seen, float contrast)
{
    Floats sum = {0}, deviation = {0};
    for (int part = 0; part < PARTS; part++) {
        Floats column = {0};
        for (int row = 0; row < PATCH_SIDE; row++)
            column += differences[part * PATCH_SIDE + row] * down[row];
        sum += column * load(across + part * LANES);
    }
    float mean = total(sum) / (seen > 0 ? seen : 1);
    for (int i = 0; i < PATCH_VECTORS; i++) {
        Floats weights = load(across + i / PATCH_SIDE * LANES) * down[i % PATCH_SIDE];
        trial->residue[i] = (differences[i] - mean) * weights;
        deviation += abs_floats(trial->residue[i]);
    }
    float unseen = UNSEEN_SHARE * (1 - seen);
    trial->error = (total(deviation) + MEAN_SHARE * seen * fabsf(mean) + 
                    unseen * (UNSEEN_ERROR + UNSEEN_CONTRAST * contrast)) /
                   (seen + unseen);
}

INLINE void try_vector(Trial *trial, const Patch *patch, float x, float y, float penalty)
{
    const Level *second = patch->second;
    ptrdiff_t pitch = second->pitch;
    int whole_x = floor_of(x), whole_y = floor_of(y);
    float right = x - (float)whole_x, below = y - (float)whole_y;
    int left = patch->left + whole_x, top = patch->top + whole_y;
    const float *from = second->pixels + within(top, -PATCH_SIDE - 1, second->height) * pitch +
                        within(left, -PATCH_SIDE - 1, second->width);
    Floats differences[PATCH_VECTORS], upper = {0};
    for (int part = 0; part < PARTS; part++)
        for (int row = 0; row <= PATCH_SIDE; row++) {
            const float *at = from + row * pitch + part * LANES;
            Floats lower = load(at) * (1 - right) + load(at + 1) * right;
            if (row)
                differences[part * PATCH_SIDE + row - 1] =
                    lower * below +
                    (upper * (1 - below) - load(patch->pixels + (row - 1) * pitch + part * LANES));
            upper = lower;
        }
    left += right > 0.5f, top += below > 0.5f;
    int last_x = second->width - PATCH_SIDE, last_y = second->height - PATCH_SIDE;
    if ((left | top | patch->left | patch->top | (last_x - left) | (last_y - top) |
         (last_x - patch->left) | (last_y - patch->top)) >= 0) {
        weigh_residue(trial, differences, PATCH_WINDOW, PATCH_WINDOW, 1, 0);
    } else {
        float across[PATCH_SIDE], down[PATCH_SIDE];
        float seen = cut_window(across, patch->left, left, second->width) *
                     cut_window(down, patch->top, top, second->height);
        weigh_residue(trial, differences, across, down, seen, patch->contrast);
    }
    trial->x = x, trial->y = y, trial->cost = trial->error + penalty;
}

/* Twice the slopes of one of a patch's vectors. */
INLINE void slopes_of(const Patch *patch, int index, Floats *x, Floats *y)
{
    ptrdiff_t pitch = patch->second->pitch;
    const float *at = patch->pixels + index % PATCH_SIDE * pitch + index / PATCH_SIDE * LANES;
    *x = load(at + 1) - load(at - 1), *y = load(at + pitch) - load(at - pitch);
}

INLINE void measure_slopes(Patch *patch)
{
    Floats xx = {0}, xy = {0}, yy = {0}, sum_x = {0}, sum_y = {0}, x, y;
    for (int i = 0; i < PATCH_VECTORS; i++) {
        Floats weights = load(PATCH_WINDOW + i / PATCH_SIDE * LANES) * PATCH_WINDOW[i % PATCH_SIDE];
        slopes_of(patch, i, &x, &y);
        Floats weighted_x = x * weights, weighted_y = y * weights;
        xx += weighted_x * x, xy += weighted_x * y, yy += weighted_y * y;
        sum_x += weighted_x, sum_y += weighted_y;
    }
    float mean_x = patch->mean_x = total(sum_x), mean_y = patch->mean_y = total(sum_y);
    patch->xx = fabsf(total(xx) - mean_x * mean_x) / 4;
    patch->xy = (total(xy) - mean_x * mean_y) / 4;
    patch->yy = fabsf(total(yy) - mean_y * mean_y) / 4;
    patch->contrast = sqrtf(patch->xx + patch->yy);
}

/* One Lucas-Kanade step from a trial, drawn towards the neighbours that move nearly alike. */
INLINE Match stepped(const Patch *patch, const Trial *trial)
{
    float right = trial->x - (float)floor_of(trial->x), below = trial->y - (float)floor_of(trial->y);
    float blur_x = BLUR * right * (1 - right), blur_y = BLUR * below * (1 - below);
    ptrdiff_t pitch = patch->second->pitch;
    Floats ex = {0}, ey = {0}, x, y;
    for (int i = 0; i < PATCH_VECTORS; i++) {
        const float *at = patch->pixels + i % PATCH_SIDE * pitch + i / PATCH_SIDE * LANES;
        Floats weights = load(PATCH_WINDOW + i / PATCH_SIDE * LANES) * PATCH_WINDOW[i % PATCH_SIDE];
        Floats blur = blur_x * (load(at - 1) + load(at + 1)) + blur_y * (load(at - pitch) + load(at + pitch)) - 2 * (blur_x + blur_y) * load(at);
        Floats residue = trial->residue[i] - weights * blur;
        slopes_of(patch, i, &x, &y);
        ex += (x - patch->mean_x) * residue, ey += (y - patch->mean_y) * residue;
    }
    Floats pulls = {0}, pull_x = {0}, pull_y = {0};
    for (int i = 0; i < NEIGHBOURS; i += LANES) {
        Floats dx = load(patch->near_x + i) - trial->x, dy = load(patch->near_y + i) - trial->y;
        Floats pull = max_floats(1 - (abs_floats(dx) + abs_floats(dy)) / MAX_PULL, splat(0));
        pulls += pull, pull_x += pull * dx, pull_y += pull * dy;
    }
    float stiffness = STIFFNESS * (0.1f + trial->error * trial->error) / NEIGHBOURS;
    float hold = stiffness * (total(pulls) + 1) + DAMPING * (patch->xx + patch->yy);
    float a = patch->xx + hold, b = patch->xy, c = patch->yy + hold;
    float u = stiffness * total(pull_x) - total(ex) / 2, v = stiffness * total(pull_y) - total(ey) / 2;
    float scale = 1 / (a * c - b * b);
    return (Match){trial->x + float_within((c * u - b * v) * scale, 1),
                   trial->y + float_within((a * v - b * u) * scale, 1), trial->error,
                   patch->contrast};
}

/* The best whole vector in range for the middle 6x6 pixels of a patch. */
static Match searched(const Patch *patch)
{
    enum { SPAN = 2 * SEARCH_RANGE, GROUPS = SPAN / LANES };
    ptrdiff_t pitch = patch->second->pitch;
    const float *centre = patch->second->pixels + patch->top * pitch + patch->left;
    Floats lengths[GROUPS], best[GROUPS];
    Ints best_y[GROUPS] = {{0}};
    for (int x = 0; x < SPAN; x++) {
        lengths[x / LANES][x % LANES] = (float)abs(x - SEARCH_RANGE);
        best[x / LANES][x % LANES] = INFINITY;
    }
    for (int y = -SEARCH_RANGE; y <= SEARCH_RANGE; y++) {
        Floats sums[GROUPS];
        for (int group = 0; group < GROUPS; group++)
            sums[group] = splat(36 * (1 + SEARCH_FLOOR * (patch->xx + patch->yy)));
        for (int row = 1; row < PATCH_SIDE - 1; row++)
            for (int column = 1; column < PATCH_SIDE - 1; column++) {
                const float *at = centre + (y + row) * pitch + column - SEARCH_RANGE;
                for (int group = 0; group < GROUPS; group++) {
                    Floats miss = load(at + group * LANES) - patch->pixels[row * pitch + column];
                    sums[group] += miss * miss;
                }
            }
        for (int group = 0; group < GROUPS; group++) {
            sums[group] *= 1 + SEARCH_COST * (lengths[group] + (float)abs(y));
            Ints is_better = sums[group] < best[group];
            best_y[group] = (is_better & y) | (~is_better & best_y[group]);
            best[group] = min_floats(sums[group], best[group]);
        }
    }
    Match match = {0, 0, INFINITY, 0};
    for (int x = 0; x < SPAN; x++)
        if (best[x / LANES][x % LANES] < match.error)
            match = (Match){(float)(x - SEARCH_RANGE), (float)best_y[x / LANES][x % LANES],
                            best[x / LANES][x % LANES], 0};
    return match;
}

INLINE int is_alike(float x, float y, float other_x, float other_y)
{
    return fabsf(x - other_x) + fabsf(y - other_y) < SAME_VECTOR;
}

/* Leaves in `found` the best of the opposite vectors that lead to each patch and are new to it. */
static void reverse_other(const Matching *job)
{
    int columns = job->found.columns, rows = job->found.rows;
    for (ptrdiff_t index = 0; index < (ptrdiff_t)rows * columns; index++)
        job->found.matches[index] = (Match){0, 0, INFINITY, 0};
    for (int row = 0; job->other.matches && row < rows; row++)
        for (int column = 0; column < columns; column++) {
            Match other = job->other.matches[(ptrdiff_t)row * columns + column];
            int x = column + floor_of(other.x / PATCH_STEP + 0.5f);
            int y = row + floor_of(other.y / PATCH_STEP + 0.5f);
            if (x < 0 || x >= columns || y < 0 || y >= rows)
                continue;
            ptrdiff_t index = (ptrdiff_t)y * columns + x;
            const Match *known = job->known.matches + index;
            if (other.error < job->found.matches[index].error &&
                !is_alike(-other.x, -other.y, known->x, known->y))
                job->found.matches[index] = (Match){-other.x, -other.y, other.error, 0};
        }
}

static Match match_patch(const Matching *job, int row, int column, Match reversed)
{
    static const int8_t AROUND[NEIGHBOURS][2] = {{-1, 0},  {1, 0},  {0, -1}, {0, 1},
                                                 {-1, -1}, {1, -1}, {-1, 1}, {1, 1}};
    enum { MAX_CANDIDATES = NEIGHBOURS + 5 };
    const Matches *known = &job->known;
    int shift = job->is_from_parent, x = column >> shift, y = row >> shift;
    float scale = shift ? 2 : 1, xs[MAX_CANDIDATES], ys[MAX_CANDIDATES];
    Patch patch = {.second = &job->second, .left = column * PATCH_STEP - 2, .top = row * PATCH_STEP - 2};
    patch.pixels = job->first.pixels + patch.top * job->first.pitch + patch.left;
    measure_slopes(&patch);
    Match own = known->matches[(ptrdiff_t)y * known->columns + x];
    int count = 0;
    xs[count] = scale * own.x, ys[count++] = scale * own.y;
    for (int i = 0; i < NEIGHBOURS; i++) {
        int reach = i < 4 ? 1 : job->reach;
        const Match *near =
            known->matches +
            (ptrdiff_t)within(y + reach * AROUND[i][1], 0, known->rows - 1) * known->columns +
            within(x + reach * AROUND[i][0], 0, known->columns - 1);
        xs[count] = patch.near_x[i] = scale * near->x;
        ys[count++] = patch.near_y[i] = scale * near->y;
    }
    if (shift) {
        xs[count] = 0, ys[count++] = 0;
        xs[count] = job->common_x, ys[count++] = job->common_y;
    }
    if (reversed.error < INFINITY)
        xs[count] = reversed.x, ys[count++] = reversed.y;
    if (own.error > job->search_above) {
        Match best = searched(&patch);
        xs[count] = best.x, ys[count++] = best.y;
    }
    Trial trials[2], *best = trials, *next = trials + 1;
    best->cost = INFINITY;
    for (int i = 0, tried = 0; i < count; i++) {
        int is_new = 1;
        for (int earlier = 0; earlier < tried && is_new; earlier++)
            is_new = !is_alike(xs[i], ys[i], xs[earlier], ys[earlier]);
        if (!is_new)
            continue;
        xs[tried] = xs[i], ys[tried++] = ys[i];
        float penalty = penalty_of(&patch, xs[i], ys[i]);
        if (penalty >= best->cost)
            continue;
        try_vector(next, &patch, xs[i], ys[i], penalty);
        if (i == 0 || next->cost < best->cost) {
            Trial *spare = best;
            best = next, next = spare;
        }
    }
    return stepped(&patch, best);
}

static int match_level(const Matching *job)
{
    reverse_other(job);
    Match *found = job->found.matches;
    for (int row = 0; row < job->found.rows; row++)
        for (int column = 0; column < job->found.columns; column++, found++)
            *found = match_patch(job, row, column, *found);
    return 0;
}

const Estimator KERNEL(estimator) = {halve_level, match_level};

#endif
