/* Moves a neighbouring picture onto this one, in windows of 16 by 16 that each have one vector.
 *
 * The filters work in 16-bit lanes, and leave 14 bits. A window's line is then 256 bits. */
#ifndef BROADCASTCS_DEINTERLACE_WARP_H
#define BROADCASTCS_DEINTERLACE_WARP_H

#include <stdlib.h>

#include "common/ring.h"
#include "common/vectors.h"
#include "deinterlace/codes.h"
#include "deinterlace/job.h"

enum {
    WARP_READ = WARP_WINDOW + FETCH_TAPS - 1,
    OVERLAP = (WARP_WINDOW - VECTOR_BLOCK) / 2,
    LINE_PAIRS = WARP_WINDOW / 2,
    PEDESTAL = 11520, /* added to the filters' results, so that undershoots stay positive */
};

typedef uint16_t WindowLine __attribute__((vector_size(2 * WARP_WINDOW)));

typedef struct {
    WindowLine lines[WARP_WINDOW];
} WarpWindow;

typedef struct {
    const uint16_t *first;
    ptrdiff_t pitch;
} Square;

/* Raised cosines, by sample and by pair of lines. */
static const float TAPER_ACROSS[] = {1, 9, 23, 41, 61, 79, 93, 101, 101, 93, 79, 61, 41, 23, 9, 1};
static const float TAPER_DOWN[] = {5, 32, 70, 97, 97, 70, 32, 5};

/* Lines go by address, since not every processor has registers that wide. */
INLINE void add_product(WindowLine *total, const void *samples, uint16_t weight, int sign)
{
    WindowLine line;
    memcpy(&line, samples, sizeof line);
#ifdef USE_AVX2
    line = (WindowLine)_mm256_mulhi_epu16((__m256i)line, _mm256_set1_epi16((short)weight));
#else
    for (int x = 0; x < WARP_WINDOW; x++)
        line[x] = (uint16_t)((uint32_t)line[x] * weight >> 16);
#endif
    *total = sign > 0 ? *total + line : *total - line;
}

/* The weights are magnitudes that come to a half, with the second and the fifth taken away. */
INLINE void filter_line(WindowLine *out, const uint16_t *first, int step, const uint16_t *weights,
                        uint16_t pedestal)
{
    WindowLine total = pedestal + (WindowLine){0};
#pragma GCC unroll 6
    for (int tap = 0; tap < FETCH_TAPS; tap++)
        add_product(&total, first + tap * step, weights[tap], tap % 3 == 1 ? -1 : 1);
    *out = total;
}

typedef uint16_t PaddedLines[WARP_READ][3 * WARP_READ];

/* The samples where they lie, or a copy in `spare` if some are beyond an edge. */
INLINE Square square_at(const Plane *plane, int left, int top, int side, PaddedLines spare)
{
    if (left >= 0 && left + side <= plane->width && top >= 0 && top + side <= plane->height)
        return (Square){line_of(plane, top) + left, plane->stride / 2};
    int count = plane->width < side ? plane->width : side;
    int from = inside(left, plane->width - count + 1);
    for (int y = 0; y < side; y++) {
        const uint16_t *line = line_of(plane, inside(top + y, plane->height)) + from;
        uint16_t first = line[0], last = line[count - 1];
        for (int x = 0; x < side; x++)
            spare[y][x] = first, spare[y][side + x] = spare[y][2 * side + x] = last;
        if (count == side)
            memcpy(spare[y] + side, line, (size_t)side * 2);
        else
            memcpy(spare[y] + side, line, (size_t)count * 2);
    }
    int start = inside(side + left - from, 2 * side + 1);
    return (Square){(const uint16_t *)spare + start, 3 * WARP_READ};
}

/* Windows cut across lines, which the processor does not foresee. Each asks for its share of the
 * `step` lines from `top`, which the next row of windows will need. */
