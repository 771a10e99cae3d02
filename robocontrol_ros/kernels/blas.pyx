"""Row-major matrix products through SciPy's BLAS, which is several times as fast as plain loops even at 14 × 7."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

from scipy.linalg import cython_blas

ctypedef void (*Dgemm)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*,
                       int*) nogil

# This is what `cimport dgemm` does. But for that, pip would install SciPy a second time, only to build with it.
cdef object capsule = cython_blas.__pyx_capi__['dgemm']
cdef const char* signature = PyCapsule_GetName(capsule)
if not signature.startswith(b'void (char *, char *, int *'):
    raise ImportError("the kernels need a SciPy whose BLAS takes 32-bit integers, as PyPI's and Ubuntu's do")
cdef Dgemm dgemm = <Dgemm>PyCapsule_GetPointer(capsule, signature)


cdef void product(int rows, int inner, int columns, double alpha, double* A, double* B, double beta, double* C) nogil:
    """C = alpha A B + beta C."""
    dgemm(b'N', b'N', &columns, &rows, &inner, &alpha, B, &columns, A, &inner, &beta, C, &columns)


cdef void transposed_product(int rows, int inner, int columns, double* A, double* B, double beta, double* C) nogil:
    """C = Aᵀ B + beta C."""
    cdef double one = 1
    dgemm(b'N', b'T', &columns, &rows, &inner, &one, B, &columns, A, &rows, &beta, C, &columns)
