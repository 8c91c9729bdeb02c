/* Corrects the missing lines of a guess. Cues go through a network, which weights the taps.
 *
 * Lines are held as floats in four phases (see common/picture.h), so that a lane is a cell. */
#ifndef BROADCASTCS_DEINTERLACE_REFINE_H
#define BROADCASTCS_DEINTERLACE_REFINE_H

#include <stdlib.h>

#include "common/ring.h"
#include "common/vectors.h"
#include "deinterlace/codes.h"
#include "deinterlace/job.h"
#include "deinterlace/network.h"

enum {
    WIDE = 3, /* cells each way that a wide cue spans */
    LINES_AHEAD = CELL_HEIGHT + 2 + CUE_REACH, /* to measure the next row of cells */
    LINES_HELD = 16,
    CELL_MARGIN = 16,
    CELL_SAMPLES = CELL_WIDTH * CELL_HEIGHT / 2, /* that are missing */
    CELL_BYTES = 2 * CELL_WIDTH,
};

typedef uint64_t Cells __attribute__((vector_size(8 * LANES)));

typedef struct {
    const Refinement *job;
    int cells;       /* in a line */
    ptrdiff_t pitch; /* floats from one phase, or one cue, to the next */
    float *lines;    /* by slot, plane and phase */
    float *cues;     /* by slot and cue, before their logarithms are taken */
    float *block_cues;
    uint16_t *codes;             /* two lines, padded to whole chunks */
    int is_used[REFINE_PLANES][2]; /* a plane's missing lines, and its real ones */
} Refiner;

INLINE float *held_line(const Refiner *self, int plane, int y)
{
    int slot = (y & (LINES_HELD - 1)) * REFINE_PLANES + plane;
    return self->lines + slot * CELL_WIDTH * self->pitch;
}

INLINE float *held_cue(const Refiner *self, int cue, int y)
{
    return self->cues + (y / CELL_HEIGHT % WIDE * self->job->cue_count + cue) * self->pitch;
}

/* Where a place lies for each of the samples of a cell. */
static void locate(const float **samples, const Refiner *self, Place place, int top)
{
    for (int y = top; y < top + CELL_HEIGHT; y += 2) {
        const float *line = held_line(self, place.plane, y + place.y);
        for (int x = place.x; x < place.x + CELL_WIDTH; x++)
            *samples++ = line + (x & (CELL_WIDTH - 1)) * self->pitch + (x >> 2);
    }
}

static void hold_line(const Refiner *self, int plane, int y)
{
    const uint16_t *from = line_of(self->job->planes + plane, y);
    const uint16_t *guess_codes = line_of(self->job->planes, y);
    const float *guess = held_line(self, 0, y);
    float *to = held_line(self, plane, y);
    int width = self->job->target.width;
    int whole = width / CELL_WIDTH < LANES ? 0 : width / CELL_WIDTH;
    ptrdiff_t pitch = self->pitch;
    for (int next = 0; next < whole; next += LANES) {
        int cell = next + LANES < whole ? next : whole - LANES; /* The last vector overlaps. */
        Cells codes;
        memcpy(&codes, from + cell * CELL_WIDTH, sizeof codes);
        Words pairs[2] = {__builtin_convertvector(codes, Words),
                          __builtin_convertvector(codes >> 32, Words)};
        for (int phase = 0; phase < CELL_WIDTH; phase++) {
            Ints code = (Ints)(pairs[phase / 2] >> (phase % 2 * 16) & 0xffffu);
            Floats value = __builtin_convertvector(code, Floats);
            ptrdiff_t at = phase * pitch + cell;
            store(to + at, plane ? value - load(guess + at) : value);
        }
    }
    /* What is left, and a cell of repeats beyond each end. */
    for (int cell = -1; cell <= self->cells; cell = cell < 0 ? whole : cell + 1)
        for (int phase = 0; phase < CELL_WIDTH; phase++) {
            int x = inside(cell * CELL_WIDTH + phase, width);
            to[phase * pitch + cell] = (float)(from[x] - (plane ? guess_codes[x] : 0));
        }
}

