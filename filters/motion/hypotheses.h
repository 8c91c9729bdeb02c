/* The motions that may hold in each tile of a new picture. */
#ifndef BROADCASTCS_MOTION_HYPOTHESES_H
#define BROADCASTCS_MOTION_HYPOTHESES_H

#include <math.h>
#include <stdlib.h>

#include "common/vectors.h"
#include "motion/job.h"
#include "motion/numbers.h"

enum { MAX_MOVING = 4, MAX_HYPOTHESES = MAX_MOVING + 1 };
enum { PLACE_X, PLACE_Y, VECTOR_X, VECTOR_Y, BEND_X, BEND_Y, TRUST, SIDE, ARRIVAL_FIELDS };
enum { CLAIM = ARRIVAL_FIELDS, DISTANCE, OWNER, NEARBY_FIELDS };

static const float SLACK = 1, SLACK_SHARE = 0.03f;
static const float STEADY_GATE = 16, STEADY_SHARE = 0.1f, UNSTEADY_TRUST = 0.15f;
static const float BEND_GAIN = 1.2f, BEND_GATE = 36, BEND_SHARE = 4;
static const float TILE_RADIUS = 18, CELL_RADIUS = 14, MERGE_RADIUS = 1.5f, STILL_RADIUS = 0.1f;
static const float MIN_CLAIM = 0.1f, MAX_DISTANCE = 16, MIN_NOVELTY = 1;

/* The blocks of both pictures at the wanted instant, sorted into one bin for each tile. There is a
 * ring of bins outside the tiles. */
typedef struct {
    float *fields[ARRIVAL_FIELDS];
    int *starts;
    int rows, columns;            /* of tiles */
    float *nearby[NEARBY_FIELDS]; /* those around one tile, placed from its centre */
    int nearby_count;
} Arrivals;

typedef struct {
    Vector vector, bend;
} Hypothesis;

INLINE int tiles_along(int pixels) { return (pixels + TILE_OVERLAP - 1) / TILE_STRIDE + 1; }

INLINE float squared(float x, float y) { return x * x + y * y; }

INLINE Floats bell(Floats squares, float radius)
{
    Floats height = max_floats(1 - squares * (1 / (radius * radius)), splat(0));
    return height * height;
}

INLINE Ints floors_of(Floats values, float low, float high)
{
    values = min_floats(max_floats(values, splat(low)), splat(high)); /* NaN gives `low` */
    return __builtin_convertvector(values - low, Ints);
}

/* A vector of blocks along one row. */
typedef struct {
    Floats rows, columns, x, y;
    Ints index;
} Blocks;

INLINE Blocks blocks_at(const Drawing *job, const Vector *vectors, Floats rows, Floats columns)
{
    Ints row = floors_of(rows, 0, (float)(job->block_rows - 1));
    Ints column = floors_of(columns, 0, (float)(job->block_columns - 1));
    Blocks blocks = {.rows = __builtin_convertvector(row, Floats),
                     .columns = __builtin_convertvector(column, Floats),
                     .index = row * job->block_columns + column};
#if defined(USE_AVX512)
    blocks.x = _mm512_i32gather_ps((__m512i)blocks.index, &vectors->x, sizeof *vectors);
    blocks.y = _mm512_i32gather_ps((__m512i)blocks.index, &vectors->y, sizeof *vectors);
#else
    float x[LANES], y[LANES];
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = vectors[blocks.index[lane]].x, y[lane] = vectors[blocks.index[lane]].y;
    blocks.x = load(x), blocks.y = load(y);
#endif
    return blocks;
}

/* How nearly the opposite vectors, of the blocks `there`, lead back. */
INLINE Floats trust_in(const Drawing *job, const Blocks *own, const Vector *opposite, Blocks *there)
{
    *there = blocks_at(job, opposite, own->rows + own->y / MOTION_BLOCK + 0.5f,
                       own->columns + own->x / MOTION_BLOCK + 0.5f);
    Floats slack = SLACK + SLACK_SHARE * (own->x * own->x + own->y * own->y);
    Floats x = own->x + there->x, y = own->y + there->y;
    return slack / (slack + x * x + y * y);
}

