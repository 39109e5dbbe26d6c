// Where the sensors lie: on the Earth, in a plane, or in rows if they have no positions.

/**
 * @typedef {import('./api.js').Sensor} Sensor
 * @typedef {{west: number, south: number, east: number, north: number}} Box
 */

// Web Mercator ends here.
const FARTHEST_LATITUDE = 85;
const OUTLINE_SIDES = 32;

/**
 * @param {Box} box
 * @returns {L.Pair[]}
 */
export function cornersOf(box) {
  return [[box.south, box.west], [box.north, box.east]];
}

export class Layout {
  /** @param {Sensor[]} sensors At least one. */
  constructor(sensors) {
    const [first] = sensors;
    this.geographic = first.longitude !== undefined;
    this.placed = this.geographic || first.x !== undefined;
    const columns = Math.ceil(Math.sqrt(2 * sensors.length));
    /** @type {Map<string, L.Pair>} North, and then east, as Leaflet has them. */
    this.positions = new Map();
    this.firstEast = first.longitude ?? 0;
    sensors.forEach((own, i) => {
      const east = this.unwrap(own.longitude ?? own.x ?? i % columns);
      this.positions.set(own.node, [own.latitude ?? own.y ?? -Math.floor(i / columns), east]);
    });

    /** @type {Box} */
    this.box = {west: Infinity, south: Infinity, east: -Infinity, north: -Infinity};
    for (const [north, east] of this.positions.values()) {
      const {box} = this;
      [box.west, box.east] = [Math.min(box.west, east), Math.max(box.east, east)];
      [box.south, box.north] = [Math.min(box.south, north), Math.max(box.north, north)];
    }
    const [width, height] = [this.box.east - this.box.west, this.box.north - this.box.south];
    this.size = Math.max(width, height) || (this.geographic ? 0.02 : 1);
    // The field runs on for about a spacing of the sensors, and then fades out.
    this.margin = this.size * Math.max(0.05, Math.min(0.4, 1.3 / Math.sqrt(sensors.length)));
    this.reach = this.padded(this.margin);
    // How far the sensors go in each direction, which outlines their convex hull.
    this.outline = Array.from({length: OUTLINE_SIDES}, (_, i) => {
      const [up, right] = [Math.sin, Math.cos].map((own) => own(2 * Math.PI * i / OUTLINE_SIDES));
      let end = -Infinity;
      for (const [north, east] of this.positions.values())
        end = Math.max(end, north * up + east * right);
      return {up, right, end};
    });
  }

  /**
   * From 1 among the sensors to 0 at the end of the field's reach.
   * @param {number} north
   * @param {number} east
   */
  nearness(north, east) {
    let beyond = 0;
    for (const {up, right, end} of this.outline)
      beyond = Math.max(beyond, north * up + east * right - end);
    const inside = Math.max(0, 1 - beyond / this.margin);
    return inside * inside * (3 - 2 * inside);
  }

  /**
   * Longitudes count from the first sensor's, so that the date line is no edge.
   * @param {number} east
   */
  unwrap(east) {
    return this.geographic ? east - 360 * Math.round((east - this.firstEast) / 360) : east;
  }

  /** @param {number} margin */
  padded(margin) {
    const pole = this.geographic ? FARTHEST_LATITUDE : Infinity;
    const {west, south, east, north} = this.box;
    return {
      west: west - margin,
      east: east + margin,
      south: Math.max(-pole, south - margin),
      north: Math.min(pole, north + margin),
    };
  }

  /** In a plane of any unit, the network fills one tile at zoom 0. */
  projection() {
    if (this.geographic) return L.CRS.EPSG3857;
    const scale = 256 / this.size;
    const transformation =
        L.transformation(scale, -scale * this.box.west, -scale, scale * this.box.north);
    return {...L.CRS.Simple, transformation};
  }

  /**
   * As the API's `place` has it.
   * @param {L.LatLng} place
   * @param {number} precision The smallest distance that matters.
   */
  placeText({lat, lng}, precision) {
    const decimals = Math.max(0, Math.min(12, Math.ceil(-Math.log10(precision))));
    const pair = this.geographic ? [lat, lng - 360 * Math.round(lng / 360)] : [lng, lat];
    return pair.map((own) => Number(own.toFixed(decimals))).join(',');
  }

  /**
   * Null unless it starts with two numbers.
   * @param {string} text
   * @returns {?L.Pair}
   */
  parsePlace(text) {
    const [a, b] = text.split(',').map(parseFloat);
    if (!Number.isFinite(a + b)) return null;
    return this.geographic ? [a, this.unwrap(b)] : [b, a];
  }
}
