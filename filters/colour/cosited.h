/* The fast path for the usual job: 4:2:2 or 4:2:0 Y'CbCr whose chroma is co-sited with the even
 * pixels. Luma goes from source codes to target codes without being stored as a row of floats. */
#ifndef BROADCASTCS_COLOUR_COSITED_H
#define BROADCASTCS_COLOUR_COSITED_H

#include <stdint.h>
#include <string.h>

#include "colour/job.h"
#include "colour/prefetch.h"
#include "colour/stages.h"
#include "colour/workspace.h"
#include "common/ring.h"
#include "common/rows.h"
#include "common/vectors.h"

typedef struct {
    const uint8_t *from; /* luma */
    uint8_t *to;
    const uint8_t *next[6]; /* the rows of plan_prefetch */
    const float *chroma[2], *bias;
    float *remainder[2];
    Ints counted[2]; /* by phase, the lanes in which clipping is counted */
    int count;
} CositedRun;

/* What the loops need of a program, where the compiler can keep it in registers. */
typedef struct {
    Ints largest, zero;
    Floats near, far, low, high;
} CositedConstants;

INLINE CositedConstants cosited_constants(const Band *band)
{
    const Program *program = band->job->program;
    return (CositedConstants){
        program->source_largest - (Ints){0}, program->source_zero[0] - (Ints){0},
        splat(program->up[1][1].weight),     splat(program->up[1][0].weight),
        splat(band->rounding[0].lowest),     splat(band->rounding[0].highest),
    };
}

INLINE Floats chroma_at(const float *at, int phase, const CositedConstants *fixed)
{
    if (phase == 0)
        return load(at);
    return fixed->near * (load(at) + load(at + 1)) + fixed->far * (load(at - 1) + load(at + 2));
}

INLINE void write_luma(const CositedRun *run, int i, const Floats biased[2], int bytes,
                       const CositedConstants *fixed, Ints *limited)
{
    Words lanes = {0};
    for (int phase = 0; phase < 2; phase++) {
        Ints here;
        lanes |= rounded(biased[phase], fixed->low, fixed->high, &here) << (8 * bytes * phase);
        *limited += here & run->counted[phase];
    }
    narrow(run->to + 2 * bytes * i, lanes, 2 * bytes);
}

INLINE void prefetch_pixels(const uint8_t *const rows[3], int i, int bytes)
{
    __builtin_prefetch(rows[0] + 2 * bytes * i, 0, 2);
    __builtin_prefetch(rows[1] + bytes * i, 0, 2);
    __builtin_prefetch(rows[2] + bytes * i, 0, 2);
}

/* For a matrix-only job. chroma[0] already holds what Cb and Cr together add to luma. */
INLINE int cosited_matrix(const Band *band, CositedRun run, int from_bytes, int to_bytes)
{
    CositedConstants fixed = cosited_constants(band);
    Floats gain = band->stages[0].matrix[0][0];
    Ints limited = {0};
    for (int i = 0; i < run.count; i += LANES) {
        Words lanes = widen(run.from + 2 * from_bytes * i, 2 * from_bytes);
        Floats biased[2];
        prefetch_pixels(run.next, i, from_bytes);
        prefetch_pixels(run.next + 3, i, to_bytes);
        for (int phase = 0; phase < 2; phase++)
            biased[phase] = bias_at(run.bias, phase, i) +
                            chroma_at(run.chroma[0] + i, phase, &fixed) +
                            gain * phase_of(lanes, from_bytes, phase, fixed.largest, fixed.zero);
        write_luma(&run, i, biased, to_bytes, &fixed, &limited);
    }
    return -sum_of_lanes(limited);
}

