// Degrees to kilometres east and north of the map's centre, and back. The map is azimuthal equidistant, on a sphere.

const EARTH_KM = 6371, RADIANS = Math.PI / 180;

function toKm(latitude, longitude, [centreLatitude, centreLongitude] = DATA.map.centre) {
  const north = latitude * RADIANS, from = centreLatitude * RADIANS, east = (longitude - centreLongitude) * RADIANS;
  const x = Math.cos(north) * Math.sin(east), y = Math.cos(from) * Math.sin(north) - Math.sin(from) * Math.cos(north) * Math.cos(east);
  const up = Math.sin(from) * Math.sin(north) + Math.cos(from) * Math.cos(north) * Math.cos(east), across = Math.hypot(x, y);
  const stretch = across ? (EARTH_KM * Math.atan2(across, up)) / across : 0;
  return [x * stretch, y * stretch];
}

function toDegrees(eastKm, northKm) {
  const [latitude, longitude] = DATA.map.centre, from = latitude * RADIANS;
  const angle = Math.hypot(eastKm, northKm) / EARTH_KM, azimuth = Math.atan2(eastKm, northKm);
  const sine = Math.sin(from) * Math.cos(angle) + Math.cos(from) * Math.sin(angle) * Math.cos(azimuth);
  const outward = Math.cos(from) * Math.cos(angle) - Math.sin(from) * Math.sin(angle) * Math.cos(azimuth);
  return [Math.asin(sine) / RADIANS, longitude + Math.atan2(Math.sin(azimuth) * Math.sin(angle), outward) / RADIANS];
}

const HYPOCENTRES = {};

/** Return the columns `east`, `north` and `depth` of our origins, or of the table with this prefix. */
function hypocentres(prefix = "") {
  return (HYPOCENTRES[prefix] ??= (() => {
    const [latitudes, longitudes] = [EVENTS[`${prefix}latitude`], EVENTS[`${prefix}longitude`]], sources = EVENTS.known_location_source;
    const isPlaced = (row) => DATA.map && latitudes[row] !== null && (prefix !== "known_" || sources[row] === "catalog");
    const km = ROWS.map((row) => (isPlaced(row) ? toKm(latitudes[row], longitudes[row]) : [null, null]));
    return { east: km.map(([east]) => east), north: km.map(([, north]) => north), depth: EVENTS[`${prefix}depth_km`] };
  })());
}

const SITES = (DATA.map?.sites ?? []).map(([name, latitude, longitude, elevation_m]) => (
  { name, latitude, longitude, elevation_m, km: toKm(latitude, longitude) }));

function placeText(latitude, longitude, digits = 4) {
  const part = (value, signs) => `${Math.abs(value).toFixed(digits)}° ${signs[+(value < 0)]}`;
  return `${part(latitude, "NS")}, ${part(longitude, "EW")}`;
}
