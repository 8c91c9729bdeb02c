/* The Python bindings of the deinterlacer's kernels. */
#ifndef BROADCASTCS_DEINTERLACE_BINDINGS_H
#define BROADCASTCS_DEINTERLACE_BINDINGS_H

#include <Python.h>

#include <stdlib.h>

#include "common/arguments.h"
#include "deinterlace/job.h"
#include "dispatch.h"

/* Reads the planes of one picture size. The last of the tuple is written to. */
static int read_fields(Plane *planes, Views *views, PyObject *tuple, int count, int real_row)
{
    if (PyTuple_Size(tuple) != count || real_row & ~1)
        return refuse("the count of planes is wrong, or the first row is not 0 or 1");
    for (Plane *plane = planes; plane < planes + count; plane++) {
        int flags = PyBUF_STRIDES | (plane == planes + count - 1 ? PyBUF_WRITABLE : 0);
        if (read_plane(plane, views, PyTuple_GetItem(tuple, plane - planes), flags) < 0)
            return -1;
        if (plane->sample_bytes != 2 || ((uintptr_t)plane->data | (uintptr_t)plane->stride) % 2)
            return refuse("fields must be aligned samples of 16 bits");
        if (plane->width != planes->width || plane->height != planes->height || plane->height < 2)
            return refuse("the planes must be of one size, with a line of each field");
    }
    return 0;
}

/* An array with `count` items for each block of a plane. */
static void *read_blocks(Views *views, PyObject *array, int flags, size_t item_bytes,
                         const Plane *plane, int block, int count)
{
    return read_grid(views, array, flags, item_bytes, blocks_in(plane->height, block),
                     count * blocks_in(plane->width, block));
}

/* A table of any length up to MAX_UNITS. */
static const void *read_table(int *count, Views *views, PyObject *array, size_t row_bytes)
{
    Py_ssize_t rows = PyObject_Length(array);
    *count = rows > 0 && rows <= MAX_UNITS + 1 ? (int)rows : 0;
    return rows < 0 ? NULL : read_grid(views, array, 0, 4, *count, (int)(row_bytes / 4));
}

static int is_near(Place place, int reach)
{
    return place.plane >= 0 && place.plane < REFINE_PLANES && place.y >= -reach &&
           place.y <= reach && place.x >= -CELL_WIDTH && place.x <= CELL_WIDTH;
}

static int read_network(Refinement *job, Views *views, PyObject *cues, PyObject *taps,
                        PyObject *layers)
{
    if (!(job->cues = read_table(&job->cue_count, views, cues, sizeof(Cue))) ||
        !(job->taps = read_table(&job->tap_count, views, taps, sizeof(Place))))
        return -1;
    int inputs = job->cue_count + job->block_cue_count, is_sound = 1;
    for (const Cue *cue = job->cues; cue < job->cues + job->cue_count; cue++) {
        inputs += cue->is_also_wide != 0;
        for (int place = 0; place < 3; place++)
            is_sound &= is_near(cue->places[place], CUE_REACH);
    }
    for (int tap = 0; tap < job->tap_count; tap++)
        is_sound &= is_near(job->taps[tap], TAP_REACH);
    if (!is_sound)
        return refuse("a cue or a tap reaches too far");
    if (PyTuple_Size(layers) < 1 || PyTuple_Size(layers) > MAX_LAYERS)
        return refuse("a network has too few layers, or too many");
    job->layer_count = (int)PyTuple_Size(layers);
    for (int index = 0; index < job->layer_count; index++) {
        Py_buffer *view = view_of(views, PyTuple_GetItem(layers, index), PyBUF_C_CONTIGUOUS);
        if (!view)
            return -1;
        int outputs = (int)view->shape[1];
        if (view->itemsize != 4 || (uintptr_t)view->buf % 4 || view->shape[0] != inputs + 1 ||
            inputs > MAX_UNITS || outputs > MAX_UNITS || outputs % UNIT_STEP)
            return refuse("a layer has the wrong shape or type");
        job->layers[index] = (DenseLayer){view->buf, inputs, outputs};
        inputs = outputs;
    }
    return inputs >= job->tap_count ? 0 : refuse("the network must weight every tap");
}

