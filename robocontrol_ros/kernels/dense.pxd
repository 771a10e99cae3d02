# Small dense linear algebra on row-major arrays, where a call into LAPACK costs more than the arithmetic.

from libc.math cimport M_PI, fabs, floor, sqrt


cdef inline double clip(double x, double low, double high) nogil:
    return low if x < low else high if x > high else x


cdef inline double wrap(double angle) nogil:
    """The same angle in [-π, π)."""
    return angle - 2 * M_PI * floor(angle / (2 * M_PI) + 0.5)


cdef inline void copy(int n, const double* source, double* out) nogil:
    cdef int i
    for i in range(n):
        out[i] = source[i]


cdef inline void fill(int n, double value, double* out) nogil:
    cdef int i
    for i in range(n):
        out[i] = value


cdef inline double inner(int n, const double* a, const double* b) nogil:
    """In four sums, as the compiler may not reorder one and each addition would wait for the last."""
    cdef double w = 0, x = 0, y = 0, z = 0
    cdef Py_ssize_t i = 0
    while i + 4 <= n:
        w, x, y, z = w + a[i] * b[i], x + a[i + 1] * b[i + 1], y + a[i + 2] * b[i + 2], z + a[i + 3] * b[i + 3]
        i += 4
    while i < n:
        w += a[i] * b[i]
        i += 1
    return (w + y) + (x + z)


cdef inline void axpy(int n, double s, const double* x, double* y) nogil:
    """y += s x."""
    cdef int i
    for i in range(n):
        y[i] += s * x[i]


cdef inline void rescale(int n, double s, double* x) nogil:
    cdef int i
    for i in range(n):
        x[i] *= s


cdef inline double largest_ratio(int n, const double* x, const double* limits) nogil:
    """The largest |x| / limit."""
    cdef int i
    cdef double largest = 0
    for i in range(n):
        largest = max(largest, fabs(x[i]) / limits[i])
    return largest


cdef inline double largest_load(int n, const double* M, const double* x, const double* limits) nogil:
    """The largest |M x| / limit."""
    cdef int i
    cdef double largest = 0
    for i in range(n):
        largest = max(largest, fabs(inner(n, M + i * n, x)) / limits[i])
    return largest


cdef inline void matvec(int rows, int columns, const double* A, const double* x, double* out) nogil:
    cdef int i
    for i in range(rows):
        out[i] = inner(columns, A + i * columns, x)


cdef inline void add_transposed(int rows, int columns, const double* A, const double* x, double* out) nogil:
    """out += Aᵀ x."""
    cdef int i
    for i in range(rows):
        axpy(columns, x[i], A + i * columns, out)


cdef inline bint factor(int n, const double* A, double shift, double* F) nogil:
    """Factor A + shift I as L D Lᵀ; false unless it is positive definite. A and F may be one array.

    Only A's lower triangle is read. F gets L below its diagonal, 1/D on it, and Lᵀ above it.
    """
    cdef int i, j
    cdef double pivot, scaled
    cdef double* row
    for i in range(n):
        # Row i of L D first, from the finished rows of L; every inner product runs along memory.
        row = F + i * n
        for j in range(i):
            row[j] = A[i * n + j] - inner(j, row, F + j * n)
        pivot = A[i * n + i] + shift
        for j in range(i):
            scaled = row[j] * F[j * n + j]
            pivot -= scaled * row[j]
            row[j] = F[j * n + i] = scaled
        if not pivot > 0:
            return False
        row[i] = 1 / pivot
    return True


cdef inline void solve(int n, const double* F, double* x) nogil:
    """x = A⁻¹ x, from `factor`'s F."""
    cdef int i
    for i in range(n):
        x[i] -= inner(i, F + i * n, x)
    for i in range(n - 1, -1, -1):
        x[i] = x[i] * F[i * n + i] - inner(n - 1 - i, F + i * n + i + 1, x + i + 1)


cdef inline void solve_columns(int n, const double* F, int columns, double* X) nogil:
    """X = A⁻¹ X for an n × columns matrix."""
    cdef int i, k
    for i in range(n):
        for k in range(i):
            axpy(columns, -F[i * n + k], X + k * columns, X + i * columns)
    for i in range(n - 1, -1, -1):
        for k in range(columns):
            X[i * columns + k] *= F[i * n + i]
        for k in range(n - 1, i, -1):
            axpy(columns, -F[k * n + i], X + k * columns, X + i * columns)


cdef inline void diagonalise(int n, double* A, double* U) nogil:
    """Jacobi's method: leave S on the diagonal of a symmetric A = Uᵀ S U. U's rows are the eigenvectors.

    For a positive semi-definite A this is its SVD, with the small values found to full relative accuracy.
    """
    cdef int i, j, k
    cdef double off, ratio, t, c, s
    cdef bint turned = True
    cdef int sweeps = 0
    fill(n * n, 0, U)
    for i in range(n):
        U[i * n + i] = 1
    while turned and sweeps < 30:
        turned = False
        sweeps += 1
        for i in range(n):
            for j in range(i + 1, n):
                off = A[i * n + j]
                if off * off <= 1e-26 * fabs(A[i * n + i] * A[j * n + j]) + 1e-200:
                    continue
                turned = True
                ratio = (A[j * n + j] - A[i * n + i]) / (2 * off)
                t = (1.0 if ratio >= 0 else -1.0) / (fabs(ratio) + sqrt(1 + ratio * ratio))
                c = 1 / sqrt(1 + t * t)
                s = t * c
                for k in range(n):
                    U[i * n + k], U[j * n + k] = (c * U[i * n + k] - s * U[j * n + k],
                                                  s * U[i * n + k] + c * U[j * n + k])
                    if k != i and k != j:
                        A[i * n + k], A[j * n + k] = (c * A[i * n + k] - s * A[j * n + k],
                                                      s * A[i * n + k] + c * A[j * n + k])
                        A[k * n + i], A[k * n + j] = A[i * n + k], A[j * n + k]
                A[i * n + i] -= t * off
                A[j * n + j] += t * off
                A[i * n + j] = A[j * n + i] = 0
