/* The deinterlacer's entry points, for one instruction set. */
#ifndef BROADCASTCS_DEINTERLACE_KERNELS_H
#define BROADCASTCS_DEINTERLACE_KERNELS_H

#include "deinterlace/decomb.h"
#include "deinterlace/first_guess.h"
#include "deinterlace/refine.h"

/* The warp fills only 256 bits, and is slower among wider instructions. */
#ifdef USE_AVX512
const Deinterlacer deinterlacer_avx512 = {first_guess, warp_neighbour_avx2, refine_plane, decomb};
#else
#include "deinterlace/warp.h"
const Deinterlacer KERNEL(deinterlacer) = {first_guess, KERNEL(warp_neighbour), refine_plane,
                                           decomb};
#endif

#endif
