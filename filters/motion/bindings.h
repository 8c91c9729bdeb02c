/* The Python bindings of the motion kernels. */
#ifndef BROADCASTCS_MOTION_BINDINGS_H
#define BROADCASTCS_MOTION_BINDINGS_H

#include <Python.h>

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

static int read_patches(PatchGrid *grid, Views *views, PyObject *array, int flags, int planes,
                        const Level *level, int step)
{
    grid->rows = (level->height + step - 1) / step,
    grid->columns = (level->width + step - 1) / step;
    grid->values =
        read_grid(views, array, flags, sizeof(float), planes * grid->rows, grid->columns);
    return grid->values ? 0 : -1;
}

static int read_halving(Plane *plane, Level *level, Level *half, Views *views, PyObject *arrays[2],
                        int is_level)
{
    if (read_level(half, views, arrays[1], PyBUF_WRITABLE) < 0 ||
        (is_level ? read_level(level, views, arrays[0], 0)
                  : read_plane(plane, views, arrays[0], PyBUF_STRIDES)) < 0)
        return -1;
    if (!is_level && plane->sample_bytes != 2)
        return refuse("the samples must be of 16 bits");
    if (half->width != ((is_level ? level->width : plane->width) + 1) / 2 ||
        half->height != ((is_level ? level->height : plane->height) + 1) / 2)
        return refuse("a level must be half the size of the one before");
    return 0;
}

