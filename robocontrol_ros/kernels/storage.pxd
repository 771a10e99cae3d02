cdef class Storage:
    cdef list arrays

    cdef double* reserve(self, Py_ssize_t size) except NULL
    cdef double* keep(self, object values, tuple shape) except NULL


cdef double* address(object array, Py_ssize_t size) except NULL
