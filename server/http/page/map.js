// The sensors at one time, on a canvas, which stays quick with thousands of them.

import {begin, extent, mark} from './drawing.js';

/** @typedef {import('./api.js').Row} Row */

// Viridis: its lightness alone tells the order, so it suits colour-blind readers.
const STOPS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const COLOURS = Array.from({length: 64}, (_, shade) => {
  const [stop, share] = [shade >> 4, shade % 16 / 16];
  return `rgb(${
      STOPS[stop].map((own, i) => Math.round(own + share * (STOPS[stop + 1][i] - own)))})`;
});

/**
 * A direction's colours end where they start.
 * @param {number} share From 0 to 1.
 * @param {boolean} circular
 */
function colourOf(share, circular) {
  return circular ? `hsl(${360 * share} 65% 50%)` : COLOURS[Math.floor(63.99 * share)];
}

/** @param {boolean} circular */
export function ramp(circular) {
  const stops = Array.from({length: 13}, (_, stop) => colourOf(stop / 12, circular));
  return `linear-gradient(to right, ${stops})`;
}

/**
 * In the plane. Sensors without positions are laid out in rows.
 * @param {Row[]} rows
 */
function project(rows) {
  const [origin, squeeze] =
      [rows[0].longitude ?? 0, Math.cos((rows[0].latitude ?? 0) * Math.PI / 180)];
  const side = Math.ceil(Math.sqrt(rows.length));
  return rows.map(
      (row, i) => row.longitude === undefined ?
          {x: row.x ?? i % side, y: row.y ?? -Math.floor(i / side)} :
          {x: squeeze * ((row.longitude - origin + 540) % 360), y: row.latitude ?? 0});
}

export class SensorMap {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    /** @type {{node: string, x: number, y: number}[]} */
    this.spots = [];
  }

  /**
   * @param {Row[]} rows At least one.
   * @param {'mean'|'sd'} field
   * @param {string} selected
   * @param {?number} turn The period, if the values are directions.
   * @returns {[number, number]} The range of the colours.
   */
  draw(rows, field, selected, turn) {
    const pen = begin(this.canvas);
    const {clientWidth: width, clientHeight: height} = this.canvas;
    const points = project(rows);
    const [[west, east], [south, north]] =
        [extent(points.map((p) => p.x)), extent(points.map((p) => p.y))];
    const zoom = Math.min((width - 40) / (east - west), (height - 40) / (north - south));
    this.spots = points.map(({x, y}, i) => ({
                              node: rows[i].node,
                              x: width / 2 + zoom * (x - (west + east) / 2),
                              y: height / 2 - zoom * (y - (south + north) / 2),
                            }));
    const radius = Math.min(Math.max(Math.min(width, height) / Math.sqrt(rows.length) / 3, 1.5), 9);
    const [low, high] = turn === null ? extent(rows.map((row) => row[field])) : [0, turn];
    rows.forEach((row, i) => {
      const colour = colourOf((row[field] - low) / (high - low), turn !== null);
      const silent = row.state === 'silent';
      mark(
          pen, this.spots[i].x, this.spots[i].y, silent ? 0.8 * radius : radius,
          row.state === 'flagged');
      pen.fillStyle = colour;
      if (!silent) pen.fill();
      pen.strokeStyle = silent ? colour : '#1c2430';
      pen.lineWidth = silent ? radius / 2 : 0.7;
      if (silent || radius > 4) pen.stroke();
    });
    const spot = this.spots.find(({node}) => node === selected);
    if (spot) {
      mark(pen, spot.x, spot.y, radius + 7);
      pen.strokeStyle = '#d55e00';
      pen.lineWidth = 2.5;
      pen.stroke();
    }
    return [low, high];
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number[]} toward If given, only a sensor that lies that way will do.
   * @returns {string|undefined}
   */
  nearest(x, y, toward = []) {
    let [best, least] = [-1, Infinity];
    this.spots.forEach((spot, i) => {
      const distance = Math.hypot(spot.x - x, spot.y - y);
      const ahead = toward.length ? (spot.x - x) * toward[0] + (spot.y - y) * toward[1] : 0;
      const cost = 2 * distance - ahead;
      if ((toward.length === 0 || ahead > 0) && cost < least) [best, least] = [i, cost];
    });
    return this.spots[best]?.node;
  }
}
