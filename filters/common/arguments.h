/* Reads Python's arrays into the kernels' types, and refuses any that could lead out of bounds. */
#ifndef BROADCASTCS_COMMON_ARGUMENTS_H
#define BROADCASTCS_COMMON_ARGUMENTS_H

#include <Python.h>

#include <stdint.h>
#include <string.h>

#include "common/picture.h"

enum { MAX_SIDE = 1 << 24, MAX_VIEWS = 20 };

typedef struct {
    Py_buffer views[MAX_VIEWS];
    int count;
} Views;

static int refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

/* The format "y#" would do this, but built with Python 3.13's headers it fails on earlier ones. */
static int read_struct(void *to, size_t size, PyObject *bytes)
{
    if ((size_t)PyBytes_Size(bytes) != size)
        return refuse("the struct has the wrong size: rebuild the kernels");
    memcpy(to, PyBytes_AsString(bytes), size);
    return 0;
}

/* Sets `status` from a kernel that returns -1 when out of memory. */
#define RUN_UNLOCKED(status, call) \
    do { \
        Py_BEGIN_ALLOW_THREADS \
        status = call; \
        Py_END_ALLOW_THREADS \
        if (status < 0) \
            PyErr_NoMemory(); \
    } while (0)

static void release(Views *views)
{
    while (views->count)
        PyBuffer_Release(&views->views[--views->count]);
}

static Py_buffer *view_of(Views *views, PyObject *array, int flags)
{
    Py_buffer *view = &views->views[views->count];
    if (PyObject_GetBuffer(array, view, flags) < 0)
        return NULL;
    views->count++;
    if (view->ndim != 2 || view->shape[0] < 1 || view->shape[0] > MAX_SIDE || view->shape[1] < 1 ||
        view->shape[1] > MAX_SIDE) {
        refuse("an array must have two dimensions, and not be empty or huge");
        return NULL;
    }
    return view;
}

static int read_plane(Plane *plane, Views *views, PyObject *array, int flags)
{
    Py_buffer *view = view_of(views, array, flags);
    if (!view)
        return -1;
    if ((view->itemsize != 1 && view->itemsize != 2) ||
        (view->shape[1] > 1 && view->strides[1] != view->itemsize))
        return refuse("a row must be adjacent samples of 8 or 16 bits");
    *plane = (Plane){view->buf, view->strides[0], (int)view->shape[1], (int)view->shape[0],
                     (int)view->itemsize};
    return 0;
}

static int read_picture(Picture *picture, Views *views, PyObject *planes, int flags, int phases,
                        int chroma_phases)
{
    Py_ssize_t count = PyTuple_Size(planes);
    if (count != 1 && count != 3)
        return refuse("a picture has one plane or three");
    picture->count = (int)count;
    for (int index = 0; index < count; index++)
        if (read_plane(&picture->planes[index], views, PyTuple_GetItem(planes, index), flags) < 0)
            return -1;
    const Plane *all = picture->planes;
    int step = phases / chroma_phases;
    for (int index = 1; index < count; index++)
        if (all[index].width != (all[0].width + step - 1) / step ||
            all[index].height != all[1].height || all[index].height > all[0].height)
            return refuse("a chroma plane has the wrong size");
    return 0;
}

static int read_row_taps(RowTaps *table, Views *views, PyObject *tables, int index, int rows,
                         int input_rows)
{
    Py_buffer *view = view_of(views, PyTuple_GetItem(tables, index), PyBUF_C_CONTIGUOUS);
    if (!view)
        return -1;
    if (view->itemsize != sizeof(Tap) || view->shape[0] != rows || view->shape[1] > MAX_TAPS ||
        (uintptr_t)view->buf % _Alignof(Tap))
        return refuse("a table of taps has the wrong shape");
    *table = (RowTaps){view->buf, (int)view->shape[1]};
    for (Py_ssize_t tap = 0; tap < rows * view->shape[1]; tap++)
        if (table->taps[tap].index < 0 || table->taps[tap].index >= input_rows)
            return refuse("a tap lies outside its plane");
    return 0;
}

static int fits_phases(int phases, int max_phases)
{
    return (phases == 1 || phases == 2 || phases == 4) && phases <= max_phases;
}

static int within_reach(const Tap taps[MAX_PHASES][MAX_TAPS], int phases)
{
    for (int phase = 0; phase < MAX_PHASES; phase++)
        for (int tap = 0; tap < MAX_TAPS; tap++)
            if (taps[phase][tap].index < -MAX_REACH * phases ||
                taps[phase][tap].index > MAX_REACH * phases)
                return 0;
    return 1;
}

/* A C-contiguous array with this item size and shape. */
static void *read_grid(Views *views, PyObject *array, int flags, size_t item_bytes, int rows,
                       int columns)
{
    Py_buffer *view = view_of(views, array, PyBUF_C_CONTIGUOUS | flags);
    if (view && ((size_t)view->itemsize != item_bytes || (uintptr_t)view->buf % item_bytes ||
                 view->shape[0] != rows || view->shape[1] != columns)) {
        refuse("an array has the wrong shape or type");
        return NULL;
    }
    return view ? view->buf : NULL;
}

#endif
