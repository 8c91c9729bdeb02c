/* Motion estimation and retiming. Each header has a NumPy reference of the same name in
 * broadcastcs/filters/motion/, which gives the reasons for the constants. */
#ifndef BROADCASTCS_MOTION_JOB_H
#define BROADCASTCS_MOTION_JOB_H

#include "common/picture.h"

enum {
    LEVEL_MARGIN = 20, /* repeated pixels on each side of a level, which cover SEARCH_RANGE */
    SEARCH_RANGE = 16,
    PATCH_SIDE = 8,
    PATCH_STEP = 4,
};

typedef struct {
    float x, y;
} Vector;

/* One size of a pyramid. `pixels` points inside the margin. */
typedef struct {
    float *pixels;
    ptrdiff_t pitch;
    int width, height;
} Level;

/* Of the slopes in a patch: their covariances with each other, and with the curvatures. */
enum { XX, XY, YY, X_BY_XX, X_BY_YY, Y_BY_XX, Y_BY_YY, XX_BY_XX, YY_BY_YY, SLOPE_SUMS };
enum { MATCH_X, MATCH_Y, MATCH_ERROR, MATCH_PARTS };

/* Some planes of numbers, each with one for every patch. */
typedef struct {
    float *values;
    int columns, rows;
} PatchGrid;

/* One pass over the patches of `first`. */
typedef struct {
    Level first, second;
    PatchGrid slopes;
    PatchGrid known; /* matches of this level, or of the next smaller one */
    PatchGrid other; /* the opposite direction's, of this level; NULL if `known` are not */
    PatchGrid found;
    float common_x, common_y, search_above;
} Matching;

typedef struct {
    /* These return 0, or -1 when out of memory. `halve` reads `plane` if `level` is NULL. */
    int (*halve)(const Plane *plane, const Level *level, const Level *half,
                 const PatchGrid *slopes);
    int (*match)(const Matching *);
} Estimator;

/* A patch is eight floats wide, so AVX-512 has nothing to add. */
extern const Estimator estimator_baseline;
#ifdef HAS_X86_KERNELS
extern const Estimator estimator_avx2;
#endif

enum {
    MOTION_BLOCK = 8,
    TILE_SIDE = 16,
    TILE_OVERLAP = 4,
    TILE_STRIDE = TILE_SIDE - TILE_OVERLAP,
    CELL = 4,
    CELLS = TILE_SIDE / CELL * TILE_SIDE / CELL,
    WARP_TAPS = 6,
    WARP_PHASES = 64,
    TILE_CUES = 16,
    TILE_UNITS = 16,
    TILE_OUTPUTS = 4,
    MAX_DRAWN_PLANES = 4,
};

/* What weighs a hypothesis. Each unit's last weight is its bias. */
typedef struct {
    float hidden[TILE_UNITS][TILE_CUES + 1];
    float outputs[TILE_OUTPUTS][TILE_UNITS + 1];
} Weighing;

/* One new picture, or every other line of it. The first plane is full size, and steers the rest. */
typedef struct {
    Plane earlier[MAX_DRAWN_PLANES], later[MAX_DRAWN_PLANES], target[MAX_DRAWN_PLANES];
    int planes, step_x[MAX_DRAWN_PLANES], step_y[MAX_DRAWN_PLANES];
    int first_row, row_step;
    /* Of the pair before, this pair and the pair after; forward and backward. NULL if unknown. */
    const Vector *vectors[3][2];
    int block_rows, block_columns;
    Vector scale, offset, common;
    float instant; /* 0 at the earlier picture, and 1 at the later */
    const float (*taps)[WARP_TAPS];
    const Weighing *weighing;
} Drawing;

/* Each returns 0, or -1 when out of memory. */
int draw_baseline(const Drawing *drawing);
#ifdef HAS_X86_KERNELS
int draw_avx2(const Drawing *drawing);
int draw_avx512(const Drawing *drawing);
#endif

#endif
