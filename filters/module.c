/* broadcastcs.filters._kernels: checks a job, so that no argument can lead a kernel out of bounds,
 * and runs it without the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <string.h>

#include "job.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernels read samples as little-endian bit fields."
#endif

enum { LARGEST_SIDE = 1 << 24, ROW_TABLES = 8 };

typedef struct {
    const char *name;
    int (*convert_band)(const Job *);
} Kernel;

/* The fastest first. */
static Kernel kernels[2];
static int kernel_count;

typedef struct {
    Py_buffer views[6 + ROW_TABLES];
    int count;
} Views;

static int refuse(const char *message)
{
    PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

static Py_buffer *view_of(Views *views, PyObject *tuple, int index, int flags)
{
    Py_buffer *view = &views->views[views->count];
    if (PyObject_GetBuffer(PyTuple_GetItem(tuple, index), view, flags) < 0)
        return NULL;
    views->count++;
    if (view->ndim != 2 || view->shape[0] < 1 || view->shape[0] > LARGEST_SIDE ||
        view->shape[1] < 1 || view->shape[1] > LARGEST_SIDE) {
        refuse("an array must have two dimensions, and not be empty or huge");
        return NULL;
    }
    return view;
}

static int read_picture(Picture *picture, Views *views, PyObject *planes, int flags, int phases,
                        int chroma_phases)
{
    Py_ssize_t count = PyTuple_Size(planes);
    if (count != 1 && count != 3)
        return refuse("a picture has one plane or three");
    picture->count = (int)count;
    for (int index = 0; index < count; index++) {
        Py_buffer *view = view_of(views, planes, index, flags);
        if (!view)
            return -1;
        if ((view->itemsize != 1 && view->itemsize != 2) ||
            (view->shape[1] > 1 && view->strides[1] != view->itemsize))
            return refuse("a row must be adjacent samples of 8 or 16 bits");
        picture->planes[index] = (Plane){view->buf, view->strides[0], (int)view->shape[1],
                                         (int)view->shape[0], (int)view->itemsize};
    }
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
    Py_buffer *view = view_of(views, tables, index, PyBUF_C_CONTIGUOUS);
    if (!view)
        return -1;
    if (view->itemsize != sizeof(Tap) || view->shape[0] != rows || view->shape[1] > MOST_TAPS ||
        (uintptr_t)view->buf % _Alignof(Tap))
        return refuse("a table of taps has the wrong shape");
    *table = (RowTaps){view->buf, (int)view->shape[1]};
    for (Py_ssize_t tap = 0; tap < rows * view->shape[1]; tap++)
        if (table->taps[tap].index < 0 || table->taps[tap].index >= input_rows)
            return refuse("a tap lies outside its plane");
    return 0;
}

static int fits_phases(int phases, int most)
{
    return (phases == 1 || phases == 2 || phases == 4) && phases <= most;
}

static int within_reach(const Tap taps[MOST_PHASES][MOST_TAPS], int phases)
{
    for (int phase = 0; phase < MOST_PHASES; phase++)
        for (int tap = 0; tap < MOST_TAPS; tap++)
            if (taps[phase][tap].index < -REACH * phases || taps[phase][tap].index > REACH * phases)
                return 0;
    return 1;
}

static int check_program(const Program *program)
{
    if (program->stage_count < 1 || program->stage_count > MOST_STAGES ||
        !fits_phases(program->phases, MOST_PHASES) ||
        !fits_phases(program->source_phases, program->phases) ||
        !fits_phases(program->target_phases, program->phases) ||
        !within_reach(program->up, program->source_phases) ||
        !within_reach(program->down, program->phases) ||
        !within_reach(program->direct, program->source_phases))
        return refuse("the program is malformed");
    return 0;
}

static int chroma_rows(const Picture *picture) { return picture->planes[picture->count - 1].height; }

static int read_job(Job *job, Views *views, PyObject *source, PyObject *target, PyObject *tables)
{
    const Program *program = job->program;
    if (check_program(program) < 0 ||
        read_picture(&job->source, views, source, PyBUF_STRIDES, program->phases,
                     program->source_phases) < 0 ||
        read_picture(&job->target, views, target, PyBUF_STRIDES | PyBUF_WRITABLE, program->phases,
                     program->target_phases) < 0)
        return -1;
    int height = job->source.planes[0].height;
    int old_rows = chroma_rows(&job->source), new_rows = chroma_rows(&job->target);
    if (job->target.planes[0].height != height ||
        job->target.planes[0].width != job->source.planes[0].width)
        return refuse("the pictures differ in size");
    if (PyTuple_Size(tables) != ROW_TABLES)
        return refuse("there must be eight tables of taps");
    for (int plane = 0; plane < 2; plane++)
        if (read_row_taps(&job->up[plane], views, tables, plane, height, old_rows) < 0 ||
            read_row_taps(&job->down[plane], views, tables, 2 + plane, new_rows, height) < 0 ||
            read_row_taps(&job->direct[plane][0], views, tables, 4 + 2 * plane, new_rows, old_rows) < 0 ||
            read_row_taps(&job->direct[plane][1], views, tables, 5 + 2 * plane, new_rows, old_rows) < 0)
            return -1;
    if (job->first_row < 0 || job->first_row >= job->end_row || job->end_row > height ||
        job->first_chroma_row < 0 || job->first_chroma_row > job->end_chroma_row ||
        job->end_chroma_row > (job->target.count == 3 ? new_rows : 0))
        return refuse("the band lies outside the picture");
    return 0;
}

static PyObject *convert_band(PyObject *module, PyObject *args)
{
    (void)module;
    const char *name, *bytes;
    Py_ssize_t size;
    PyObject *tables, *source, *target;
    Program program;
    int64_t clipped[4] = {0};
    Job job = {.program = &program, .clipped = clipped};
    if (!PyArg_ParseTuple(args, "sy#O!O!O!(ii)(ii)", &name, &bytes, &size, &PyTuple_Type, &tables,
                          &PyTuple_Type, &source, &PyTuple_Type, &target, &job.first_row,
                          &job.end_row, &job.first_chroma_row, &job.end_chroma_row))
        return NULL;
    const Kernel *kernel = kernels;
    while (kernel < kernels + kernel_count && strcmp(kernel->name, name) != 0)
        kernel++;
    if (kernel == kernels + kernel_count || size != sizeof program) {
        refuse("unknown kernel, or a program from another version");
        return NULL;
    }
    memcpy(&program, bytes, sizeof program);

    Views views = {.count = 0};
    int status = read_job(&job, &views, source, target, tables);
    if (status == 0) {
        Py_BEGIN_ALLOW_THREADS
        status = kernel->convert_band(&job);
        Py_END_ALLOW_THREADS
        if (status < 0)
            PyErr_NoMemory();
    }
    while (views.count)
        PyBuffer_Release(&views.views[--views.count]);
    if (status < 0)
        return NULL;
    return Py_BuildValue("(LLLL)", (long long)clipped[0], (long long)clipped[1],
                         (long long)clipped[2], (long long)clipped[3]);
}

static PyObject *available(PyObject *module, PyObject *unused)
{
    (void)module, (void)unused;
    return kernel_count == 2 ? Py_BuildValue("(ss)", kernels[0].name, kernels[1].name)
                             : Py_BuildValue("(s)", kernels[0].name);
}

static PyMethodDef methods[] = {
    {"convert_band", convert_band, METH_VARARGS, "Convert some rows of a frame."},
    {"available", available, METH_NOARGS, "The kernels that this processor runs, fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "_kernels",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__kernels(void)
{
    kernel_count = 0;
#ifdef HAS_AVX2_KERNEL
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        kernels[kernel_count++] = (Kernel){"avx2", convert_band_avx2};
#endif
    kernels[kernel_count++] = (Kernel){"baseline", convert_band_baseline};
    return PyModule_Create(&definition);
}
