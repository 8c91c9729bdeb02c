/* The kernels for any processor: SSE2 on x86-64, NEON on AArch64.
 * The headers below are compiled once for each instruction set. KERNEL names their entry points. */
#define LANES 4
#define KERNEL(name) name##_baseline
#include "colour/convert.h"
#include "deinterlace/kernels.h"
#include "levels/measure.h"
#include "motion/drawing.h"
#include "motion/matching.h"
#include "resize/scale.h"
