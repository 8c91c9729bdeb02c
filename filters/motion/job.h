/* Motion estimation. broadcastcs/filters/motion/matching.py is the reference for each step, and
 * gives the reasons for the constants. */
#ifndef BROADCASTCS_MOTION_JOB_H
#define BROADCASTCS_MOTION_JOB_H

#include "common/picture.h"

enum {
    LEVEL_MARGIN = 20, /* repeated pixels on each side of a level, which cover SEARCH_RANGE */
    SEARCH_RANGE = 16,
    PATCH_SIDE = 8,
    PATCH_STEP = 4,
};

/* One size of a pyramid. `pixels` points inside the margin. */
typedef struct {
    float *pixels;
    ptrdiff_t pitch;
    int width, height;
} Level;

typedef struct {
    float x, y, error, contrast;
} Match;

typedef struct {
    Match *matches;
    int columns, rows;
} Matches;

/* One pass over the patches of `first`. */
typedef struct {
    Level first, second;
    Matches known; /* of this level, or of the next smaller one */
    Matches other; /* the opposite direction's, of this level; NULL if there are none yet */
    Matches found;
    int is_from_parent, reach;
    float common_x, common_y, search_above;
} Matching;

typedef struct {
    /* These return 0, or -1 when out of memory. `halve` reads `plane` if `level` is NULL. */
    int (*halve)(const Plane *plane, const Level *level, const Level *half);
    int (*match)(const Matching *);
} Estimator;

/* A patch is eight floats wide, so AVX-512 has nothing to add. */
extern const Estimator estimator_baseline;
#ifdef HAS_X86_KERNELS
extern const Estimator estimator_avx2;
#endif

#endif
