/* Takes out any combing that is left, in place. The compiler vectorises the loops. */
#ifndef BROADCASTCS_DEINTERLACE_DECOMB_H
#define BROADCASTCS_DEINTERLACE_DECOMB_H

#include <stdlib.h>

#include "deinterlace/codes.h"
#include "deinterlace/job.h"

enum { TOOTH = 6 << 8, TOOTH_RATIO = 2 };

/* Bit 0 marks a sample far over the lines around it, and bit 1 one far under. Bits 2 and 3 do the
 * same for any distance. */
static void mark_teeth(uint16_t *restrict teeth, const Plane *plane, int y)
{
    const uint16_t *above = line_of(plane, y - 1), *below = line_of(plane, y + 1);
    const uint16_t *line = line_of(plane, y);
    for (int x = 0, width = plane->width; x < width; x++) {
        uint16_t low = smaller(above[x], below[x]), high = larger(above[x], below[x]);
        uint16_t limit = (uint16_t)(TOOTH + TOOTH_RATIO * smaller((uint16_t)(high - low), 0x4000));
        uint16_t over = (uint16_t)(larger(line[x], high) - high);
        uint16_t under = (uint16_t)(low - smaller(line[x], low));
        teeth[x] =
            (uint16_t)((over > limit) + 2 * (under > limit) + 4 * (over > 0) + 8 * (under > 0));
    }
}

static int decomb(const Plane *plane, int real_row, const uint8_t *suspicions)
{
    int width = plane->width, across = blocks_in(width, VECTOR_BLOCK), first = 1 - real_row;
    size_t pitch = (size_t)across * VECTOR_BLOCK;
    uint16_t *all = calloc(4 * pitch, sizeof *all);
    if (!all)
        return -1;
    uint16_t *watched = all, *before = all + pitch, *teeth = before + pitch, *after = teeth + pitch;
    mark_teeth(teeth, plane, first);
    for (int y = first; y < plane->height; y += 2) {
        for (int block = 0; y % VECTOR_BLOCK == first && block < across; block++) {
            int suspicion = suspicions[(ptrdiff_t)(y / VECTOR_BLOCK) * across + block];
            uint16_t bits = suspicion > 1 ? 15 : suspicion ? 3 : 0;
            for (int x = 0; x < VECTOR_BLOCK; x++)
                watched[block * VECTOR_BLOCK + x] = bits;
        }
        if (y + 2 < plane->height)
            mark_teeth(after, plane, y + 2);
        else
            memset(after, 0, pitch * sizeof *after);
        const uint16_t *above = line_of(plane, y - 1), *below = line_of(plane, y + 1);
        uint16_t *restrict line = line_of(plane, y), *spare = before;
        for (int x = 0; x < width; x++) {
            uint16_t is_comb = teeth[x] & (before[x] | after[x]) & watched[x];
            uint16_t between = midway(above[x], below[x]), kept = line[x];
            line[x] = is_comb ? between : kept;
        }
        before = teeth, teeth = after, after = spare;
    }
    free(all);
    return 0;
}

#endif
