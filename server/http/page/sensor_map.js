// The map of one model: Leaflet, its layers and its controls, and what a click or a key does there.

import {roundBelow} from './colours.js';
import {element, make} from './dom.js';
import {FieldLayer} from './field_layer.js';
import {cornersOf} from './layout.js';
import {SensorLayer} from './sensor_layer.js';
import {redraw, view} from './view.js';
import {numberText} from './words.js';

/**
 * @typedef {{pick: (kind: 'node'|'place', id: string, compare: boolean) => void,
 *   describe: (row: import('./api.js').Row) => string}} Listeners
 */

// A second click within this time makes a double click, which zooms and picks nothing.
const DOUBLE_CLICK_MILLISECONDS = 250;

export class SensorMap {
  /**
   * @param {import('./layout.js').Layout} layout
   * @param {Listeners} listeners
   */
  constructor(layout, listeners) {
    this.layout = layout;
    this.map = L.map(element('map'), {
      crs: layout.projection(),
      attributionControl: false,
      trackResize: false,
      zoomSnap: 0.25,
      minZoom: layout.geographic ? 0 : -2,
      maxZoom: layout.geographic ? 19 : 14,
    });
    // As the URL has it. While it is empty, the map fits the network.
    this.position = '';
    this.following = false;
    this.moves = 0;
    this.follow();
    this.field = new FieldLayer(this.map, layout);
    this.sensors = new SensorLayer(this.map, layout);
    /** @type {?L.Layer} */
    this.tiles = null;
    this.tileProblem = '';
    L.control.attribution({prefix: false}).addTo(this.map);
    if (layout.geographic) L.control.scale({imperial: false}).addTo(this.map);
    if (layout.placed && !layout.geographic) this.addPlaneScale();
    this.map.on('moveend', () => this.onMoved());
    this.listen(listeners);
    this.resizes = new ResizeObserver(() => this.follow());
    this.resizes.observe(element('map'));
  }

  remove() {
    this.resizes.disconnect();
    this.map.remove();
  }

  /** Goes where the URL says. */
  follow() {
    if (element('map').clientWidth === 0) return;
    [this.position, this.following] = [view.text('map'), true];
    this.map.invalidateSize({animate: false});
    const centre = this.layout.parsePlace(this.position);
    const zoom = parseFloat(this.position.split(',')[2]);
    const {layout} = this;
    if (centre && Number.isFinite(zoom)) {
      this.map.setView(centre, zoom, {animate: false});
    } else {
      this.map.fitBounds(
          cornersOf(layout.padded(layout.margin / 4)), {animate: false, padding: [14, 14]});
    }
    this.following = false;
  }

  /** The width of a pixel, in the units of the positions. */
  pixelWidth() {
    const seen = this.map.getBounds();
    return (seen.getEast() - seen.getWest()) / this.map.getSize().x;
  }

  onMoved() {
    ++this.moves;
    if (this.following) return redraw();
    const centre = this.layout.placeText(this.map.getCenter(), this.pixelWidth());
    this.position = `${centre},${Number(this.map.getZoom().toFixed(2))}`;
    view.adjust({map: this.position});
  }

  /** Leaflet's own would call the plane's unknown unit metres. */
  addPlaneScale() {
    const bar = make('div', {className: 'leaflet-control-scale-line'});
    Object.assign(L.control({position: 'bottomleft'}), {onAdd: () => bar}).addTo(this.map);
    const measure = () => {
      const length = roundBelow(100 * this.pixelWidth());
      bar.style.width = `${length / this.pixelWidth()}px`;
      bar.textContent = numberText(length, length);
    };
    this.map.on('moveend', measure);
    measure();
  }

  /** @param {Listeners} listeners */
  listen({pick, describe}) {
    const pickAt = (/** @type {L.Point} */ point, /** @type {boolean} */ compare) => {
      const spot = this.sensors.spotAt(point);
      const place = this.map.containerPointToLatLng([point.x, point.y]);
      if (spot) return pick('node', spot.row.node, compare);
      if (this.layout.placed)
        pick('place', this.layout.placeText(place, this.pixelWidth()), compare);
    };
    let click = 0;
    this.map.on('click', ({containerPoint, originalEvent}) => {
      clearTimeout(click);
      click = setTimeout(pickAt, DOUBLE_CLICK_MILLISECONDS, containerPoint, originalEvent.shiftKey);
    });
    this.map.on('dblclick unload', () => clearTimeout(click));
    this.map.on('keydown', ({originalEvent: {key, shiftKey, target}}) => {
      const {x, y} = this.map.getSize();
      if (key === 'Enter' && target === element('map')) pickAt({x: x / 2, y: y / 2}, shiftKey);
    });

    const tooltip = L.tooltip({direction: 'auto', offset: [12, 0], opacity: 1});
    this.map.on('mousemove', ({containerPoint}) => {
      const row = this.sensors.spotAt(containerPoint)?.row;
      const position = row && this.layout.positions.get(row.node);
      if (!row || !position) return tooltip.remove();
      // Leaflet would take a string for HTML.
      this.map.openTooltip(tooltip.setLatLng(position).setContent(make('div', {}, describe(row))));
    });
    this.map.on('mouseout movestart', () => tooltip.remove());
  }

  /** @param {?import('./api.js').Settings} settings Null for no streets. */
  showStreets(settings) {
    if (Boolean(settings) === Boolean(this.tiles)) return;
    this.tiles?.remove();
    [this.tiles, this.tileProblem] = [null, ''];
    if (!settings) return;
    // Here Leaflet takes nothing but HTML, so the text is escaped.
    const attribution = make('span', {}, settings.tile_attribution).innerHTML;
    const note = (/** @type {string} */ problem) => () => {
      this.tileProblem = problem;
      redraw();
    };
    this.tiles = L.tileLayer(settings.tile_url, {attribution, maxZoom: 19})
                     .on('tileerror', note('The street map cannot be loaded.'))
                     .on('tileload', note(''))
                     .addTo(this.map);
  }

  /** @param {string} node */
  bringIntoSight(node) {
    const position = this.layout.positions.get(node);
    if (position) this.map.panInside(position, {padding: [14, 14]});
  }
}