INLINE void cosited_to_linear(const Band *restrict band, CositedRun run, Floats *restrict light,
                              int bytes, int lookups, int terms)
{
    CositedConstants fixed = cosited_constants(band);
    const WideStage *stage = &band->stages[0];
    const Floats(*matrix)[4] = stage->matrix;
#pragma GCC unroll 1
    for (int i = 0; i < run.count; i += LANES) {
        Words lanes = widen(run.from + 2 * bytes * i, 2 * bytes);
        prefetch_pixels(run.next, i, bytes);
        for (int phase = 0; phase < 2; phase++) {
            Floats luma = phase_of(lanes, bytes, phase, fixed.largest, fixed.zero);
            Floats grey = matrix[0][3] + matrix[0][0] * luma;
            Floats cb = chroma_at(run.chroma[0] + i, phase, &fixed);
            Floats cr = chroma_at(run.chroma[1] + i, phase, &fixed);
            Floats rgb[3] = {grey + matrix[0][2] * cr, grey + matrix[1][1] * cb + matrix[1][2] * cr,
                             grey + matrix[2][1] * cb};
            for (int channel = 0; channel < 3; channel++)
                *light++ = transfer_of(stage, rgb[channel], lookups, terms, 1);
        }
    }
}

INLINE int cosited_from_linear(const Band *restrict band, CositedRun run,
                               const Floats *restrict light, int bytes, int lookups, int terms)
{
    CositedConstants fixed = cosited_constants(band);
    const WideStage *stage = &band->stages[1];
    const Floats(*last)[4] = band->stages[2].matrix;
    int has_direct = band->job->program->has_direct;
    float linear[2][2];
    memcpy(linear, band->job->program->linear, sizeof linear);
    Ints limited = {0};
#pragma GCC unroll 1
    for (int i = 0; i < run.count; i += LANES) {
        Floats rgb[2][3], biased[2];
        prefetch_pixels(run.next + 3, i, bytes);
        for (int phase = 0; phase < 2; phase++, light += 3) {
            Floats *signal = rgb[phase];
            for (int channel = 0; channel < 3; channel++) {
                Floats mixed = dot(stage->matrix[channel], light[0], light[1], light[2]);
                signal[channel] = transfer_of(stage, mixed, lookups, terms, 0);
            }
            biased[phase] = bias_at(run.bias, phase, i) + last[0][0] * signal[0] +
                            last[0][1] * signal[1] + last[0][2] * signal[2];
        }
        write_luma(&run, i, biased, bytes, &fixed, &limited);
        for (int plane = 0; plane < 2; plane++) {
            Floats value = dot(last[1 + plane], rgb[0][0], rgb[0][1], rgb[0][2]);
            for (int from = 0; from < 2 && has_direct; from++)
                value -= linear[plane][from] * load(run.chroma[from] + i);
            store(run.remainder[plane] + i, value);
        }
    }
    return -sum_of_lanes(limited);
}

/* Calls a loop with the sample size as a constant last argument. */
#define FOR_BYTES(bytes, loop, ...) ((bytes) == 1 ? loop(__VA_ARGS__, 1) : loop(__VA_ARGS__, 2))

/* The same for the form of a transfer function. run_stage makes the same choice with `if`s, because
 * this macro makes GCC add instructions to its loops. */
#define FOR_TRANSFER(stage, loop, ...) \
    ((stage).lookups == 3                ? loop(__VA_ARGS__, 3, POWER_TERMS) \
     : (stage).term_count == POWER_TERMS ? loop(__VA_ARGS__, 2, POWER_TERMS) \
                                         : loop(__VA_ARGS__, 2, POWER_TERMS - 1))

/* Returns the count of luma samples that were out of range. */
static __attribute__((noinline)) int convert_cosited_run(Band *band, const CositedRun *run)
{
    int from = band->job->source.planes[0].sample_bytes;
    int to = band->job->target.planes[0].sample_bytes;
    /* With few registers only matrix jobs come here, and saying so drops the code below. */
    if (band->is_matrix_only || !HAS_MANY_REGISTERS)
        return from == 1 ? FOR_BYTES(to, cosited_matrix, band, *run, 1)
                         : FOR_BYTES(to, cosited_matrix, band, *run, 2);
    if (from == 1)
        FOR_TRANSFER(band->stages[0], cosited_to_linear, band, *run, band->pixels, 1);
    else
        FOR_TRANSFER(band->stages[0], cosited_to_linear, band, *run, band->pixels, 2);
    return to == 1
               ? FOR_TRANSFER(band->stages[1], cosited_from_linear, band, *run, band->pixels, 1)
               : FOR_TRANSFER(band->stages[1], cosited_from_linear, band, *run, band->pixels, 2);
}