INLINE void prefetch_share(const Plane *plane, int left, int top, int step)
{
    enum { SAMPLES = CACHE_LINE / 2 };
    if (top < 0 || top + step > plane->height || left < 0 || left >= plane->width)
        return;
    int share = step * step / SAMPLES;
    const uint8_t *first = plane->data + (top + left % SAMPLES / step * share) * plane->stride;
    for (int y = 0; y < share; y++)
        __builtin_prefetch(first + y * plane->stride + 2 * left, 0, 2);
}

static void fetch_window(WarpWindow *restrict out, const Warp *job, int left, int top,
                         const int32_t *vector)
{
    PaddedLines spare;
    uint16_t across[FETCH_TAPS], down[FETCH_TAPS];
    Square from = square_at(&job->source, left + (vector[0] >> PHASE_BITS) - (FETCH_TAPS / 2 - 1),
                            top + (vector[1] >> PHASE_BITS) - (FETCH_TAPS / 2 - 1), WARP_READ,
                            spare);
    memcpy(across, job->filters + (vector[0] & (FETCH_PHASES - 1)) * FETCH_TAPS, sizeof across);
    memcpy(down, job->filters + (vector[1] & (FETCH_PHASES - 1)) * FETCH_TAPS, sizeof down);
    WindowLine lines[WARP_READ];
    for (int y = 0; y < WARP_READ; y++)
        filter_line(lines + y, from.first + y * from.pitch, 1, across, 2 * PEDESTAL + 1);
    for (int y = 0; y < WARP_WINDOW; y++)
        filter_line(out->lines + y, (const uint16_t *)(lines + y), WARP_WINDOW, down, 1);
}

static void warp_abutting(const Warp *job)
{
    const Plane *target = &job->target;
    const int32_t *vector = job->vectors;
    for (int top = 0; top < target->height; top += WARP_WINDOW)
        for (int left = 0; left < target->width; left += WARP_WINDOW, vector += 2) {
            WarpWindow window;
            int coming = top + WARP_READ + (vector[1] >> PHASE_BITS);
            prefetch_share(&job->source, left, coming, WARP_WINDOW);
            prefetch_share(target, left, top + WARP_WINDOW, WARP_WINDOW);
            fetch_window(&window, job, left, top, vector);
            for (int y = 0; y < WARP_WINDOW && top + y < target->height; y++) {
                WindowLine line = window.lines[y] - PEDESTAL;
                line = (line << 2 | (WindowLine)(line > 0x3fff)) & ~(WindowLine)(line > 0x7fff);
                uint16_t *to = line_of(target, top + y) + left;
                if (left + WARP_WINDOW <= target->width)
                    memcpy(to, &line, sizeof line);
                else
                    memcpy(to, &line, (size_t)(target->width - left) * 2);
            }
        }
}

/* Near 1 / error^2, from the float's bits, since a division would take as long as all the rest. */
INLINE Floats inverse_square(Floats error) { return (Floats)(0xc8000000u - 2 * (Words)error); }

typedef struct {
    /* For each of eight pairs of lines, in the slot of its number: two weighted sums, and the sum
     * of their weights. */
    float *sums;
    ptrdiff_t pitch;
    WindowLine errors[2 * LINE_PAIRS + 1]; /* with zeros between */
} Overlaps;

INLINE float *sums_of(const Overlaps *all, int y)
{
    return all->sums + (y >> 1 & (LINE_PAIRS - 1)) * 3 * all->pitch;
}

/* For each real line of a window: its error over five samples, in eighths of an 8-bit code. */
INLINE void measure_errors(WindowLine *out, Overlaps *all, const WarpWindow *window, Square real,
                           int real_row)
{
    for (int pair = 0, y = real_row; pair < LINE_PAIRS; pair++, y += 2) {
        WindowLine line;
        memcpy(&line, real.first + y * real.pitch, sizeof line);
        line = window->lines[y] - PEDESTAL - (line >> 2);
        WindowLine is_negative = (WindowLine)(line > 0x7fff);
        all->errors[2 * pair + 1] = ((line ^ is_negative) - is_negative) >> 3;
    }
    for (int pair = 0; pair < LINE_PAIRS; pair++) {
        WindowLine total = 5 * 8 + (WindowLine){0}, line;
        for (int x = -2; x <= 2; x++) {
            memcpy(&line, (const char *)(all->errors + 2 * pair + 1) + 2 * x, sizeof line);
            total += line;
        }
        out[pair] = total;
    }
}

