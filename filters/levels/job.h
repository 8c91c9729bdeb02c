/* Measuring a frame's levels through the EBU R 103 filter, and bringing them within limits. Every
 * number comes from Python: broadcastcs/filters/levels/r103.py has a dtype that mirrors
 * R103Filter. */
#ifndef BROADCASTCS_LEVELS_JOB_H
#define BROADCASTCS_LEVELS_JOB_H

#include <stdint.h>

#include "common/picture.h"

enum { LUMA, FIRST_PRIMARY, SIGNALS = 4 }; /* Y', and then R', G' and B' */
enum { LUMA_BELOW, LUMA_ABOVE, PRIMARY_BELOW, PRIMARY_ABOVE, EXCESSES };
enum { TILE = 8 }; /* the side of a tile, in pixels. Each tile has one excess of each kind. */

typedef struct {
    int32_t phases; /* the horizontal chroma subsampling factor */
    int32_t largest, zero[3];
    float matrix[SIGNALS][3]; /* from each plane's codes, minus its zero code */
    float low, high;
    Tap across[2][MAX_PHASES][MAX_TAPS]; /* for the first plane, and for the others */
} R103Filter;

/* A picture, with the filter and the vertical taps by which it is measured. */
typedef struct {
    R103Filter r103;
    Picture picture;
    RowTaps down[3];
} R103Input;

typedef struct {
    R103Input input;
    /* Each may be null. */
    const uint8_t *rows; /* non-zero for each row to measure */
    uint8_t *mask;       /* set for each pixel outside */
    float *excess;       /* raised to each tile's largest excess over a limit: [kind][row][column] */
} MeasureJob;

typedef struct {
    int64_t outside, luma_outside;
    float lowest[SIGNALS], highest[SIGNALS];
} Measurement;

/* See broadcastcs/filters/levels/knee.py. */
typedef struct {
    R103Input input;         /* changed in place */
    RowTaps cells;         /* the luma rows of each chroma row */
    const float *envelope; /* laid out like `excess`, with one more tile on every side */
    float white, margin, max_gain;
    int is_rgb;
} Knee;

/* See broadcastcs/filters/levels/edges.py. */
typedef struct {
    R103Input input;
    Picture target; /* a copy of the input picture, to be changed */
    const uint8_t *mask;
    int neutral[3];
    float margin, luma_mobility;
    float slack; /* narrows the limits, because measure.h rounds its sums differently */
    int is_rgb;
} EdgeLimiter;

void run_knee(const Knee *knee);
void run_edge_limiter(const EdgeLimiter *limiter);

static inline int tiles_in(int pixels) { return (pixels + TILE - 1) / TILE; }

/* Each returns 0, or -1 when out of memory. */
int measure_baseline(const MeasureJob *job, Measurement *result);
#ifdef HAS_X86_KERNELS
int measure_avx2(const MeasureJob *job, Measurement *result);
int measure_avx512(const MeasureJob *job, Measurement *result);
#endif

#endif
