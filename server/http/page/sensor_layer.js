// Paints the sensors, the chosen places and a graticule on one canvas. Thousands of Leaflet's own
// markers would be too slow.

import {LINES, roundBelow, themeColour} from './colours.js';
import {make} from './dom.js';
import {cornersOf} from './layout.js';
import {numberText} from './words.js';

/**
 * @typedef {import('./api.js').Row} Row
 * @typedef {import('./colours.js').ColourScale} ColourScale
 * @typedef {{row: Row, x: number, y: number, radius: number, label: string}} Spot
 */

// Beyond the edges, so that a drag uncovers no blank.
const MARGIN = 200;
const LABEL_RADIUS = 13;
const MOST_LABELLED = 400;

export class SensorLayer {
  /**
   * @param {L.Map} map
   * @param {import('./layout.js').Layout} layout
   */
  constructor(map, layout) {
    this.map = map;
    this.layout = layout;
    this.canvas = make('canvas', {id: 'sensor-canvas'});
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext('2d'));
    this.overlay = L.svgOverlay(this.canvas, cornersOf(layout.reach), {zIndex: 2}).addTo(map);
    /** @type {Spot[]} */
    this.spots = [];
  }

  /**
   * The sensor under a point of the map's container, if any.
   * @param {L.Point} point
   */
  spotAt({x, y}) {
    let [best, least] = [/** @type {?Spot} */ (null), Infinity];
    for (const spot of this.spots) {
      const distance = Math.hypot(spot.x - x, spot.y - y);
      if (distance <= spot.radius + 4 && distance < least) [best, least] = [spot, distance];
    }
    return best;
  }

  /**
   * @param {Row[]} rows
   * @param {Map<string, import('./api.js').Sensor>} sensors
   * @param {ColourScale} scale
   * @param {{node: string[], place: string[]}} chosen
   * @param {boolean} graticule
   */
  paint(rows, sensors, scale, chosen, graticule) {
    this.clear();
    const {pen} = this;
    const [ink, ground] = [themeColour('ink'), themeColour('panel')];
    if (graticule) this.paintGraticule();
    this.spots = this.arrange(rows, scale);
    Object.assign(pen, {textAlign: 'center', textBaseline: 'middle', font: '600 10px system-ui'});
    const isFaulty = (/** @type {Spot} */ {row}) => Boolean(
        (row.fault && row.fault !== 'invalid') || (row.state && sensors.get(row.node)?.problem));
    const rank = (/** @type {Spot} */ own) =>
        Number(Boolean(own.label)) + 2 * Number(isFaulty(own));
    for (const spot of [...this.spots].sort((a, b) => rank(a) - rank(b)))
      this.paintSpot(spot, scale, isFaulty(spot), ink, ground);

    const marks = [
      ...chosen.node.map((node) => this.layout.positions.get(node)),
      ...chosen.place.map((text) => this.layout.parsePlace(text)),
    ];
    marks.forEach((position, i) => {
      if (!position) return;
      const {x, y} = this.map.latLngToContainerPoint(position);
      const spot = this.spots.find(({row}) => row.node === chosen.node[i]);
      pen.beginPath();
      pen.arc(x, y, (spot?.radius ?? 2) + 4, 0, 2 * Math.PI);
      Object.assign(pen, {lineWidth: 6, strokeStyle: ground}).stroke();
      Object.assign(pen, {lineWidth: 3, strokeStyle: LINES[i % LINES.length]}).stroke();
    });
  }

  /** Lays the canvas over what is now in sight, with the container's own coordinates. */
  clear() {
    const size = this.map.getSize();
    const [width, height] =
        [size.x, size.y].map((own) => Math.round((own + 2 * MARGIN) * devicePixelRatio));
    if (this.canvas.width !== width || this.canvas.height !== height)
      Object.assign(this.canvas, {width, height});
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, width, height);
    this.pen.translate(MARGIN, MARGIN);
    // Web Mercator stops short of the poles, so the canvas is placed by pixels and not by degrees.
    const [low, high] = [
      this.map.containerPointToLatLng([-MARGIN, size.y + MARGIN]),
      this.map.containerPointToLatLng([size.x + MARGIN, -MARGIN]),
    ];
    this.overlay.setBounds(L.latLngBounds([[low.lat, low.lng], [high.lat, high.lng]]));
    const [top, bottom] = [high, low].map(({lat}) => this.map.latLngToContainerPoint([lat, 0]).y);
    this.pen.translate(0, -MARGIN);
    this.pen.scale(1, (size.y + 2 * MARGIN) / (bottom - top));
    this.pen.translate(0, -top);
  }

  /**
   * Those in sight. Where there is room, a sensor is large enough to hold its value.
   * @param {Row[]} rows
   * @param {ColourScale} scale
   */
  arrange(rows, scale) {
    const size = this.map.getSize();
    /** @type {Spot[]} */
    const spots = [];
    for (const row of rows) {
      const position = this.layout.positions.get(row.node);
      if (!position) continue;
      const {x, y} = this.map.latLngToContainerPoint(position);
      if (x > -MARGIN && y > -MARGIN && x < size.x + MARGIN && y < size.y + MARGIN)
        spots.push({row, x, y, radius: 0, label: ''});
    }
    // Dots shrink as they crowd, so that the field shows between them.
    const cell = 32;
    const cells = new Set(spots.map(({x, y}) => `${Math.floor(x / cell)} ${Math.floor(y / cell)}`));
    const radius = Math.max(1.3, Math.min(5, 0.22 * cell * Math.sqrt(cells.size / spots.length)));
    /** @type {Spot[]} */
    const labelled = [];
    for (const spot of spots) {
      spot.radius = radius;
      const covers = (/** @type {Spot} */ own) => own !== spot &&
          Math.hypot(own.x - spot.x, own.y - spot.y) <
              LABEL_RADIUS + (own.label ? LABEL_RADIUS : 0);
      if (spots.length > MOST_LABELLED || spots.some(covers)) continue;
      const value = scale.valueOf(spot.row);
      const label = scale.column === 'exceedance' ?
          `${Math.round(100 * value)}%` :
          numberText(value, (scale.high - scale.low) / 20);
      if (label.length <= 4) labelled.push(Object.assign(spot, {label, radius: LABEL_RADIUS}));
    }
    return spots;
  }

  /**
   * @param {Spot} spot
   * @param {ColourScale} scale
   * @param {boolean} faulty
   * @param {string} ink
   * @param {string} ground
   */
  paintSpot({row, x, y, radius, label}, scale, faulty, ink, ground) {
    const {pen} = this;
    const [red, green, blue] = scale.channels(scale.valueOf(row));
    const colour = `rgb(${red},${green},${blue})`;
    const read = row.state ? row.state === 'reporting' || row.state === 'flagged' :
                             typeof row.observed === 'number';
    pen.beginPath();
    if (faulty) {
      const side = Math.max(1.35 * radius, 7);
      for (const [right, down] of [[0, -1.2], [1.1, 0.7], [-1.1, 0.7]])
        pen.lineTo(x + side * right, y + side * down);
      pen.closePath();
    } else {
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    }
    const solid = read || faulty;
    pen.fillStyle = solid ? colour : ground;
    pen.fill();
    pen.lineWidth = faulty ? 1.5 : Math.min(solid ? 1 : 2.5, radius / (solid ? 4 : 2));
    pen.strokeStyle = faulty ? ink : solid ? '#000000a0' : colour;
    pen.stroke();
    if (!label) return;
    const light = 0.3 * red + 0.59 * green + 0.11 * blue > 125;
    pen.fillStyle = !solid ? ink : light ? 'black' : 'white';
    pen.fillText(label, x, y + 0.5, 1.7 * radius);
  }

  /** Without streets, this is what says where the map is. */
  paintGraticule() {
    const {pen, map, layout} = this;
    const [size, seen] = [map.getSize(), map.getBounds()];
    const gap = roundBelow((seen.getEast() - seen.getWest()) * 160 / size.x);
    const text = (/** @type {number} */ value, /** @type {string} */ sides) => layout.geographic ?
        `${numberText(Math.abs(value), gap)}°${sides[Number(value < 0)]}` :
        numberText(value, gap);
    Object.assign(pen, {
      fillStyle: themeColour('faint'),
      font: '10px system-ui',
      textAlign: 'right',
      textBaseline: 'top'
    });
    pen.beginPath();
    for (let i = Math.floor(seen.getWest() / gap); i <= seen.getEast() / gap + 1; ++i) {
      const {x} = map.latLngToContainerPoint([seen.getSouth(), i * gap]);
      pen.rect(x + 0.5, -MARGIN, 0, size.y + 2 * MARGIN);
      const east = layout.geographic ? i * gap - 360 * Math.round(i * gap / 360) : i * gap;
      if (x < size.x - 60) pen.fillText(text(east, 'EW'), x - 3, 3);
    }
    for (let i = Math.floor(seen.getSouth() / gap); i <= seen.getNorth() / gap + 1; ++i) {
      if (layout.geographic && Math.abs(i * gap) > 85) continue;
      const {y} = map.latLngToContainerPoint([i * gap, seen.getWest()]);
      pen.rect(-MARGIN, y + 0.5, size.x + 2 * MARGIN, 0);
      pen.fillText(text(i * gap, 'NS'), size.x - 3, y + 3);
    }
    Object.assign(pen, {lineWidth: 1, strokeStyle: `${themeColour('faint')}18`}).stroke();
  }
}
