/* A small network, run on a few vectors of cells at once. */
#ifndef BROADCASTCS_DEINTERLACE_NETWORK_H
#define BROADCASTCS_DEINTERLACE_NETWORK_H

#include "common/vectors.h"
#include "deinterlace/job.h"

/* These fill the registers with running totals. */
enum { CHUNK_VECTORS = 3, UNITS_AT_ONCE = HAS_MANY_REGISTERS ? 8 : 4 };
enum { CHUNK = CHUNK_VECTORS * LANES };

typedef struct {
    Floats units[MAX_UNITS][CHUNK_VECTORS];
} Activations;

INLINE void run_layer(Activations *restrict out, const Activations *in, const DenseLayer *layer,
                      int is_hidden)
{
    int inputs = layer->inputs, outputs = layer->outputs;
    for (int first = 0; first < outputs; first += UNITS_AT_ONCE) {
        const float *weights = layer->weights + first;
        Floats totals[UNITS_AT_ONCE][CHUNK_VECTORS];
        for (int unit = 0; unit < UNITS_AT_ONCE; unit++)
            for (int part = 0; part < CHUNK_VECTORS; part++)
                totals[unit][part] = splat(weights[inputs * outputs + unit]);
#pragma GCC unroll 1
        for (int input = 0; input < inputs; input++, weights += outputs)
#pragma GCC unroll 8
            for (int unit = 0; unit < UNITS_AT_ONCE; unit++)
                for (int part = 0; part < CHUNK_VECTORS; part++)
                    totals[unit][part] += weights[unit] * in->units[input][part];
#pragma GCC unroll 8
        for (int unit = 0; unit < UNITS_AT_ONCE; unit++)
            for (int part = 0; part < CHUNK_VECTORS; part++)
                out->units[first + unit][part] =
                    is_hidden ? max_floats(totals[unit][part], splat(0)) : totals[unit][part];
    }
}

/* Takes its inputs in `both[0]`, and returns whichever then holds its outputs. */
static const Activations *run_network(Activations both[2], const DenseLayer *layers, int count)
{
    for (int index = 0; index < count; index++)
        if (index < count - 1)
            run_layer(both + (index + 1) % 2, both + index % 2, layers + index, 1);
        else
            run_layer(both + (index + 1) % 2, both + index % 2, layers + index, 0);
    return both + count % 2;
}

#endif