static PyObject *halve(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *arrays[3];
    int is_level;
    if (!PyArg_ParseTuple(args, "sOOOp", &name, &arrays[0], &arrays[1], &arrays[2], &is_level))
        return NULL;
    const Estimator *estimator = estimator_named(name);
    Views views = {.count = 0};
    Plane plane;
    Level level, half;
    int status = estimator ? read_halving(&plane, &level, &half, &views, arrays, is_level) : -1;
    PatchGrid slopes;
    if (status == 0)
        status =
            read_patches(&slopes, &views, arrays[2], PyBUF_WRITABLE, SLOPE_SUMS, &half, PATCH_STEP);
    if (status == 0)
        RUN_UNLOCKED(status, estimator->halve(&plane, is_level ? &level : NULL, &half, &slopes));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

static int read_matching(Matching *job, Views *views, PyObject *levels[2], PyObject *grids[4])
{
    const Level *first = &job->first;
    if (read_level(&job->first, views, levels[0], 0) < 0 ||
        read_level(&job->second, views, levels[1], 0) < 0)
        return -1;
    if (first->width != job->second.width || first->height != job->second.height)
        return refuse("the levels differ in size");
    int has_other = grids[2] != Py_None;
    if (read_patches(&job->slopes, views, grids[0], 0, SLOPE_SUMS, first, PATCH_STEP) < 0 ||
        read_patches(&job->known, views, grids[1], 0, MATCH_PARTS, first,
                     PATCH_STEP << !has_other) < 0 ||
        (has_other &&
         read_patches(&job->other, views, grids[2], 0, MATCH_PARTS, first, PATCH_STEP) < 0))
        return -1;
    return read_patches(&job->found, views, grids[3], PyBUF_WRITABLE, MATCH_PARTS, first,
                        PATCH_STEP);
}

static PyObject *match(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *levels[2], *grids[4];
    Matching job = {.common_x = 0};
    if (!PyArg_ParseTuple(args, "sOOOOOO(ff)f", &name, &levels[0], &levels[1], &grids[0], &grids[1],
                          &grids[2], &grids[3], &job.common_x, &job.common_y, &job.search_above))
        return NULL;
    const Estimator *estimator = estimator_named(name);
    Views views = {.count = 0};
    int status = estimator ? read_matching(&job, &views, levels, grids) : -1;
    if (status == 0)
        RUN_UNLOCKED(status, estimator->match(&job));
    release(&views);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

/* How many of the first plane's samples there are to one of another's; 0 if the sizes do not fit.
 */
static int step_between(int full, int size, int max_step)
{
    for (int step = 1; step <= max_step; step *= 2)
        if ((full + step - 1) / step == size)
            return step;
    return 0;
}

static int read_drawn_planes(Drawing *job, Views *views, PyObject *pictures[3])
{
    Plane *all[3] = {job->earlier, job->later, job->target};
    Py_ssize_t count = PyTuple_Size(pictures[0]);
    if (count < 1 || count > MAX_DRAWN_PLANES || PyTuple_Size(pictures[1]) != count ||
        PyTuple_Size(pictures[2]) != count)
        return refuse("the pictures must have the same planes, from one to four");
    job->planes = (int)count;
    for (int index = 0; index < count; index++) {
        const Plane *model = &job->earlier[index];
        for (int picture = 0; picture < 3; picture++) {
            Plane *plane = &all[picture][index];
            if (read_plane(plane, views, PyTuple_GetItem(pictures[picture], index),
                           PyBUF_STRIDES | (picture == 2 ? PyBUF_WRITABLE : 0)) < 0)
                return -1;
            if (plane->sample_bytes != 2 || plane->width != model->width ||
                plane->height != model->height)
                return refuse("the pictures must be of one size, in samples of 16 bits");
        }
        job->step_x[index] = step_between(job->earlier->width, model->width, 4);
        job->step_y[index] = step_between(job->earlier->height, model->height, 4 / job->row_step);
        if (!job->step_x[index] || !job->step_y[index])
            return refuse("a chroma plane has the wrong size");
    }
    return 0;
}

static int read_drawing(Drawing *job, Views *views, PyObject *vectors[3][2], PyObject *tables[2])
{
    if (job->row_step < 1 || job->row_step > 2 || job->first_row < 0 ||
        job->first_row >= job->row_step)
        return refuse("the rows must be all of them, or one field's");
    if (job->block_rows < 1 || job->block_columns < 1 || job->block_columns > MAX_SIDE ||
        job->block_rows > MAX_SIDE / job->block_columns || !(job->instant > 0))
        return refuse("the grid of blocks or the instant is out of range");
    for (int pair = 0; pair < 3; pair++)
        for (int way = 0; way < 2 && (pair == 1 || vectors[pair][0] != Py_None); way++)
            if (!(job->vectors[pair][way] = read_grid(views, vectors[pair][way], 0, sizeof(float),
                                                      job->block_rows, 2 * job->block_columns)))
                return -1;
    const float *taps = read_grid(views, tables[0], 0, sizeof(float), WARP_PHASES, WARP_TAPS);
    if (!taps)
        return -1;
    job->taps = (const float (*)[WARP_TAPS])taps;
    job->weighing =
        read_grid(views, tables[1], 0, sizeof(float), 1, sizeof(Weighing) / sizeof(float));
    return job->weighing ? 0 : -1;
}

static PyObject *draw(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name;
    PyObject *pictures[3], *vectors[3][2], *tables[2];
    Drawing job = {.planes = 0};
    if (!PyArg_ParseTuple(args, "sO!O!O!(ii)((OO)(OO)(OO))(ii)(ff)(ff)(ff)fOO", &name,
                          &PyTuple_Type, &pictures[0], &PyTuple_Type, &pictures[1], &PyTuple_Type,
                          &pictures[2], &job.first_row, &job.row_step, &vectors[0][0],
                          &vectors[0][1], &vectors[1][0], &vectors[1][1], &vectors[2][0],
                          &vectors[2][1], &job.block_rows, &job.block_columns, &job.scale.x,
                          &job.scale.y, &job.offset.x, &job.offset.y, &job.common.x, &job.common.y,
                          &job.instant, &tables[0], &tables[1]))
        return NULL;
    const Kernel *kernel = kernel_named(name);
    Views views = {.count = 0}, planes = {.count = 0};
    int status = kernel ? read_drawing(&job, &views, vectors, tables) : refuse("unknown kernel");
    if (status == 0)
        status = read_drawn_planes(&job, &planes, pictures);
    if (status == 0)
        RUN_UNLOCKED(status, kernel->draw(&job));
    release(&views);
    release(&planes);
    return status < 0 ? NULL : Py_NewRef(Py_None);
}

#endif
