/* The legaliser's last step. broadcastcs/filters/levels/edges.py explains it, and is the
 * reference. */
#include <stdlib.h>
#include <string.h>

#include "common/samples.h"
#include "levels/job.h"

/* One sample of each of the planes that move together. */
typedef struct {
    int y, x;
    int offsets[3];   /* from neutral, by plane */
    float weighted[3]; /* the offsets times their weights in the pixel's filter */
    float mobility, pull;
} Site;

/* The samples that one pixel is filtered from. */
typedef struct {
    Site sites[2 * MAX_TAPS * MAX_TAPS];
    int count;
    float sums[3]; /* each plane's filtered code, minus its zero code */
} Footprint;

static inline void gather(Footprint *footprint, const EdgeLimiter *limiter, int first, int end,
                          float mobility, int y, int x)
{
    const R103Input *input = &limiter->input;
    const R103Filter *r103 = &input->r103;
    const Plane *planes = input->picture.planes;
    const Tap *across = r103->across[first > 0][x % r103->phases];
    int origin = first ? x / r103->phases : x - x % r103->phases;
    int count = input->down[first].count, last = planes[first].width - 1;
    for (int plane = first; plane < end; plane++)
        footprint->sums[plane] = (float)(limiter->neutral[plane] - r103->zero[plane]);
    for (size_t at = (size_t)y * (size_t)count; at < (size_t)(y + 1) * (size_t)count; at++)
        for (const Tap *tap = across; tap < across + MAX_TAPS && tap->weight != 0; tap++) {
            int column = origin + tap->index, furthest = 0;
            Site *site = &footprint->sites[footprint->count];
            *site = (Site){.y = input->down[first].taps[at].index,
                           .x = column < 0 ? 0 : column > last ? last : column};
            for (int plane = first; plane < end; plane++) {
                int offset = sample_at(&planes[plane], site->y, site->x, r103->largest) -
                             limiter->neutral[plane];
                site->offsets[plane] = offset;
                site->weighted[plane] =
                    input->down[plane].taps[at].weight * tap->weight * (float)offset;
                footprint->sums[plane] += site->weighted[plane];
                furthest = abs(offset) > furthest ? abs(offset) : furthest;
            }
            if (furthest) {
                site->mobility = mobility / (float)furthest;
                footprint->count++;
            }
        }
}

static void shrink(const EdgeLimiter *limiter, const Site *site, float share)
{
    int largest = limiter->input.r103.largest;
    for (int plane = 0; plane < 3; plane++) {
        int offset = site->offsets[plane], neutral = limiter->neutral[plane];
        int kept = nearest_code((float)abs(offset) * (1 - share), largest);
        const Plane *target = &limiter->target.planes[plane];
        if (kept < abs(offset) && kept < abs(sample_at(target, site->y, site->x, largest) - neutral))
            set_sample(target, site->y, site->x, neutral + (offset < 0 ? -kept : kept));
    }
}

/* Moves samples towards neutral, to lower a signal by `amount` (or raise it, if `sign` is -1).
 * `weights` make the signal from the planes. */
static void lower(const EdgeLimiter *limiter, Footprint *footprint, const float weights[3],
                  float sign, float amount)
{
    float effect = 0;
    Site *end = footprint->sites + footprint->count;
    for (Site *site = footprint->sites; site < end; site++) {
        const float *weighted = site->weighted;
        float push = weights[0] * weighted[0] + weights[1] * weighted[1] + weights[2] * weighted[2];
        push = max_float(sign * push, 0);
        site->pull = site->mobility * push;
        effect += site->pull * push;
    }
    for (const Site *site = footprint->sites; site < end; site++)
        if (site->pull > 0)
            shrink(limiter, site, min_float(amount / effect * site->pull, 1));
}

static void limit_pixel(const EdgeLimiter *limiter, Footprint *footprint, int y, int x)
{
    const R103Filter *r103 = &limiter->input.r103;
    footprint->count = 0;
    footprint->sums[1] = footprint->sums[2] = 0;
    if (limiter->input.picture.count == 1) {
        gather(footprint, limiter, 0, 1, 1, y, x);
    } else if (limiter->is_rgb) {
        gather(footprint, limiter, 0, 3, 1, y, x);
    } else {
        gather(footprint, limiter, 0, 1, limiter->luma_mobility, y, x);
        gather(footprint, limiter, 1, 3, 1, y, x);
    }
    for (int signal = 0; signal < SIGNALS; signal++) {
        const float *weights = r103->matrix[signal], *sums = footprint->sums;
        float value = weights[0] * sums[0] + weights[1] * sums[1] + weights[2] * sums[2];
        if (value > r103->high - limiter->slack)
            lower(limiter, footprint, weights, 1, value - r103->high + limiter->margin);
        if (value < r103->low + limiter->slack)
            lower(limiter, footprint, weights, -1, r103->low - value + limiter->margin);
    }
}

void run_edge_limiter(const EdgeLimiter *limiter)
{
    const Plane *first = &limiter->input.picture.planes[0];
    Footprint footprint;
    for (int y = 0; y < first->height; y++) {
        const uint8_t *row = limiter->mask + (size_t)y * (size_t)first->width;
        const uint8_t *end = row + first->width;
        for (const uint8_t *at = row; (at = memchr(at, 1, (size_t)(end - at))); at++)
            limit_pixel(limiter, &footprint, y, (int)(at - row));
    }
}