static PyObject *guess_lines(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *arrays, *peaks;
    FirstGuess job;
    if (!PyArg_ParseTuple(args, "sO!iO", &name, &PyTuple_Type, &arrays, &job.real_row, &peaks))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0};
    Plane planes[6];
    int status =
        kernel ? read_fields(planes, &views, arrays, 6, job.real_row) : refuse("unknown kernel");
    if (status == 0) {
        memcpy(job.fields, planes, sizeof job.fields);
        job.target = planes[5];
        job.peaks = read_blocks(&views, peaks, PyBUF_WRITABLE, 2, planes, VECTOR_BLOCK, 2);
        status = job.peaks ? 0 : -1;
    }
    if (status == 0)
        RUN_UNLOCKED(status, kernel->deinterlacer->first_guess(&job));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

static PyObject *warp_neighbour(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *arrays, *vectors, *filters;
    Warp job;
    if (!PyArg_ParseTuple(args, "sO!iOOp", &name, &PyTuple_Type, &arrays, &job.real_row, &vectors,
                          &filters, &job.overlaps))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0};
    Plane planes[3];
    int status =
        kernel ? read_fields(planes, &views, arrays, 3, job.real_row) : refuse("unknown kernel");
    if (status == 0) {
        int block = job.overlaps ? VECTOR_BLOCK : WARP_WINDOW;
        job.source = planes[0], job.guess = planes[1], job.target = planes[2];
        if (!(job.filters = read_grid(&views, filters, 0, 2, FETCH_PHASES, FETCH_TAPS)) ||
            !(job.vectors = read_blocks(&views, vectors, 0, 4, planes, block, 2)))
            status = -1;
    }
    if (status == 0)
        RUN_UNLOCKED(status, kernel->deinterlacer->warp(&job));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

static PyObject *refine_lines(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *arrays, *block_cues, *cues, *taps, *layers;
    Refinement job;
    if (!PyArg_ParseTuple(args, "sO!iOi(OOO!)", &name, &PyTuple_Type, &arrays, &job.real_row,
                          &block_cues, &job.block_cue_count, &cues, &taps, &PyTuple_Type, &layers))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0};
    Plane planes[REFINE_PLANES + 1];
    int status = kernel ? read_fields(planes, &views, arrays, REFINE_PLANES + 1, job.real_row)
                        : refuse("unknown kernel");
    if (status == 0 && (job.block_cue_count < 1 || job.block_cue_count > MAX_UNITS))
        status = refuse("the count of blocks' cues is wrong");
    if (status == 0) {
        memcpy(job.planes, planes, sizeof job.planes);
        job.target = planes[REFINE_PLANES];
        job.block_cues =
            read_blocks(&views, block_cues, 0, 4, planes, VECTOR_BLOCK, job.block_cue_count);
        status = job.block_cues ? read_network(&job, &views, cues, taps, layers) : -1;
    }
    if (status == 0)
        RUN_UNLOCKED(status, kernel->deinterlacer->refine(&job));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

static PyObject *decomb_lines(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *arrays, *blocks;
    int real_row;
    if (!PyArg_ParseTuple(args, "sO!iO", &name, &PyTuple_Type, &arrays, &real_row, &blocks))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0};
    Plane plane;
    const uint8_t *suspicions = NULL;
    int status =
        kernel ? read_fields(&plane, &views, arrays, 1, real_row) : refuse("unknown kernel");
    if (status == 0 && !(suspicions = read_blocks(&views, blocks, 0, 1, &plane, VECTOR_BLOCK, 1)))
        status = -1;
    if (status == 0)
        RUN_UNLOCKED(status, kernel->deinterlacer->decomb(&plane, real_row, suspicions));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

#endif
