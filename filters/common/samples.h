/* Access to single samples, for kernels that touch too few of them to gain from vectors. */
#ifndef BROADCASTCS_COMMON_SAMPLES_H
#define BROADCASTCS_COMMON_SAMPLES_H

#include <stdint.h>
#include <string.h>

#include "common/picture.h"

static inline int sample_at(const Plane *plane, int y, int x, int largest)
{
    const uint8_t *row = plane->data + y * plane->stride;
    if (plane->sample_bytes == 1)
        return row[x];
    uint16_t code;
    memcpy(&code, row + 2 * x, sizeof code);
    return code < largest ? code : largest;
}

static inline void set_sample(const Plane *plane, int y, int x, int code)
{
    uint8_t *row = plane->data + y * plane->stride;
    uint16_t wide = (uint16_t)code;
    if (plane->sample_bytes == 1)
        row[x] = (uint8_t)code;
    else
        memcpy(row + 2 * x, &wide, sizeof wide);
}

/* Each gives its second argument if the first is NaN. */
static inline float min_float(float a, float b) { return a < b ? a : b; }

static inline float max_float(float a, float b) { return a > b ? a : b; }

static inline int nearest_code(float value, int largest)
{
    return (int)min_float(max_float(value + 0.5f, 0), (float)largest);
}

#endif