INLINE void measure_cue(float *out, int cells, const float *at[3][CELL_SAMPLES], int kind)
{
    for (int cell = 0; cell < cells; cell += LANES) {
        Floats total = {0};
        for (int phase = 0; phase < CELL_SAMPLES; phase++) {
            Floats a = load(at[0][phase] + cell), b = load(at[1][phase] + cell);
            total += kind == CUE_DIFFERENCE ? abs_floats(a - b)
                     : kind == CUE_SUM      ? abs_floats(a) + abs_floats(b)
                                            : abs_floats(2 * b - a - load(at[2][phase] + cell));
        }
        store(out + cell, total);
    }
    out[-1] = out[0], out[cells] = out[cells - 1];
}

static void measure_cues(const Refiner *self, int y)
{
    for (int index = 0; index < self->job->cue_count; index++) {
        const Cue *cue = self->job->cues + index;
        const float *at[3][CELL_SAMPLES];
        for (int place = 0; place < 3; place++)
            locate(at[place], self, cue->places[place], y);
        float *out = held_cue(self, index, y);
        if (cue->kind == CUE_DIFFERENCE)
            measure_cue(out, self->cells, at, CUE_DIFFERENCE);
        else if (cue->kind == CUE_SUM)
            measure_cue(out, self->cells, at, CUE_SUM);
        else
            measure_cue(out, self->cells, at, CUE_CURVATURE);
    }
}

/* Near log2(sum + floor) - 12, from the float's bits. */
INLINE Floats logarithm(Floats sum, float floor)
{
    return __builtin_convertvector((Ints)(sum + floor) - (139 << 23), Floats) * 0x1p-23f;
}

/* The network's inputs for a chunk: each cue, with any wide form after it, then the blocks'. */
static void gather_inputs(Activations *inputs, const Refiner *self, int cell,
                          const float *const lines[WIDE])
{
    const Refinement *job = self->job;
    Floats(*unit)[CHUNK_VECTORS] = inputs->units;
    for (int index = 0; index < job->cue_count; index++) {
        ptrdiff_t first = index * self->pitch + cell;
        for (int part = 0; part < CHUNK_VECTORS; part++)
            (*unit)[part] = logarithm(load(lines[WIDE / 2] + first + part * LANES), 256);
        unit++;
        if (!job->cues[index].is_also_wide)
            continue;
        for (int part = 0; part < CHUNK_VECTORS; part++) {
            Floats total = {0};
            for (int line = 0; line < WIDE; line++) {
                const float *at = lines[line] + first + part * LANES;
                total += load(at - 1) + load(at) + load(at + 1);
            }
            (*unit)[part] = logarithm(total * 0.125f, 128);
        }
        unit++;
    }
    for (int index = 0; index < job->block_cue_count; index++)
        memcpy(unit++, self->block_cues + index * self->pitch + cell, sizeof *unit);
}

/* The lines that will be held next, which are fetched from memory behind the arithmetic. */
typedef struct {
    uintptr_t lines[CELL_HEIGHT * REFINE_PLANES];
    int count;
} Coming;

static void list_coming(Coming *coming, const Refiner *self, int top)
{
    coming->count = 0;
    for (int plane = 0; plane < REFINE_PLANES; plane++)
        for (int y = LINES_AHEAD + 1; y <= LINES_AHEAD + CELL_HEIGHT; y++)
            if (self->is_used[plane][y & 1])
                coming->lines[coming->count++] = (uintptr_t)line_of(self->job->planes + plane, top + y);
}

/* One line of a chunk: the guess, plus the weighted taps. */
static void correct_chunk(const Refiner *self, const Activations *weights,
                          const float *taps[][CELL_SAMPLES], const Coming *coming, int line, int cell)
{
    const float *shares = self->block_cues + (self->job->block_cue_count - 1) * self->pitch;
    Floats totals[CHUNK_VECTORS][CELL_WIDTH] = {{{0}}};
#pragma GCC unroll 1
    for (int tap = 0, next = line; tap < self->job->tap_count; tap++, next += 2) {
        for (size_t at = 0; next < coming->count && at < CHUNK * CELL_BYTES; at += CACHE_LINE)
            __builtin_prefetch((void *)(coming->lines[next] + (size_t)cell * CELL_BYTES + at), 0, 2);
        for (int part = 0; part < CHUNK_VECTORS; part++)
            for (int x = 0; x < CELL_WIDTH; x++)
                totals[part][x] += weights->units[tap][part] *
                                   load(taps[tap][line * CELL_WIDTH + x] + cell + part * LANES);
    }
    for (int part = 0; part < CHUNK_VECTORS; part++, cell += LANES) {
        Words codes[CELL_WIDTH];
        for (int x = 0; x < CELL_WIDTH; x++) /* The first tap is the guess. */
            codes[x] = to_codes(load(taps[0][line * CELL_WIDTH + x] + cell) +
                                totals[part][x] * load(shares + cell));
        Cells packed = __builtin_convertvector(codes[0] | codes[1] << 16, Cells) |
                       __builtin_convertvector(codes[2] | codes[3] << 16, Cells) << 32;
        memcpy(self->codes + (line * self->pitch + cell) * CELL_WIDTH, &packed, sizeof packed);
    }
}

