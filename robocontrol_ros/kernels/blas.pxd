# Row-major matrix products through SciPy's BLAS, which is several times as fast as plain loops even at 14 × 7.

from scipy.linalg.cython_blas cimport dgemm


cdef inline void product(int rows, int inner, int columns, double alpha, double* A, double* B, double beta,
                         double* C) nogil:
    """C = alpha A B + beta C."""
    dgemm(b'N', b'N', &columns, &rows, &inner, &alpha, B, &columns, A, &inner, &beta, C, &columns)


cdef inline void transposed_product(int rows, int inner, int columns, double* A, double* B, double beta,
                                    double* C) nogil:
    """C = Aᵀ B + beta C."""
    cdef double one = 1
    dgemm(b'N', b'T', &columns, &rows, &inner, &one, B, &columns, A, &rows, &beta, C, &columns)
