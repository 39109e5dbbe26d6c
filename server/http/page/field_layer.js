// Paints the estimates between the sensors, from a grid of places.

import {make} from './dom.js';
import {cornersOf} from './layout.js';

/**
 * @typedef {{box: import('./layout.js').Box, columns: number, rows: number}} Grid
 * @typedef {Grid & {cells: import('./api.js').Row[]}} Field
 */

const PLACES = 3000;
const PIXELS_PER_CELL = 4;
const STRONGEST = 0.9;
const FAINTEST = 0.08;

export class FieldLayer {
  /**
   * @param {L.Map} map
   * @param {import('./layout.js').Layout} layout
   */
  constructor(map, layout) {
    this.map = map;
    this.layout = layout;
    this.canvas = make('canvas', {id: 'field-canvas'});
    // Despite its name, this stretches any element over a part of the map.
    this.overlay = L.svgOverlay(this.canvas, cornersOf(layout.reach), {zIndex: 1}).addTo(map);
  }

  /**
   * The grid for what is in sight, so that zooming in shows more detail.
   * @returns {?Grid} Null if the network is out of sight.
   */
  wantedGrid() {
    const [seen, {reach}] = [this.map.getBounds(), this.layout];
    const box = {
      west: Math.max(reach.west, seen.getWest()),
      south: Math.max(reach.south, seen.getSouth()),
      east: Math.min(reach.east, seen.getEast()),
      north: Math.min(reach.north, seen.getNorth()),
    };
    if (!(box.west < box.east && box.south < box.north)) return null;
    const [low, high] = cornersOf(box).map((own) => this.map.project(own, 0));
    const aspect = (high.x - low.x) / (low.y - high.y);
    const columns = Math.max(2, Math.min(PLACES / 2, Math.round(Math.sqrt(PLACES * aspect))));
    return {box, columns, rows: Math.floor(PLACES / columns)};
  }

  /**
   * @param {?Field} field
   * @param {import('./colours.js').ColourScale} scale
   * @param {number} opacity
   */
  paint(field, scale, opacity) {
    this.canvas.hidden = !field;
    if (!field) return;
    const {box, columns, rows, cells} = field;
    const values = cells.map((own) => scale.valueOf(own));
    const strengths = cells.map((own, i) => {
      const north = box.south + (box.north - box.south) * Math.floor(i / columns) / (rows - 1);
      const east = box.west + (box.east - box.west) * (i % columns) / (columns - 1);
      const sure = FAINTEST + (STRONGEST - FAINTEST) * scale.sureness(own);
      return sure * this.layout.nearness(north, east);
    });
    const image = new ImageData(columns * PIXELS_PER_CELL, rows * PIXELS_PER_CELL);
    const [low, high] = cornersOf(box).map((own) => this.map.project(own, 0));
    for (let y = 0; y < image.height; ++y) {
      // The grid is even in latitude, and the map is not.
      const north =
          this.map.unproject([0, high.y + (low.y - high.y) * (y + 0.5) / image.height], 0).lat;
      const row = (north - box.south) / (box.north - box.south) * (rows - 1);
      for (let x = 0; x < image.width; ++x) {
        const column = (x + 0.5) / image.width * (columns - 1);
        const at = 4 * (y * image.width + x);
        image.data.set(scale.channels(between(values, columns, row, column, scale.turn)), at);
        image.data[at + 3] = 255 * opacity * between(strengths, columns, row, column, null);
      }
    }
    Object.assign(this.canvas, {width: image.width, height: image.height});
    this.canvas.getContext('2d')?.putImageData(image, 0, 0);
    this.overlay.setBounds(L.latLngBounds(cornersOf(box)));
  }
}

/**
 * Interpolates a grid bilinearly. Directions go the shorter way round.
 * @param {number[]} values
 * @param {number} columns
 * @param {number} row Strictly inside the grid, as is the column.
 * @param {number} column
 * @param {?number} turn
 */
function between(values, columns, row, column, turn) {
  const corner = Math.floor(row) * columns + Math.floor(column);
  const mix = (/** @type {number} */ a, /** @type {number} */ b, /** @type {number} */ share) =>
      a + (b - a - (turn ? turn * Math.round((b - a) / turn) : 0)) * share;
  const south = mix(values[corner], values[corner + 1], column % 1);
  const north = mix(values[corner + columns], values[corner + columns + 1], column % 1);
  return mix(south, north, row % 1);
}
