"""A velocity model and the extent of a catalogue in, control files for hypoDD 2 and GrowClust out, as lines."""

import math

import numpy as np

from quakefast.inputs.velocity import VelocityModel

# hypoDD reads a model from lines of 220 characters.
_MOST_LAYERS = 26
# No first wave of a local earthquake goes further below it than this.
_BELOW_KM = 80.0
_TABLE_DEPTHS, _TABLE_DISTANCES = 100, 200


def hypodd_control(
    model: VelocityModel,
    deepest_km: float,
    farthest_km: float,
    stations: int,
    scale: float,
    has_correlation: bool,
    has_picks: bool,
) -> list[str]:
    """Picks set the shape of a cluster first. Then correlation takes over, for ever closer pairs."""
    tops_km, vp, vs = _layers(model, deepest_km, 0)
    links, far, middle, near = min(max(stations, 4), 8), 10 * scale, 4 * scale, 2 * scale
    early, late = ("0.01 0.01" if has_picks else "1.0 0.5"), ("0.01 0.005" if has_correlation else "1.0 0.5")
    return [
        "hypoDD_2",
        "* Run it in this folder: hypoDD hypoDD.inp. Adjust DAMP until CND is about 40 to 80.",
        *("* Input", "dt.cc", "dt.ct", "event.dat", "station.dat"),
        *("* Output", "hypoDD.loc", "hypoDD.reloc-", "hypoDD.sta", "hypoDD.res", ""),
        "* IDAT IPHA MAXDIST",
        f"{has_correlation + 2 * has_picks or 3} 3 {math.ceil(farthest_km + 1)}",
        "* OBSCC OBSCT MINDIST MAXDIST MAXGAP",
        f"{0 if has_picks else links} {links if has_picks else 0} -999 -999 -999",
        "* ISTART ISOLV IAQ NSET",
        "2 2 0 4",
        "* NITER WTCCP WTCCS WRCC WDCC WTCTP WTCTS WRCT WDCT DAMP",
        f"5 {early} -9 -9 1.0 0.5 -9 -9 80",
        f"5 {early} -9 -9 1.0 0.5 6 {far:g} 80",
        f"5 1.0 0.5 -9 {middle:g} {late} 6 {far:g} 80",
        f"5 1.0 0.5 6 {near:g} {late} 6 {far:g} 80",
        "* IMOD, and each layer's top in km below sea level, Vp and Vp/Vs",
        "1",
        *(" ".join(f"{value:.3f}" for value in row) for row in (tops_km, vp, vp / vs)),
        *("* CID", "0", "* ID"),
    ]


def growclust_control(deepest_km: float, farthest_km: float, scale: float) -> list[str]:
    """`deepest_km` is below the stations' mean elevation. The tables leave room for events to move."""
    depth_km, distance_km = math.ceil(max(deepest_km, 0) + 5), math.ceil(farthest_km + 10)
    return [
        "* Run it in this folder: growclust growclust.inp",
        *("* evlist_fmt, and the events", "1", "evlist.txt"),
        *("* stlist_fmt, and the stations with their elevations", "2", "station.dat"),
        *("* xcordat_fmt tdif_fmt, and the differential times", "1 12", "dt.cc"),
        *("* The model, in km below the stations' mean elevation", "vzmodel.txt"),
        *("* Tables that are written", "growclust.vzfine", "growclust.tt_p", "growclust.tt_s"),
        *("* vpvs_factor rayparam_min", "1.732 0.0"),
        *("* tt_dep0 tt_dep1 tt_ddep", f"0.0 {depth_km} {depth_km / _TABLE_DEPTHS:g}"),
        *("* tt_del0 tt_del1 tt_ddel", f"0.0 {distance_km} {distance_km / _TABLE_DISTANCES:g}"),
        *("* rmin delmax rmsmax", f"0.6 {distance_km} {0.2 * scale:g}"),
        *("* rpsavgmin rmincut ngoodmin iponly", "0 0 4 0"),
        *("* nboot nbranch_min", "0 2"),
        *("* Output", "growclust.cat", "growclust.clust", "growclust.log", "growclust.boot"),
    ]


def growclust_model(model: VelocityModel, deepest_km: float, datum_km: float) -> list[str]:
    """GrowClust counts the model's depths from the stations' mean elevation, `datum_km` above sea level."""
    tops_km, vp, vs = _layers(model, deepest_km, datum_km)
    bottoms_km = np.append(tops_km[1:], max(tops_km[-1], deepest_km + datum_km) + 10)
    layers = zip(tops_km, bottoms_km, vp, vs, strict=True)
    return [f"{depth:8.3f} {p:6.3f} {s:6.3f}" for top, bottom, p, s in layers for depth in (top, bottom)]


def _layers(model: VelocityModel, deepest_km: float, datum_km: float) -> np.ndarray:
    """Return rows of tops below the datum, from 0 on, Vp and Vs. Where there are too many, the most alike merge."""
    layers = np.array([np.array(model.depth_km) + datum_km, model.vp_km_s, model.vs_km_s])
    first = max(int(np.count_nonzero(layers[0] <= 0)) - 1, 0)
    layers = layers[:, first : max(np.count_nonzero(layers[0] <= deepest_km + datum_km + _BELOW_KM), first + 1)]
    layers[0, 0] = 0
    while layers.shape[1] > _MOST_LAYERS:
        upper = int(np.abs(np.diff(np.log(layers[1, :-1]))).argmin())
        thickness_km = np.diff(layers[0, upper : upper + 3])
        layers[1:, upper] = thickness_km.sum() / (thickness_km / layers[1:, upper : upper + 2]).sum(axis=1)
        layers = np.delete(layers, upper + 1, axis=1)
    return layers
