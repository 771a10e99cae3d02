cdef void product(int rows, int inner, int columns, double alpha, double* A, double* B, double beta, double* C) nogil
cdef void transposed_product(int rows, int inner, int columns, double* A, double* B, double beta, double* C) nogil
