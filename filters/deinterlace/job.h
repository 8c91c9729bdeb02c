/* The steps of the deinterlacer, on planes of 16-bit samples. The files of the same names in
 * broadcastcs/filters/deinterlace/ explain each, and are its reference.
 *
 * `real_row` is the first of a field's own lines, 0 or 1. The lines between are the missing ones.
 */
#ifndef BROADCASTCS_DEINTERLACE_JOB_H
#define BROADCASTCS_DEINTERLACE_JOB_H

#include <stdint.h>
#include <string.h>

#include "common/picture.h"

enum {
    VECTOR_BLOCK = 8, /* pixels each way that share a vector */
    WARP_WINDOW = 16,
    FETCH_TAPS = 6,
    PHASE_BITS = 6, /* of a vector, below a whole pixel */
    FETCH_PHASES = 1 << PHASE_BITS,
    CELL_WIDTH = 4, /* A cell's missing samples share the network's answer. */
    CELL_HEIGHT = 4,
    REFINE_PLANES = 9,
    TAP_REACH = 5, /* in lines; across, it is one cell */
    CUE_REACH = 3,
    MAX_LAYERS = 4,
    MAX_UNITS = 96, /* inputs or outputs of a layer */
    UNIT_STEP = 8,  /* A layer's outputs come in multiples of this. */
};

typedef struct {
    Plane fields[5]; /* the frames that hold this field, and those at -1, 1, -2 and 2 */
    Plane target;
    uint16_t *peaks; /* for each row of blocks: their largest changes, then their deepest stripes */
    int real_row;
} FirstGuess;

typedef struct {
    Plane source, guess, target;
    const int32_t *vectors;  /* x and y, by block; or, without overlap, by window */
    const uint16_t *filters; /* by phase and tap */
    int real_row, overlaps;
} Warp;

/* A sample near a missing one. In all planes but the first, it is taken less the first's. */
typedef struct {
    int32_t plane, y, x;
} Place;

enum { CUE_DIFFERENCE, CUE_SUM, CUE_CURVATURE };

typedef struct {
    int32_t kind;
    Place places[3];
    int32_t is_also_wide;
} Cue;

typedef struct {
    const float *weights; /* by input and output, and then the biases */
    int inputs, outputs;
} DenseLayer;

typedef struct {
    Plane planes[REFINE_PLANES], target;
    const Cue *cues;
    const Place *taps;
    const float *block_cues; /* by row of blocks, cue and block; the last scales the correction */
    DenseLayer layers[MAX_LAYERS];
    int cue_count, block_cue_count, tap_count, layer_count, real_row;
} Refinement;

typedef struct {
    /* Each returns 0, or -1 when out of memory. */
    int (*first_guess)(const FirstGuess *);
    int (*warp)(const Warp *);
    int (*refine)(const Refinement *);
    int (*decomb)(const Plane *, int real_row, const uint8_t *suspicions);
} Deinterlacer;

extern const Deinterlacer deinterlacer_baseline;
#ifdef HAS_X86_KERNELS
extern const Deinterlacer deinterlacer_avx2, deinterlacer_avx512;
int warp_neighbour_avx2(const Warp *);
#endif

static inline int blocks_in(int side, int block) { return (side + block - 1) / block; }

static inline int inside(int index, int count)
{
    return index < 0 ? 0 : index < count ? index : count - 1;
}

/* Lines beyond an edge are mirrored about it, which keeps each in its field. */
static inline uint16_t *line_of(const Plane *plane, int y)
{
    int last = plane->height - 1;
    while (y < 0 || y > last)
        y = y < 0 ? -y : 2 * last - y;
    return (uint16_t *)(void *)(plane->data + y * plane->stride);
}

static inline void copy_field(const Plane *target, const Plane *source, int row)
{
    for (int y = row; y < target->height; y += 2)
        memcpy(line_of(target, y), line_of(source, y), (size_t)target->width * 2);
}

#endif
