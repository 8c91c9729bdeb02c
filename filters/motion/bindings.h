/* The Python bindings of the motion kernels. */
#ifndef BROADCASTCS_MOTION_BINDINGS_H
#define BROADCASTCS_MOTION_BINDINGS_H

#include <Python.h>

#include <math.h>

#include "common/arguments.h"
#include "dispatch.h"
#include "motion/job.h"

static const Estimator *estimator_named(const char *name)
{
    if (!kernel_named(name)) {
        refuse("unknown kernel");
        return NULL;
    }
#ifdef HAS_X86_KERNELS
    if (strcmp(name, "baseline") != 0)
        return &estimator_avx2;
#endif
    return &estimator_baseline;
}

static int read_level(Level *level, Views *views, PyObject *array, int flags)
{
    Py_buffer *view = view_of(views, array, PyBUF_C_CONTIGUOUS | flags);
    if (!view)
        return -1;
    ptrdiff_t rows = view->shape[0], pitch = view->shape[1];
    if (view->itemsize != sizeof(float) || (uintptr_t)view->buf % sizeof(float) ||
        rows <= 2 * LEVEL_MARGIN || pitch <= 2 * LEVEL_MARGIN)
        return refuse("a level must be floats, with its margin");
    *level = (Level){(float *)view->buf + LEVEL_MARGIN * (pitch + 1), pitch,
                     (int)pitch - 2 * LEVEL_MARGIN, (int)rows - 2 * LEVEL_MARGIN};
    return 0;
}

/* Vectors that are to be read must be numbers that a picture's size can be added to. */
static int read_matches(Matches *matches, Views *views, PyObject *array, int flags,
                        const Level *level, int step)
{
    int rows = (level->height + step - 1) / step, columns = (level->width + step - 1) / step;
    Match *all = read_grid(views, array, flags, sizeof(float), rows, 4 * columns);
    if (!all)
        return -1;
    *matches = (Matches){all, columns, rows};
    int is_sound = 1;
    for (ptrdiff_t index = 0; !flags && index < (ptrdiff_t)rows * columns; index++)
        is_sound &= fabsf(all[index].x) + fabsf(all[index].y) <= MAX_SIDE;
    return is_sound ? 0 : refuse("a vector is too long");
}

static int read_halving(Plane *plane, Level *level, Level *half, Views *views, PyObject *arrays[2],
                        int is_level)
{
    if (read_level(half, views, arrays[1], PyBUF_WRITABLE) < 0 ||
        (is_level ? read_level(level, views, arrays[0], 0)
                  : read_plane(plane, views, arrays[0], PyBUF_STRIDES)) < 0)
        return -1;
    if (!is_level && plane->sample_bytes != 2)
        return refuse("motion is found in samples of 16 bits");
    if (half->width != ((is_level ? level->width : plane->width) + 1) / 2 ||
        half->height != ((is_level ? level->height : plane->height) + 1) / 2)
        return refuse("a level must be half the size of the one before");
    return 0;
}

static PyObject *halve(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *arrays[2];
    int is_level;
    if (!PyArg_ParseTuple(args, "sOOp", &name, &arrays[0], &arrays[1], &is_level))
        return NULL;
    const Estimator *estimator = estimator_named(name);
    Views views = {.count = 0};
    Plane plane;
    Level level, half;
    int status = estimator ? read_halving(&plane, &level, &half, &views, arrays, is_level) : -1;
    if (status == 0)
        RUN_UNLOCKED(status, estimator->halve(&plane, is_level ? &level : NULL, &half));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

static int read_matching(Matching *job, Views *views, PyObject *levels[2], PyObject *known,
                         PyObject *other, PyObject *found)
{
    const Level *first = &job->first;
    if (read_level(&job->first, views, levels[0], 0) < 0 ||
        read_level(&job->second, views, levels[1], 0) < 0)
        return -1;
    if (first->width != job->second.width || first->height != job->second.height)
        return refuse("the levels differ in size");
    if (job->reach < 1 || job->reach > MAX_SIDE ||
        !(fabsf(job->common_x) + fabsf(job->common_y) <= MAX_SIDE))
        return refuse("the reach or the common vector is out of range");
    job->is_from_parent = other == Py_None;
    if (read_matches(&job->known, views, known, 0, first, PATCH_STEP << job->is_from_parent) < 0 ||
        (other != Py_None && read_matches(&job->other, views, other, 0, first, PATCH_STEP) < 0))
        return -1;
    return read_matches(&job->found, views, found, PyBUF_WRITABLE, first, PATCH_STEP);
}

static PyObject *match(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *levels[2], *known, *other, *found;
    Matching job = {.reach = 0};
    if (!PyArg_ParseTuple(args, "sOOOOOi(ff)f", &name, &levels[0], &levels[1], &known, &other,
                          &found, &job.reach, &job.common_x, &job.common_y, &job.search_above))
        return NULL;
    const Estimator *estimator = estimator_named(name);
    Views views = {.count = 0};
    int status = estimator ? read_matching(&job, &views, levels, known, other, found) : -1;
    if (status == 0)
        RUN_UNLOCKED(status, estimator->match(&job));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

#endif
