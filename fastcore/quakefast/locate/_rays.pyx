"""Kernels for traveltimes.py and hypocentre.py."""

from libc.math cimport INFINITY, fabs, hypot, log1p, sqrt
from libc.string cimport memset

import numpy as np


cdef struct Model:
    Py_ssize_t layers
    const double *tops
    const double *speeds
    double *scratch  # four values for each layer


cdef struct Ray:
    double time
    double slowness
    double per_depth


cdef inline double within(const Model *model, Py_ssize_t layer, double upper, double lower) noexcept nogil:
    """Return how much of a layer lies between two depths. The first layer has no top, and the last no bottom."""
    if layer > 0:
        upper = max(upper, model.tops[layer])
    if layer + 1 < model.layers:
        lower = min(lower, model.tops[layer + 1])
    return max(lower - upper, 0)


cdef inline Py_ssize_t layer_at(const Model *model, double depth) noexcept nogil:
    """A depth on a boundary is in the layer above."""
    cdef Py_ssize_t layer = 0
    while layer + 1 < model.layers and model.tops[layer + 1] < depth:
        layer += 1
    return layer


cdef double direct(const Model *model, double distance, double upper, double lower, double *slowness) noexcept nogil:
    """Newton's method on the tangent of the ray's angle in the fastest layer, from below, cannot overshoot."""
    cdef Py_ssize_t i, _, first = layer_at(model, upper), count = layer_at(model, lower) + 1 - first
    cdef double fastest = 0, tangent = 0, reach, slope, inverse, part, time = 0
    cdef const double *speeds = model.speeds + first
    cdef double *thick = model.scratch
    cdef double *ratio = thick + count
    cdef double *reaches = ratio + count
    cdef double *slopes = reaches + count
    if lower - upper < 1e-9:
        slowness[0] = 1 / speeds[0]
        return distance / speeds[0]
    for i in range(count):
        thick[i] = within(model, first + i, upper, lower)
        if thick[i] > 0:
            fastest = max(fastest, speeds[i])
    for i in range(count):
        ratio[i] = min(speeds[i] / fastest, 1)
    for _ in range(40):
        # The roots have a loop to themselves, so that they are vectorised.
        for i in range(count):
            inverse = 1 / (1 + tangent * tangent * (1 - ratio[i] * ratio[i]))
            part = thick[i] * ratio[i] * sqrt(inverse)
            reaches[i], slopes[i] = part * tangent, part * inverse
        reach = slope = 0
        for i in range(count):
            reach, slope = reach + reaches[i], slope + slopes[i]
        tangent += (distance - reach) / slope
        if fabs(distance - reach) <= 1e-4 * distance:
            break
    slowness[0] = tangent / sqrt(1 + tangent * tangent) / fastest
    for i in range(count):
        time += thick[i] * vertical(speeds[i], slowness[0])
    return time + slowness[0] * distance


cdef inline double vertical(double speed, double slowness) noexcept nogil:
    return sqrt(max(1 / (speed * speed) - slowness * slowness, 0))


cdef double head(const Model *model, Py_ssize_t along, double distance, double upper, double lower) noexcept nogil:
    """Return the time of the wave that runs along the top of a layer, or infinity where there is none."""
    cdef Py_ssize_t layer
    cdef double slowness = 1 / model.speeds[along], time = distance * slowness, reach = 0, crossed, down
    for layer in range(along):
        crossed = within(model, layer, upper, model.tops[along]) + within(model, layer, lower, model.tops[along])
        if crossed > 0:
            if model.speeds[layer] >= model.speeds[along]:
                return INFINITY
            down = vertical(model.speeds[layer], slowness)
            time += crossed * down
            reach += crossed * slowness / down
    return time if reach <= distance else INFINITY


cdef Ray first_ray(const Model *model, double distance, double source, double receiver) noexcept nogil:
    cdef Py_ssize_t along
    cdef double upper = min(source, receiver), lower = max(source, receiver), slowness, other
    cdef double time = direct(model, distance, upper, lower, &slowness), sign = 1 if source > receiver else -1
    for along in range(1, model.layers):
        if model.tops[along] >= lower and distance < time * model.speeds[along]:
            other = head(model, along, distance, upper, lower)
            if other < time:
                time, slowness, sign = other, 1 / model.speeds[along], -1
    return Ray(time, slowness, sign * vertical(model.speeds[layer_at(model, source)], slowness))


