/* Finds still captions and logos, which nothing moves in front of. */
#ifndef BROADCASTCS_MOTION_LOGOS_H
#define BROADCASTCS_MOTION_LOGOS_H

#include "common/vectors.h"
#include "motion/weighing.h"

static const float SAME_LEVEL = 4, MIN_DETAIL = 8, MIN_DETAIL_RATIO = 0.2f;
static const float MIN_INK = 4, MIN_INK_SHARE = 0.85f;

/* Marks the sharpest detail, if nearly all of it is the same in both pictures. `opposite` is the
 * detail of the other sign, which is minus that of the weaker picture. */
INLINE int add_ink(Tile *ink, const Tile *detail, const Tile *opposite, const Tile *errors,
                   int rows)
{
    Floats peak = {0};
    Ints edges = {0}, kept = {0};
    FOR_PIXELS(rows)
        peak = max_floats(peak, PIXELS(*detail));
    float least = largest_lane(max_floats(peak / 3, splat(MIN_DETAIL)));
    Tile marked;
    FOR_PIXELS(rows) {
        Ints is_edge = PIXELS(*detail) > least;
        Ints is_kept = is_edge & (PIXELS(*errors) <= SAME_LEVEL) &
                       (-PIXELS(*opposite) > MIN_DETAIL_RATIO * PIXELS(*detail));
        edges -= is_edge, kept -= is_kept;
        PIXELS(marked) = where(is_kept, splat(1), PIXELS(*ink));
    }
    float count = (float)sum_of_lanes(kept);
    if (count < MIN_INK || count < MIN_INK_SHARE * (float)sum_of_lanes(edges))
        return 0;
    FOR_PIXELS(rows)
        PIXELS(*ink) = PIXELS(marked);
    return 1;
}

/* Whether a still layer shows an overlay. If so, `overlay` is 1 where it does, and 0 elsewhere. */
INLINE int find_overlay(Tile *overlay, const Layer *layer, int rows)
{
    Tile light, dark, ink;
    smooth_tile(&light, &layer->seen[0], rows);
    smooth_tile(&dark, &layer->seen[1], rows);
    FOR_PIXELS(rows) {
        Floats earlier = PIXELS(layer->seen[0]) - PIXELS(light);
        Floats later = PIXELS(layer->seen[1]) - PIXELS(dark);
        PIXELS(light) = max_floats(earlier, later), PIXELS(dark) = -min_floats(earlier, later);
        PIXELS(ink) = splat(0);
    }
    int has_light = add_ink(&ink, &light, &dark, &layer->errors, rows);
    if (!add_ink(&ink, &dark, &light, &layer->errors, rows) && !has_light)
        return 0;
    smooth_tile(overlay, &ink, rows);
    FOR_PIXELS(rows)
        PIXELS(*overlay) = where((PIXELS(*overlay) > 0) & (PIXELS(layer->errors) <= SAME_LEVEL),
                                 splat(1), splat(0));
    return 1;
}

#endif