INLINE void arrive(Floats out[ARRIVAL_FIELDS], const Drawing *job, int side, int row,
                   Floats columns)
{
    Blocks own = blocks_at(job, job->vectors[1][side], splat((float)row), columns), there, beyond;
    out[TRUST] = trust_in(job, &own, job->vectors[1][!side], &there);
    float t = job->instant, sign = side ? -1 : 1;
    Floats x = sign * own.x, y = sign * own.y, bend_x = {0}, bend_y = {0};
    Floats gate = BEND_GATE + BEND_SHARE * (x * x + y * y);
    Floats steady_gate = STEADY_GATE + STEADY_SHARE * (x * x + y * y);
    Floats steadiness = splat(t < 1 && (job->vectors[0][0] || job->vectors[2][0]) ? 0 : 1);
    for (int is_after = 0; is_after < 2 && t < 1; is_after++) {
        const Vector *const *pair = job->vectors[2 * is_after];
        if (!pair[0])
            continue;
        const Blocks *from = is_after == side ? &own : &there;
        Blocks onward = blocks_at(job, pair[!is_after], from->rows, from->columns);
        float turn = is_after ? 1 : -1, share = is_after ? -t : 1 - t;
        if (!job->vectors[2 * !is_after][0])
            share += (is_after ? t - 1 : t) / 2;
        Floats change_x = turn * onward.x - x, change_y = turn * onward.y - y;
        Floats change = change_x * change_x + change_y * change_y;
        steadiness = max_floats(steadiness, steady_gate / (steady_gate + change));
        Floats belief = trust_in(job, &onward, pair[is_after], &beyond) * gate / (gate + change);
        belief *= BEND_GAIN * t * (1 - t) / 2 * share;
        bend_x += belief * change_x, bend_y += belief * change_y;
    }
    out[TRUST] *= UNSTEADY_TRUST + (1 - UNSTEADY_TRUST) * steadiness;
    float travel = t - (float)side;
    out[PLACE_X] =
        ((own.columns + 0.5f) * MOTION_BLOCK + travel * x + bend_x) * job->scale.x + job->offset.x;
    out[PLACE_Y] =
        ((own.rows + 0.5f) * MOTION_BLOCK + travel * y + bend_y) * job->scale.y + job->offset.y;
    out[VECTOR_X] = x * job->scale.x, out[VECTOR_Y] = y * job->scale.y;
    out[BEND_X] = bend_x * job->scale.x, out[BEND_Y] = bend_y * job->scale.y;
    out[SIDE] = splat((float)side);
}

/* Returns the memory to free, or NULL. */
static void *sort_arrivals(Arrivals *all, const Drawing *job)
{
    all->rows = tiles_along(job->target->height), all->columns = tiles_along(job->target->width);
    size_t count = 2 * (size_t)job->block_rows * (size_t)job->block_columns;
    size_t room = count + 2 * LANES;
    size_t bins = (size_t)(all->rows + 2) * (size_t)(all->columns + 2);
    float *block = malloc(((ARRIVAL_FIELDS + NEARBY_FIELDS) * room + bins + 3) * sizeof(float));
    if (!block || bins > INT32_MAX / 2) {
        free(block);
        return NULL;
    }
    for (size_t field = 0; field < NEARBY_FIELDS; field++)
        all->nearby[field] = block + field * room;
    for (size_t field = 0; field < ARRIVAL_FIELDS; field++)
        all->fields[field] = block + (NEARBY_FIELDS + field) * room;
    all->starts =
        memset(block + (ARRIVAL_FIELDS + NEARBY_FIELDS) * room, 0, (bins + 3) * sizeof(int));
    /* Until they are sorted, they wait in `nearby`. Those that left the picture go in a last bin.
     */
    int *homes = (int *)all->nearby[OWNER], *counts = all->starts + 2;
    Floats lanes, out[ARRIVAL_FIELDS];
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = (float)lane;
    for (int line = 0; line < 2 * job->block_rows; line++)
        for (int column = 0; column < job->block_columns; column += LANES) {
            arrive(out, job, line / job->block_rows, line % job->block_rows, lanes + (float)column);
            size_t at = (size_t)line * (size_t)job->block_columns + (size_t)column;
            for (int field = 0; field < ARRIVAL_FIELDS; field++)
                store(all->nearby[field] + at, out[field]);
            Ints x = floors_of((out[PLACE_X] + TILE_OVERLAP / 2) / TILE_STRIDE, -2,
                               (float)all->columns + 1);
            Ints y = floors_of((out[PLACE_Y] + TILE_OVERLAP / 2) / TILE_STRIDE, -2,
                               (float)all->rows + 1);
            Ints is_in = (x > 0) & (x <= all->columns + 2) & (y > 0) & (y <= all->rows + 2);
            Ints home = (is_in & ((y - 1) * (all->columns + 2) + x - 1)) | (~is_in & (int)bins);
            memcpy(homes + at, &home, sizeof home);
        }
    for (size_t index = 0; index < count; index++)
        counts[homes[index]]++;
    for (size_t bin = 0; bin < bins; bin++)
        counts[bin + 1] += counts[bin];
    for (size_t index = 0; index < count; index++) {
        int to = all->starts[homes[index] + 1]++;
        for (int field = 0; field < ARRIVAL_FIELDS; field++)
            all->fields[field][to] = all->nearby[field][index];
    }
    return block;
}

INLINE void gather_nearby(Arrivals *all, int row, int column)
{
    int count = 0;
    float centre[ARRIVAL_FIELDS] = {(float)(column * TILE_STRIDE + TILE_SIDE / 2 - TILE_OVERLAP),
                                    (float)(row * TILE_STRIDE + TILE_SIDE / 2 - TILE_OVERLAP)};
    for (int line = row; line < row + 3; line++) {
        const int *starts = all->starts + line * (all->columns + 2) + column;
        int first = starts[0], length = starts[3] - first;
        for (int i = 0; i < length; i += LANES)
            for (int field = 0; field < ARRIVAL_FIELDS; field++)
                store(all->nearby[field] + count + i,
                      load(all->fields[field] + first + i) - centre[field]);
        count += length;
    }
    for (int field = 0; field < ARRIVAL_FIELDS; field++) /* too far away to count */
        store(all->nearby[field] + count, splat(field == PLACE_X ? 1000 : 0));
    all->nearby_count = count;
}

