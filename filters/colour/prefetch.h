/* Prefetches the next source and target rows in parts, so that they arrive during the arithmetic. */
#ifndef BROADCASTCS_COLOUR_PREFETCH_H
#define BROADCASTCS_COLOUR_PREFETCH_H

#include <stdint.h>

#include "colour/job.h"
#include "common/ring.h"
#include "common/vectors.h"

typedef struct {
    const uint8_t *row;
    int at, end, part_bytes;
} Prefetch;

static void plan_picture_prefetch(Prefetch next[3], const Picture *picture, int y, int chroma_row,
                                  int parts)
{
    for (int index = 0; index < 3; index++) {
        const Plane *plane = &picture->planes[index];
        int row = index ? chroma_row : y, bytes = plane->width * plane->sample_bytes;
        next[index] = (Prefetch){.row = picture->planes[0].data};
        if (index < picture->count && row < plane->height)
            next[index] =
                (Prefetch){plane->data + row * plane->stride, 0, bytes, bytes / parts + 1};
    }
}

static void plan_prefetch(Prefetch next[6], const Job *job, int y, int chroma_row, int parts)
{
    int next_chroma_row = with_taps((Span){0, 0}, &job->up[0], y).high + 1;
    plan_picture_prefetch(next, &job->source, y + 1, next_chroma_row, parts);
    plan_picture_prefetch(next + 3, &job->target, y + 1, chroma_row, parts);
}

INLINE void prefetch_part(Prefetch rows[6])
{
    for (Prefetch *next = rows; next < rows + 6; next++) {
        int at = next->at;
        int stop = at + next->part_bytes < next->end ? at + next->part_bytes : next->end;
        for (; at < stop; at += CACHE_LINE)
            __builtin_prefetch(next->row + at, 0, 2);
        next->at = at;
    }
}

#endif
