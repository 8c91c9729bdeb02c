/* Small operations on 16-bit samples. */
#ifndef BROADCASTCS_DEINTERLACE_CODES_H
#define BROADCASTCS_DEINTERLACE_CODES_H

#include "common/vectors.h"

INLINE uint16_t larger(uint16_t a, uint16_t b) { return a > b ? a : b; }

INLINE uint16_t smaller(uint16_t a, uint16_t b) { return a < b ? a : b; }

INLINE uint16_t distance(uint16_t a, uint16_t b)
{
    return (uint16_t)(larger(a, b) - smaller(a, b));
}

INLINE uint16_t midway(uint16_t a, uint16_t b) { return (uint16_t)((a + b + 1) >> 1); }

INLINE Floats load_codes(const uint16_t *from)
{
    return __builtin_convertvector((Ints)widen((const uint8_t *)from, 2), Floats);
}

INLINE Words to_codes(Floats value)
{
    return (Words)__builtin_convertvector(clamp(value + 0.5f, splat(0), splat(65535)), Ints);
}

#endif
