/* The kernels for x86-64 with AVX-512. module.c calls them only where the processor has it. */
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
#pragma clang attribute push( \
    __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512dq,avx512vl,fma")
#endif

#define LANES 16
#define USE_AVX512
#define KERNEL(name) name##_avx512
#include "colour/convert.h"
#include "deinterlace/kernels.h"
#include "levels/measure.h"
#include "motion/drawing.h"
#include "resize/scale.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