INLINE Floats squares_from(float *const *nearby, int i, Vector vector)
{
    Floats x = load(nearby[VECTOR_X] + i) - vector.x, y = load(nearby[VECTOR_Y] + i) - vector.y;
    return x * x + y * y;
}

/* The arrival with the strongest claim that is unlike the hypotheses so far, or -1. */
INLINE int next_seed(float *const *nearby, int count)
{
    Floats best = {0}, places = {0}, lanes;
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = (float)lane;
    for (int i = 0; i < count; i += LANES) {
        Floats novelty =
            load(nearby[CLAIM] + i) * min_floats(load(nearby[DISTANCE] + i), splat(MAX_DISTANCE));
        places = where(novelty > best, lanes + (float)i, places);
        best = max_floats(novelty, best);
    }
    float most = largest_lane(best);
    return most > MIN_NOVELTY ? (int)-largest_lane(where(best == most, -places, splat(-INFINITY)))
                              : -1;
}

/* Returns how many there are, the best supported first. */
INLINE int find_hypotheses(Hypothesis *found, Arrivals *all, int row, int column)
{
    gather_nearby(all, row, column);
    float *const *nearby = all->nearby;
    int count = all->nearby_count, k = 0;
    for (int i = 0; i < count; i += LANES) {
        Floats x = load(nearby[PLACE_X] + i), y = load(nearby[PLACE_Y] + i);
        store(nearby[CLAIM] + i,
              bell(x * x + y * y, TILE_RADIUS) * (load(nearby[TRUST] + i) + MIN_CLAIM));
        store(nearby[DISTANCE] + i, splat(INFINITY));
        store(nearby[OWNER] + i, splat(0));
    }
    for (int seed; k < MAX_MOVING && (seed = next_seed(nearby, count)) >= 0; k++) {
        Vector start = {nearby[VECTOR_X][seed], nearby[VECTOR_Y][seed]};
        Floats shares = {0}, sums[4] = {{0}};
        for (int i = 0; i < count; i += LANES) {
            Floats apart = squares_from(nearby, i, start);
            Floats share = where(apart < load(nearby[DISTANCE] + i),
                                 load(nearby[CLAIM] + i) * bell(apart, MERGE_RADIUS), splat(0));
            shares += share;
            for (int field = 0; field < 4; field++)
                sums[field] += share * load(nearby[VECTOR_X + field] + i);
        }
        float scale = 1 / total(shares);
        Vector mean = {total(sums[0]) * scale, total(sums[1]) * scale};
        found[k] = (Hypothesis){mean, {total(sums[2]) * scale, total(sums[3]) * scale}};
        if (squared(mean.x, mean.y) < STILL_RADIUS * STILL_RADIUS)
            found[k] = (Hypothesis){{0, 0}, {0, 0}};
        for (int i = 0; i < count; i += LANES) {
            Floats apart =
                min_floats(squares_from(nearby, i, start), squares_from(nearby, i, mean));
            Floats distance = load(nearby[DISTANCE] + i);
            store(nearby[OWNER] + i,
                  where(apart < distance, splat((float)k), load(nearby[OWNER] + i)));
            store(nearby[DISTANCE] + i, min_floats(apart, distance));
        }
    }
    return k;
}

/* By hypothesis and cell: the arrivals from each side, and then the trusted ones from each.
 * The kernel numbers cells down each column in turn. */
static void add_up_support(float support[][4][CELLS], int hypotheses, const Arrivals *all)
{
    static const float CELL_X[CELLS] = {-6, -6, -6, -6, -2, -2, -2, -2, 2, 2, 2, 2, 6, 6, 6, 6};
    static const float CELL_Y[CELLS] = {-6, -2, 2, 6, -6, -2, 2, 6, -6, -2, 2, 6, -6, -2, 2, 6};
    float *const *nearby = all->nearby;
    memset(support, 0, (size_t)hypotheses * sizeof *support);
    for (int i = 0; i < all->nearby_count; i++) {
        if (!(nearby[CLAIM][i] > 0))
            continue;
        float (*sums)[CELLS] = support[(int)nearby[OWNER][i]] + (int)nearby[SIDE][i];
        float likeness = 4 / (4 + nearby[DISTANCE][i]), trust = nearby[TRUST][i];
        float place_x = nearby[PLACE_X][i], place_y = nearby[PLACE_Y][i];
        for (int cell = 0; cell < CELLS; cell += LANES) {
            Floats x = load(CELL_X + cell) - place_x, y = load(CELL_Y + cell) - place_y;
            Floats reach = bell(x * x + y * y, CELL_RADIUS) * likeness;
            store(sums[0] + cell, load(sums[0] + cell) + reach);
            store(sums[2] + cell, load(sums[2] + cell) + reach * trust);
        }
    }
}

#endif
