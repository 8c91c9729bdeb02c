/* The Python binding of the scaling kernel. */
#ifndef BROADCASTCS_RESIZE_BINDINGS_H
#define BROADCASTCS_RESIZE_BINDINGS_H

#include <Python.h>

#include "common/arguments.h"
#include "dispatch.h"
#include "resize/job.h"

static int read_matrix(BandedMatrix *matrix, Views *views, PyObject *starts, PyObject *weights,
                       int inputs, int outputs, int block)
{
    int blocks = (outputs + block - 1) / block;
    if (matrix->span < 1 || matrix->span > inputs || matrix->span > MAX_SIDE / block)
        return refuse("a band is wider than its plane");
    if (!(matrix->starts = read_grid(views, starts, 0, sizeof(int32_t), blocks, 1)) ||
        !(matrix->weights =
              read_grid(views, weights, 0, sizeof(float), blocks, matrix->span * block)))
        return -1;
    for (int index = 0; index < blocks; index++)
        if (matrix->starts[index] < 0 || matrix->starts[index] > inputs - matrix->span)
            return refuse("a band lies outside its plane");
    return 0;
}

static int read_scaling(Scaling *job, Views *views, PyObject *planes[2], PyObject *across[2],
                        PyObject *down[2])
{
    const Plane *from = &job->source, *to = &job->target;
    if (read_plane(&job->source, views, planes[0], PyBUF_STRIDES) < 0 ||
        read_plane(&job->target, views, planes[1], PyBUF_STRIDES | PyBUF_WRITABLE) < 0 ||
        read_matrix(&job->down, views, down[0], down[1], from->height, to->height, 1) < 0)
        return -1;
    if (job->largest < 0 || job->largest >> (8 * to->sample_bytes))
        return refuse("the largest code does not fit the plane");
    if (job->across.span == 0)
        return from->width == to->width ? 0 : refuse("the planes differ in width");
    return read_matrix(&job->across, views, across[0], across[1], from->width, to->width, BLOCK);
}

static PyObject *scale(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *planes[2], *across[2], *down[2];
    Scaling job;
    if (!PyArg_ParseTuple(args, "sOO(OOi)(OOi)i", &name, &planes[0], &planes[1], &across[0],
                          &across[1], &job.across.span, &down[0], &down[1], &job.down.span,
                          &job.largest))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0};
    int status = kernel ? read_scaling(&job, &views, planes, across, down) : refuse("unknown kernel");
    if (status == 0)
        RUN_UNLOCKED(status, kernel->scale(&job));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

#endif