static void add_window(Overlaps *all, const Warp *job, int left, int top, const int32_t *vector)
{
    WarpWindow window;
    WindowLine errors[LINE_PAIRS];
    PaddedLines spare;
    int real_row = job->real_row;
    ptrdiff_t pitch = all->pitch;
    prefetch_share(&job->source, left, top + WARP_READ + (vector[1] >> PHASE_BITS), VECTOR_BLOCK);
    prefetch_share(&job->guess, left, top + WARP_WINDOW, VECTOR_BLOCK);
    prefetch_share(&job->target, left, top, VECTOR_BLOCK);
    fetch_window(&window, job, left, top, vector);
    Square real = square_at(&job->guess, left, top, WARP_WINDOW, spare);
    measure_errors(errors, all, &window, real, real_row);
    for (int pair = 0; pair < LINE_PAIRS; pair++) {
        /* The real lines on both sides of the pair's missing one. */
        WindowLine error = errors[pair] + errors[inside(pair + 1 - 2 * real_row, LINE_PAIRS)];
        float *restrict sums = sums_of(all, top + 2 * pair) + left;
        for (int x = 0; x < WARP_WINDOW; x += LANES) {
            Floats weight = inverse_square(load_codes((const uint16_t *)&error + x)) *
                            load(TAPER_ACROSS + x) * TAPER_DOWN[pair];
            for (int y = 0; y < 2; y++) {
                Floats samples = load_codes((const uint16_t *)(window.lines + 2 * pair + y) + x);
                store(sums + y * pitch + x, load(sums + y * pitch + x) + weight * samples);
            }
            store(sums + 2 * pitch + x, load(sums + 2 * pitch + x) + weight);
        }
    }
}

/* Writes out the lines that no later window reaches, and clears their slots. */
static void finish_lines(const Overlaps *all, const Plane *target, int top, int count)
{
    ptrdiff_t pitch = all->pitch;
    int width = target->width;
    for (int y = top; y < top + count; y += 2) {
        float *sums = sums_of(all, y);
        uint16_t *lines[2] = {line_of(target, y), line_of(target, y + 1)};
        int kept = y < 0 ? 0 : inside(target->height - y, 3);
        for (int x = 0; kept && x < width; x += LANES) {
            Floats scale = 4 / max_floats(load(sums + 2 * pitch + x), splat(1e-20f));
            for (int line = 0; line < kept; line++) {
                uint8_t tail[sizeof(Words)], *to = (uint8_t *)(lines[line] + x);
                Words codes = to_codes(load(sums + line * pitch + x) * scale - 4 * PEDESTAL);
                narrow(x + LANES <= width ? to : tail, codes, 2);
                if (x + LANES > width)
                    memcpy(to, tail, (size_t)(width - x) * 2);
            }
        }
        memset(sums - OVERLAP, 0, (size_t)pitch * 3 * sizeof *sums);
    }
}

int KERNEL(warp_neighbour)(const Warp *job)
{
    if (!job->overlaps)
        return warp_abutting(job), 0;
    int width = job->target.width, height = job->target.height;
    Overlaps all = {.pitch = (blocks_in(width, WARP_WINDOW) + 2) * WARP_WINDOW};
    void *memory = calloc((size_t)all.pitch * 3 * LINE_PAIRS + CACHE_LINE, sizeof(float));
    if (!memory)
        return -1;
    all.sums = (float *)aligned(memory) + OVERLAP;
    const int32_t *vector = job->vectors;
    int top = -OVERLAP;
    for (; top + OVERLAP < height; top += VECTOR_BLOCK) {
        for (int left = -OVERLAP; left + OVERLAP < width; left += VECTOR_BLOCK, vector += 2)
            add_window(&all, job, left, top, vector);
        finish_lines(&all, &job->target, top, VECTOR_BLOCK);
    }
    finish_lines(&all, &job->target, top, OVERLAP);
    free(memory);
    return 0;
}

#endif
