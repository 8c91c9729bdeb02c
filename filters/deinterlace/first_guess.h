/* Fills in a field's missing lines without knowing the motion. The compiler vectorises it. */
#ifndef BROADCASTCS_DEINTERLACE_FIRST_GUESS_H
#define BROADCASTCS_DEINTERLACE_FIRST_GUESS_H

#include <stdlib.h>

#include "deinterlace/codes.h"
#include "deinterlace/job.h"

static void measure_change(uint16_t *restrict change, const Plane fields[5], int y)
{
    const uint16_t *above = line_of(fields, y - 1), *below = line_of(fields, y + 1);
    const uint16_t *before = line_of(fields + 1, y), *after = line_of(fields + 2, y);
    int width = fields->width;
    for (int x = 0; x < width; x++)
        change[x] = distance(before[x], after[x]);
    for (const Plane *far = fields + 3; far < fields + 5; far++) {
        const uint16_t *over = line_of(far, y - 1), *under = line_of(far, y + 1);
        for (int x = 0; x < width; x++)
            change[x] = larger(change[x], midway(distance(over[x], above[x]),
                                                 distance(under[x], below[x])));
    }
}

static void guess_line(uint16_t *restrict out, const Plane fields[5], int y, const uint16_t *change)
{
    const uint16_t *above = line_of(fields, y - 1), *below = line_of(fields, y + 1);
    const uint16_t *top = line_of(fields, y - 3), *bottom = line_of(fields, y + 3);
    const uint16_t *before = line_of(fields + 1, y), *after = line_of(fields + 2, y);
    for (int x = 0, width = fields->width; x < width; x++) {
        uint16_t most = larger(larger(change[x - 2], change[x - 1]),
                               larger(change[x], larger(change[x + 1], change[x + 2])));
        uint16_t woven = midway(before[x], after[x]);
        uint16_t low = (uint16_t)(woven - smaller(woven, most));
        uint16_t high = (uint16_t)(woven + smaller((uint16_t)~woven, most));
        int cubic = (9 * (above[x] + below[x]) - top[x] - bottom[x] + 8) >> 4;
        cubic = cubic > low ? cubic : low;
        out[x] = (uint16_t)(cubic < high ? cubic : high);
    }
}

/* How far the five lines that end below `y` alternate, where they hardly change. */
static void measure_stripes(uint16_t *restrict depths, const Plane fields[5], int y,
                            const uint16_t *change)
{
    const uint16_t *lines[5];
    for (int line = 0; line < 5; line++)
        lines[line] = line_of(fields + line % 2, y - 3 + line);
    for (int x = 0, width = fields->width; x < width; x++) {
        uint16_t spread = change[x], depth = distance(lines[2][x], lines[3][x]);
        for (int line = 0; line < 3; line++)
            spread = larger(spread, distance(lines[line][x], lines[line + 2][x]));
        depths[x] = spread < depth / 4 ? depth : 0;
    }
}

/* Takes the largest in each block's columns, and clears them. */
static void take_peaks(uint16_t *restrict peaks, uint16_t *columns, int blocks)
{
    for (int block = 0; block < blocks; block++) {
        uint16_t peak = 0;
        for (int x = 0; x < VECTOR_BLOCK; x++)
            peak = larger(peak, columns[block * VECTOR_BLOCK + x]);
        peaks[block] = peak;
    }
    memset(columns, 0, (size_t)blocks * VECTOR_BLOCK * sizeof *columns);
}

static int first_guess(const FirstGuess *job)
{
    int width = job->target.width, height = job->target.height, first = 1 - job->real_row;
    int across = blocks_in(width, VECTOR_BLOCK);
    size_t pitch = (size_t)(across + 2) * VECTOR_BLOCK;
    uint16_t *all = calloc(6 * pitch, sizeof *all);
    if (!all)
        return -1;
    uint16_t *pooled = all + VECTOR_BLOCK, *changes = all + pitch, *stripes = changes + pitch;
    uint16_t *above = stripes + pitch, *here = above + pitch, *below = here + pitch;
    copy_field(&job->target, job->fields, job->real_row);
    measure_change(here, job->fields, first);
    for (int y = first; y < height; y += 2) {
        measure_change(below, job->fields, y + 2 < height ? y + 2 : y);
        for (int x = 0; x < width; x++)
            pooled[x] = larger(here[x], larger(above[x], below[x]));
        guess_line(line_of(&job->target, y), job->fields, y, pooled);
        uint16_t *depths = above;
        measure_stripes(depths, job->fields, y, here);
        for (int x = 0; x < width; x++) {
            changes[x] = larger(changes[x], pooled[x]);
            stripes[x] = larger(stripes[x], smaller(depths[x], depths[x + 1]));
        }
        if (y % VECTOR_BLOCK >= VECTOR_BLOCK - 2 || y + 2 >= height) {
            uint16_t *peaks = job->peaks + (ptrdiff_t)(y / VECTOR_BLOCK) * 2 * across;
            take_peaks(peaks, changes, across);
            take_peaks(peaks + across, stripes, across);
        }
        above = here, here = below, below = depths;
    }
    free(all);
    return 0;
}

#endif
