/* Ring buffers of rows, for vertical filters. */
#ifndef BROADCASTCS_COMMON_RING_H
#define BROADCASTCS_COMMON_RING_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#include "common/picture.h"

enum { CACHE_LINE = 64 };

static void *aligned(void *block)
{
    return (char *)block + (CACHE_LINE - (uintptr_t)block % CACHE_LINE) % CACHE_LINE;
}

/* The last `depth` rows of a plane, each in the slot of its number modulo the depth. */
typedef struct {
    float *floats;
    int depth, row_floats;
} Ring;

static float *slot_of(const Ring *ring, int row)
{
    return ring->floats + (size_t)(row % ring->depth) * (size_t)ring->row_floats;
}

/* Rows from `low` to `high`, both included. */
typedef struct {
    int low, high;
} Span;

static const Span NO_ROWS = {INT_MAX, -1};

/* The span, widened to take in the input rows of one output row. */
static Span with_taps(Span span, const RowTaps *table, int row)
{
    const Tap *taps = table->taps + (size_t)row * (size_t)table->count;
    for (int tap = 0; tap < table->count; tap++)
        if (taps[tap].weight != 0) {
            span.low = taps[tap].index < span.low ? taps[tap].index : span.low;
            span.high = taps[tap].index > span.high ? taps[tap].index : span.high;
        }
    return span;
}

/* The depth, increased if need be so that a ring holds the whole span. */
static int depth_for(int depth, Span span)
{
    return span.high >= span.low && span.high - span.low >= depth ? span.high - span.low + 1 : depth;
}

#endif
