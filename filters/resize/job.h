/* The scaling of one plane, horizontally and then vertically. Every weight comes from Python
 * (broadcastcs/filters/resize/plane_filter.py). */
#ifndef BROADCASTCS_RESIZE_JOB_H
#define BROADCASTCS_RESIZE_JOB_H

#include <stdint.h>

#include "common/picture.h"

enum { BLOCK = 16 }; /* samples of a row that share their inputs */

/* A banded matrix in blocks of outputs, each dense over `span` inputs from its start. The weights
 * are by block, input and output. Vertically, a block is one row. */
typedef struct {
    const int32_t *starts;
    const float *weights;
    int span;
} BandedMatrix;

typedef struct {
    Plane source, target;
    BandedMatrix across, down; /* a span of 0 in `across` means no horizontal scaling */
    int largest;
} Scaling;

/* Each returns 0, or -1 when out of memory. */
int scale_baseline(const Scaling *scaling);
#ifdef HAS_X86_KERNELS
int scale_avx2(const Scaling *scaling);
int scale_avx512(const Scaling *scaling);
#endif

#endif
