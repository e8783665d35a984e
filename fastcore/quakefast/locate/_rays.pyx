"""Kernel for traveltimes.py."""

from libc.math cimport INFINITY, fabs, sqrt


cdef inline double within(const double[::1] tops, Py_ssize_t layer, double upper, double lower) noexcept nogil:
    """Return how much of a layer lies between two depths. The first layer has no top, and the last no bottom."""
    if layer > 0:
        upper = max(upper, tops[layer])
    if layer + 1 < tops.shape[0]:
        lower = min(lower, tops[layer + 1])
    return max(lower - upper, 0)


cdef inline Py_ssize_t layer_at(const double[::1] tops, double depth) noexcept nogil:
    """A depth on a boundary is in the layer above."""
    cdef Py_ssize_t layer = 0
    while layer + 1 < tops.shape[0] and tops[layer + 1] < depth:
        layer += 1
    return layer


cdef double direct(const double[::1] tops, const double[::1] speeds, double distance, double upper, double lower,
                   double *slowness) noexcept nogil:
    """Newton's method on the tangent of the ray's angle in the fastest layer, from below, cannot overshoot."""
    cdef Py_ssize_t layer, _, first = layer_at(tops, upper), stop = layer_at(tops, lower) + 1
    cdef double fastest = 0, tangent = 0, reach, slope, ratio, inverse, part, time = 0
    if lower - upper < 1e-9:
        slowness[0] = 1 / speeds[first]
        return distance / speeds[first]
    for layer in range(first, stop):
        if within(tops, layer, upper, lower) > 0:
            fastest = max(fastest, speeds[layer])
    for _ in range(40):
        reach = slope = 0
        for layer in range(first, stop):
            ratio = min(speeds[layer] / fastest, 1)
            inverse = 1 / (1 + tangent * tangent * (1 - ratio * ratio))
            part = within(tops, layer, upper, lower) * ratio * sqrt(inverse)
            reach += part * tangent
            slope += part * inverse
        tangent += (distance - reach) / slope
        if fabs(distance - reach) <= 1e-4 * distance:
            break
    slowness[0] = tangent / sqrt(1 + tangent * tangent) / fastest
    for layer in range(first, stop):
        time += within(tops, layer, upper, lower) * vertical(speeds[layer], slowness[0])
    return time + slowness[0] * distance


cdef inline double vertical(double speed, double slowness) noexcept nogil:
    return sqrt(max(1 / (speed * speed) - slowness * slowness, 0))


cdef double head(const double[::1] tops, const double[::1] speeds, Py_ssize_t along, double distance, double upper,
                 double lower) noexcept nogil:
    """Return the time of the wave that runs along the top of a layer, or infinity where there is none."""
    cdef Py_ssize_t layer
    cdef double slowness = 1 / speeds[along], time = distance * slowness, reach = 0, crossed, down
    for layer in range(along):
        crossed = within(tops, layer, upper, tops[along]) + within(tops, layer, lower, tops[along])
        if crossed > 0:
            if speeds[layer] >= speeds[along]:
                return INFINITY
            down = vertical(speeds[layer], slowness)
            time += crossed * down
            reach += crossed * slowness / down
    return time if reach <= distance else INFINITY


def first_arrivals(const double[::1] tops, const double[::1] speeds, const double[::1] distances,
                   const double[::1] sources, const double[::1] receivers, double[:, ::1] out):
    """Write three rows: the times, and their derivatives by distance and by the source's depth."""
    cdef Py_ssize_t i, along
    cdef double upper, lower, time, other, slowness, sign
    with nogil:
        for i in range(distances.shape[0]):
            upper, lower = min(sources[i], receivers[i]), max(sources[i], receivers[i])
            time = direct(tops, speeds, distances[i], upper, lower, &slowness)
            sign = 1 if sources[i] > receivers[i] else -1
            for along in range(1, tops.shape[0]):
                if tops[along] >= lower and distances[i] < time * speeds[along]:
                    other = head(tops, speeds, along, distances[i], upper, lower)
                    if other < time:
                        time, slowness, sign = other, 1 / speeds[along], -1
            out[0, i], out[1, i] = time, slowness
            out[2, i] = sign * vertical(speeds[layer_at(tops, sources[i])], slowness)