def first_arrivals(const double[::1] tops, const double[::1] speeds, const double[::1] distances,
                   const double[::1] sources, const double[::1] receivers, double[:, ::1] out):
    """Write three rows: the times, and their derivatives by distance and by the source's depth."""
    cdef double[::1] scratch = np.empty(4 * tops.shape[0])
    cdef Model model = Model(tops.shape[0], &tops[0], &speeds[0], &scratch[0])
    cdef Py_ssize_t i
    cdef Ray ray
    with nogil:
        for i in range(distances.shape[0]):
            ray = first_ray(&model, distances[i], sources[i], receivers[i])
            out[0, i], out[1, i], out[2, i] = ray.time, ray.slowness, ray.per_depth


cdef struct Trial:
    double place[4]
    double loss
    double equations[4][5]  # the normal equations of the next step, each with its right side


cdef void judge(Trial *trial, const Model *models, const double[:, ::1] picks, double cauchy, double top,
                double stiffness) noexcept nogil:
    """Work out the loss and the equations at a trial's place."""
    cdef Py_ssize_t i, u, v
    cdef double east, north, apart, off, weight
    cdef double row[5]
    cdef Ray ray
    trial.loss = 0
    memset(trial.equations, 0, sizeof(trial.equations))
    for i in range(picks.shape[1]):
        east, north = trial.place[0] - picks[0, i], trial.place[1] - picks[1, i]
        apart = max(hypot(east, north), 1e-9)
        ray = first_ray(&models[<int>picks[3, i]], apart, trial.place[2], picks[2, i])
        row[0], row[1], row[2], row[3] = east * ray.slowness / apart, north * ray.slowness / apart, ray.per_depth, 1
        row[4] = picks[4, i] - trial.place[3] - ray.time
        off = row[4] * row[4] / (cauchy * cauchy)
        weight = 1 / (picks[5, i] * picks[5, i] + off)
        trial.loss += cauchy * cauchy * log1p(off / (picks[5, i] * picks[5, i]))
        for u in range(4):
            for v in range(5):
                trial.equations[u][v] += weight * row[u] * row[v]
    for u in range(3):
        off = trial.place[u] - (top if u == 2 else 0)
        trial.loss += stiffness * off * off
        trial.equations[u][u] += stiffness
        trial.equations[u][4] -= stiffness * off


cdef void next_step(Trial trial, double top, double bottom, double *step) noexcept nogil:
    """The equations are positive definite, so they need no pivots."""
    cdef Py_ssize_t u, v, k
    cdef double factor
    # At a bound that the picks pull against, the other three unknowns are fitted alone.
    if trial.place[2] <= top if trial.equations[2][4] < 0 else trial.place[2] >= bottom:
        trial.equations[2][2] += 1e12
    for u in range(4):
        for v in range(4):
            factor = trial.equations[v][u] / trial.equations[u][u] if v != u else 0
            for k in range(5):
                trial.equations[v][k] -= factor * trial.equations[u][k]
    for u in range(4):
        step[u] = trial.equations[u][4] / trial.equations[u][u]


def fit(const double[:, ::1] layers, const double[:, ::1] picks, double cauchy, double top, double bottom,
        double stiffness, double settled, Py_ssize_t steps, double[:, ::1] places):
    """Take Gauss-Newton steps from up to eight places until none moves by `settled`. Return the row of the best.

    `layers` has rows of tops, P speeds and S speeds. `picks` has rows of east, north, depth, phase, time and error.
    """
    cdef double[::1] scratch = np.empty(4 * layers.shape[1])
    cdef Model models[2]
    cdef Trial trials[8]
    cdef Trial start, tried
    cdef double step[4]
    cdef double moved, share
    cdef Py_ssize_t i, u, _, best = 0
    if places.shape[0] > 8:
        raise ValueError("there are too many places to start from")
    for i in range(2):
        models[i] = Model(layers.shape[1], &layers[0, 0], &layers[1 + i, 0], &scratch[0])
    with nogil:
        for i in range(places.shape[0]):
            for u in range(4):
                trials[i].place[u] = places[i, u]
            judge(&trials[i], models, picks, cauchy, top, stiffness)
        for _ in range(steps):
            moved = 0
            for i in range(places.shape[0]):
                start = trials[i]
                next_step(start, top, bottom, step)
                for share in 0.3, 1.0:
                    for u in range(4):
                        tried.place[u] = start.place[u] + share * step[u]
                    tried.place[2] = min(max(tried.place[2], top), bottom)
                    judge(&tried, models, picks, cauchy, top, stiffness)
                    if tried.loss <= trials[i].loss:
                        trials[i] = tried
                for u in range(4):
                    places[i, u] = trials[i].place[u]
                    moved = max(moved, fabs(places[i, u] - start.place[u]) if u < 3 else 0)
            if moved < settled:
                break
        for i in range(places.shape[0]):
            if trials[i].loss < trials[best].loss:
                best = i
    return best
