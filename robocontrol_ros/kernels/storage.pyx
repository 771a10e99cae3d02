"""Memory for the kernels. NumPy owns it, and each pointer's size is checked once, here."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

import numpy as np

cdef object ndarray = np.ndarray, DOUBLE = np.dtype(float)


cdef class Storage:
    """An object whose pointers stay valid for as long as it lives."""

    def __cinit__(self, *_, **__):
        self.arrays = []

    cdef double* reserve(self, Py_ssize_t size) except NULL:
        """Zeros. They are also `self.arrays[-1]`."""
        return self.keep(np.zeros(size), (size,))

    cdef double* keep(self, object values, tuple shape) except NULL:
        """Point into `values`, or into a copy if it is not a contiguous array of doubles."""
        array = np.ascontiguousarray(values, float)
        if array.shape != shape:
            raise ValueError(f'expected shape {shape}, got {array.shape}')
        self.arrays.append(array)
        return address(array, array.size)


cdef double* address(object array, Py_ssize_t size) except NULL:
    """The data of a contiguous array of `size` doubles, which the caller keeps alive."""
    cdef Py_buffer view
    # Asking the buffer for its format costs several times as much as looking at the dtype.
    if not (isinstance(array, ndarray) and (array.dtype is DOUBLE or array.dtype == DOUBLE)):
        raise ValueError(f'expected an array of {size} doubles')
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef bint fits = view.len == size * <Py_ssize_t>sizeof(double)
    cdef double* data = <double*>view.buf
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f'expected an array of {size} doubles')
    return data
