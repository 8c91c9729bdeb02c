/* Small sums and limits that the motion kernels share. */
#ifndef BROADCASTCS_MOTION_NUMBERS_H
#define BROADCASTCS_MOTION_NUMBERS_H

#include <string.h>

#include "common/vectors.h"

typedef float Four __attribute__((vector_size(16)));

INLINE int within(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

/* NaN gives the limit. */
INLINE float float_within(float value, float limit)
{
    value = value < limit ? value : limit;
    return value > -limit ? value : -limit;
}

/* Safe for any float. */
INLINE int floor_of(float value)
{
    value = float_within(value, 1 << 28);
    int whole = (int)value;
    return whole - ((float)whole > value);
}

INLINE float total(Floats value)
{
#if defined(USE_AVX512)
    return _mm512_reduce_add_ps(value);
#else
#if defined(USE_AVX2)
    Four sum = _mm256_castps256_ps128(value) + _mm256_extractf128_ps(value, 1);
#else
    Four sum = value;
#endif
    sum += (Four){sum[2], sum[3], sum[2], sum[3]};
    return sum[0] + sum[1];
#endif
}

INLINE float largest_lane(Floats value)
{
#if defined(USE_AVX512)
    return _mm512_reduce_max_ps(value);
#else
    float largest = value[0];
    for (int lane = 1; lane < LANES; lane++)
        largest = value[lane] > largest ? value[lane] : largest;
    return largest;
#endif
}

/* A bit for each lane that is set. */
INLINE unsigned bits_of(Ints mask)
{
#if defined(USE_AVX2)
    return (unsigned)_mm256_movemask_ps((Floats)mask);
#else
    unsigned bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= (unsigned)mask[lane] & 1u << lane;
    return bits;
#endif
}

/* NaN gives the limit. */
INLINE Floats floats_within(Floats values, float limit)
{
    return max_floats(min_floats(values, splat(limit)), splat(-limit));
}

INLINE Floats square_roots(Floats values)
{
#if defined(USE_AVX2)
    return _mm256_sqrt_ps(values);
#else
    for (int lane = 0; lane < LANES; lane++)
        values[lane] = __builtin_sqrtf(values[lane]);
    return values;
#endif
}

INLINE Floats where(Ints mask, Floats yes, Floats no)
{
    return (Floats)((mask & (Ints)yes) | (~mask & (Ints)no));
}

#endif
