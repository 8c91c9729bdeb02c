/* The Python bindings of the kernels that measure and legalise levels. */
#ifndef BROADCASTCS_LEVELS_BINDINGS_H
#define BROADCASTCS_LEVELS_BINDINGS_H

#include <Python.h>

#include "common/arguments.h"
#include "dispatch.h"
#include "levels/job.h"

static int read_r103_input(R103Input *input, Views *views, PyObject *bytes, PyObject *tables,
                           PyObject *planes, int flags)
{
    R103Filter *r103 = &input->r103;
    if (read_struct(r103, sizeof *r103, bytes) < 0)
        return -1;
    const R103Filter *checked = r103;
    if (!fits_phases(r103->phases, MAX_PHASES) || !within_reach(checked->across[0], r103->phases) ||
        !within_reach(checked->across[1], 1) || r103->largest < 1 || r103->largest > UINT16_MAX)
        return refuse("the R 103 filter is malformed");
    if (read_picture(&input->picture, views, planes, PyBUF_STRIDES | flags, r103->phases, 1) < 0)
        return -1;
    if (PyTuple_Size(tables) != input->picture.count)
        return refuse("each plane must have one table of taps");
    const Plane *all = input->picture.planes;
    for (int plane = 0; plane < input->picture.count; plane++) {
        if (r103->zero[plane] < 0 || r103->zero[plane] > r103->largest)
            return refuse("the R 103 filter is malformed");
        if (read_row_taps(&input->down[plane], views, tables, plane, all[0].height,
                          all[plane].height) < 0)
            return -1;
    }
    return 0;
}

static int read_measure_job(MeasureJob *job, Views *views, PyObject *rows, PyObject *mask,
                            PyObject *excess)
{
    int width = job->input.picture.planes[0].width, height = job->input.picture.planes[0].height;
    if (rows != Py_None && !(job->rows = read_grid(views, rows, 0, 1, 1, height)))
        return -1;
    if (mask != Py_None && !(job->mask = read_grid(views, mask, PyBUF_WRITABLE, 1, height, width)))
        return -1;
    if (excess != Py_None &&
        !(job->excess = read_grid(views, excess, PyBUF_WRITABLE, sizeof(float),
                                  EXCESSES * tiles_in(height), tiles_in(width))))
        return -1;
    return 0;
}

static PyObject *measure(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *bytes, *tables, *planes, *rows, *mask, *excess;
    if (!PyArg_ParseTuple(args, "sSO!O!OOO", &name, &bytes, &PyTuple_Type, &tables,
                          &PyTuple_Type, &planes, &rows, &mask, &excess))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0};
    MeasureJob job = {.rows = NULL};
    Measurement result;
    int status = kernel ? read_r103_input(&job.input, &views, bytes, tables, planes, 0)
                        : refuse("unknown kernel");
    if (status == 0)
        status = read_measure_job(&job, &views, rows, mask, excess);
    if (status == 0)
        RUN_UNLOCKED(status, kernel->measure(&job, &result));
    release(&views);
    if (status < 0)
        return NULL;
    const float *low = result.lowest, *high = result.highest;
    return Py_BuildValue("(LL(ffff)(ffff))", (long long)result.outside,
                         (long long)result.luma_outside, low[0], low[1], low[2], low[3], high[0],
                         high[1], high[2], high[3]);
}

static int read_knee(Knee *knee, Views *views, PyObject *cells, PyObject *envelope)
{
    const Picture *picture = &knee->input.picture;
    const Plane *first = &picture->planes[0], *last = &picture->planes[picture->count - 1];
    if (knee->is_rgb && (picture->count != 3 || last->width != first->width ||
                         last->height != first->height))
        return refuse("R'G'B' must have three full-size planes");
    if (PyTuple_Size(cells) != 1)
        return refuse("there must be one table of cells");
    if (read_row_taps(&knee->cells, views, cells, 0, last->height, first->height) < 0)
        return -1;
    knee->envelope = read_grid(views, envelope, 0, sizeof(float),
                               EXCESSES * (tiles_in(first->height) + 2), tiles_in(first->width) + 2);
    return knee->envelope ? 0 : -1;
}

static PyObject *apply_knee(PyObject *module, PyObject *args)
{
    (void)module;
    PyObject *bytes, *tables, *planes, *cells, *envelope;
    Knee knee;
    if (!PyArg_ParseTuple(args, "SO!O!O!O(fff)p", &bytes, &PyTuple_Type, &tables,
                          &PyTuple_Type, &planes, &PyTuple_Type, &cells, &envelope, &knee.white,
                          &knee.margin, &knee.max_gain, &knee.is_rgb))
        return NULL;
    Views views = {.count = 0};
    int status = read_r103_input(&knee.input, &views, bytes, tables, planes, PyBUF_WRITABLE);
    if (status == 0)
        status = read_knee(&knee, &views, cells, envelope);
    if (status == 0) {
        Py_BEGIN_ALLOW_THREADS
        run_knee(&knee);
        Py_END_ALLOW_THREADS
    }
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

static int read_edge_limiter(EdgeLimiter *limiter, Views *views, PyObject *target, PyObject *mask)
{
    const R103Input *input = &limiter->input;
    const Picture *source = &input->picture;
    if (read_picture(&limiter->target, views, target, PyBUF_STRIDES | PyBUF_WRITABLE,
                     input->r103.phases, 1) < 0)
        return -1;
    if (limiter->target.count != source->count)
        return refuse("the pictures differ in size");
    /* Planes that move together (Cb and Cr, or R', G' and B') use the first one's tap indices. */
    int leader = limiter->is_rgb ? 0 : 1;
    for (int index = 0; index < source->count; index++) {
        const Plane *from = &source->planes[index], *to = &limiter->target.planes[index];
        if (to->width != from->width || to->height != from->height)
            return refuse("the pictures differ in size");
        if (limiter->neutral[index] < 0 || limiter->neutral[index] > input->r103.largest)
            return refuse("the neutral code is out of range");
        if (index > leader && (from->width != source->planes[leader].width ||
                               from->height != source->planes[leader].height ||
                               input->down[index].count != input->down[leader].count))
            return refuse("planes that move together must have the same size and taps");
    }
    limiter->mask = read_grid(views, mask, 0, 1, source->planes[0].height, source->planes[0].width);
    return limiter->mask ? 0 : -1;
}

static PyObject *limit_edges(PyObject *module, PyObject *args)
{
    (void)module;
    PyObject *bytes, *tables, *source, *target, *mask;
    EdgeLimiter limiter;
    if (!PyArg_ParseTuple(args, "SO!O!O!O(iii)(fff)p", &bytes, &PyTuple_Type, &tables,
                          &PyTuple_Type, &source, &PyTuple_Type, &target, &mask,
                          &limiter.neutral[0], &limiter.neutral[1], &limiter.neutral[2],
                          &limiter.margin, &limiter.luma_mobility, &limiter.slack, &limiter.is_rgb))
        return NULL;
    Views views = {.count = 0};
    int status = read_r103_input(&limiter.input, &views, bytes, tables, source, 0);
    if (status == 0)
        status = read_edge_limiter(&limiter, &views, target, mask);
    if (status == 0) {
        Py_BEGIN_ALLOW_THREADS
        run_edge_limiter(&limiter);
        Py_END_ALLOW_THREADS
    }
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

#endif