#undef FOR_BYTES
#undef FOR_TRANSFER

static int is_transfer_only(const WideStage *stage, int is_convex)
{
    return (stage->lookups == 2 || stage->lookups == 3) && stage->is_convex == is_convex &&
           !stage->clip && stage->compressed_white == 0;
}

/* Whether each of R', G' and B' takes the same luma, red takes no Cb, and blue no Cr. */
static int is_from_colour_differences(const float matrix[3][4])
{
    float tolerance = matrix[0][0] * 0x1p-30f;
    return matrix[0][0] == matrix[1][0] && matrix[0][0] == matrix[2][0] &&
           matrix[0][3] == matrix[1][3] && matrix[0][3] == matrix[2][3] &&
           __builtin_fabsf(matrix[0][1]) < tolerance && __builtin_fabsf(matrix[2][2]) < tolerance;
}

static int can_use_cosited(const Band *band)
{
    const Program *program = band->job->program;
    const Tap *first = program->up[0];
    int is_cosited = first[0].index == 0 && first[0].weight == 1 && first[1].weight == 0;
    if (program->phases != 2 || program->source_phases != 1 || !is_cosited)
        return 0;
    return band->is_matrix_only ||
           (HAS_MANY_REGISTERS && program->stage_count == 3 && band->remainder_phases == 1 &&
            is_transfer_only(&band->stages[0], 1) && is_transfer_only(&band->stages[1], 0) &&
            is_from_colour_differences(program->stages[0].matrix));
}

/* Stores the row's chroma remainders in their rings, and writes its luma if it is in this band. */
static void convert_cosited_row(Band *band, int y, int chroma_row)
{
    const Job *job = band->job;
    const Plane *source = &job->source.planes[0], *target = &job->target.planes[0];
    int width = source->width, whole = width / (2 * LANES) * LANES, is_own = is_in_band(job, y);
    const float *chroma[2];
    chroma_for_row(band, y, chroma);
    const uint8_t *from = source->data + y * source->stride;
    uint8_t *to = is_own ? target->data + y * target->stride : (uint8_t *)band->luma;
    Prefetch next[6];
    plan_prefetch(next, job, y, chroma_row, 1);
    float *remainder[2] = {slot_of(&band->remainder[0], y), slot_of(&band->remainder[1], y)};
    int longest = band->is_matrix_only ? whole : COSITED_RUN;
    CositedRun run = {.bias = (const float *)band->rounding[0].bias[y % DITHER_SIDE]};
    for (int start = 0; start < band->shape.groups; start += run.count) {
        uint8_t tail[sizeof(Words)], *written = to + 2 * start * target->sample_bytes;
        int left = width - 2 * start;
        run.from = from + 2 * start * source->sample_bytes;
        run.to = written;
        run.count = whole - start < longest ? whole - start : longest;
        if (start == whole) {
            copy_padded(tail, run.from, left * source->sample_bytes);
            run.from = run.to = tail;
            run.count = LANES;
        }
        for (int plane = 0; plane < 3; plane++) {
            int samples = plane ? start : 2 * start;
            run.next[plane] = next[plane].row + samples * source->sample_bytes;
            run.next[3 + plane] = next[3 + plane].row + samples * target->sample_bytes;
        }
        for (int k = 0; k < 2; k++) {
            run.chroma[k] = chroma[k] + start;
            run.remainder[k] = remainder[k] + start;
            run.counted[k] = first_lanes(is_own * (left + 1 - k) / 2);
        }
        job->clipped[0] += convert_cosited_run(band, &run);
        if (start == whole)
            copy_first(written, tail, left * target->sample_bytes);
    }
    for (int plane = 0; plane < 2 && !band->is_matrix_only; plane++)
        repeat_edges(remainder[plane], band->shape, 2, width);
}

#endif
