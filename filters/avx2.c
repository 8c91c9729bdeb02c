/* The kernels for x86-64 with AVX2 and FMA. module.c calls them only where the processor has them. */
#include "colour/job.h"
#include "deinterlace/job.h"
#include "levels/job.h"
#include "motion/job.h"
#include "resize/job.h"

#ifdef HAS_X86_KERNELS
/* These come first, so that the target below applies only to the kernels. */
#include <immintrin.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 8
#define USE_AVX2
#define KERNEL(name) name##_avx2
#include "colour/convert.h"
#include "deinterlace/kernels.h"
#include "levels/measure.h"
#include "motion/drawing.h"
#include "motion/matching.h"
#include "resize/scale.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