static void refine_cells(const Refiner *self, int top)
{
    const Refinement *job = self->job;
    const float *taps[MAX_UNITS][CELL_SAMPLES], *cue_rows[WIDE];
    for (int tap = 0; tap < job->tap_count; tap++)
        locate(taps[tap], self, job->taps[tap], top);
    for (int row = 0, y = top - CELL_HEIGHT; row < WIDE; row++, y += CELL_HEIGHT)
        cue_rows[row] = held_cue(self, 0, y >= 0 && y < job->target.height ? y : top);
    Coming coming;
    list_coming(&coming, self, top);
    for (int cell = 0; cell < self->cells; cell += CHUNK) {
        Activations both[2];
        gather_inputs(both, self, cell, cue_rows);
        const Activations *weights = run_network(both, job->layers, job->layer_count);
        for (int line = 0; line < 2; line++)
            correct_chunk(self, weights, taps, &coming, line, cell);
    }
    for (int line = 0; line < 2 && top + 2 * line < job->target.height; line++)
        memcpy(line_of(&job->target, top + 2 * line), self->codes + line * self->pitch * CELL_WIDTH,
               (size_t)job->target.width * 2);
}

static void spread_block_cues(const Refiner *self, int block_row)
{
    int count = self->job->block_cue_count, blocks = blocks_in(self->cells, 2);
    const float *from = self->job->block_cues + (ptrdiff_t)block_row * count * blocks;
    for (int cue = 0; cue < count; cue++, from += blocks) {
        float *restrict to = self->block_cues + cue * self->pitch;
        for (int block = 0; block < blocks; block++)
            to[2 * block] = to[2 * block + 1] = from[block];
    }
}

static int refine_plane(const Refinement *job)
{
    Refiner self = {.job = job, .cells = blocks_in(job->target.width, CELL_WIDTH)};
    int padded = blocks_in(self.cells, CHUNK) * CHUNK, height = job->target.height;
    self.pitch = blocks_in(padded, CELL_MARGIN) * CELL_MARGIN + 2 * CELL_MARGIN;
    ptrdiff_t lines = LINES_HELD * REFINE_PLANES * CELL_WIDTH, cues = WIDE * job->cue_count;
    size_t floats = (size_t)((lines + cues + job->block_cue_count + 4) * self.pitch);
    void *memory = calloc(floats + 2 * CACHE_LINE, sizeof(float));
    if (!memory)
        return -1;
    self.lines = (float *)aligned(memory) + CELL_MARGIN;
    self.cues = self.lines + lines * self.pitch;
    self.block_cues = self.cues + cues * self.pitch;
    self.codes = (void *)(self.block_cues + job->block_cue_count * self.pitch);
    self.is_used[0][0] = self.is_used[0][1] = 1;
    for (const Place *tap = job->taps; tap < job->taps + job->tap_count; tap++)
        self.is_used[tap->plane][tap->y & 1] = 1;
    for (const Cue *cue = job->cues; cue < job->cues + job->cue_count; cue++)
        for (const Place *place = cue->places; place < cue->places + 3; place++)
            self.is_used[place->plane][place->y & 1] = 1;

    copy_field(&job->target, job->planes, job->real_row);
    int first = 1 - job->real_row, next_held = first - TAP_REACH, next_measured = first;
    for (int y = first; y < height; y += CELL_HEIGHT) {
        for (; next_held <= y + LINES_AHEAD; next_held++)
            for (int plane = 0; plane < REFINE_PLANES; plane++)
                if (self.is_used[plane][(next_held - first) & 1])
                    hold_line(&self, plane, next_held);
        for (; next_measured <= y + CELL_HEIGHT; next_measured += CELL_HEIGHT)
            measure_cues(&self, next_measured);
        if (y % VECTOR_BLOCK == first)
            spread_block_cues(&self, y / VECTOR_BLOCK);
        refine_cells(&self, y);
    }
    free(memory);
    return 0;
}

#endif
