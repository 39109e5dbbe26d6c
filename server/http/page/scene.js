// All that the panels draw from: a trained model, one of its quantities, and the view of them.

import {call} from './api.js';
import {DAY, isoText, MINUTE, Steps, Zone} from './clock.js';
import {view} from './view.js';

/**
 * @typedef {import('./api.js').Model} Model
 * @typedef {import('./api.js').Quantity} Quantity
 * @typedef {import('./api.js').Sensor} Sensor
 */

export const MOST_CHOSEN = 8;
const USUAL_STEPS = 168;
const SPAN_UNITS = new Map([['m', MINUTE], ['h', DAY / 24], ['d', DAY], ['y', 365 * DAY]]);

/** @param {string} text Such as 7d, or all. */
export function spanLength(text) {
  if (text === 'all') return Infinity;
  return parseFloat(text) * (SPAN_UNITS.get(text.slice(-1)) ?? NaN);
}

/**
 * The zones in which a model's times may be shown, the best first. A day is the same day
 * everywhere.
 * @param {Model} model
 */
export function zonesOf(model) {
  const local = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (model.step_seconds * 1000 >= DAY) return [model.time_zone];
  return [...new Set([model.time_zone === 'UTC' ? local : model.time_zone, local, 'UTC'])];
}

export class Scene {
  /**
   * @param {Model} model
   * @param {Quantity} quantity
   * @param {Quantity[]} quantities All that are trained.
   * @param {import('./api.js').Settings} settings
   */
  constructor(model, quantity, quantities, settings) {
    this.model = model;
    this.quantity = quantity;
    this.quantities = quantities;
    this.settings = settings;
    this.subject = [model.name, quantity.name];
    // It changes whenever an answer might.
    this.revision =
        String([model.version, model.solved_revision ?? model.data_revision, model.present_step]);
    this.steps = new Steps(model);
    const zones = zonesOf(model);
    this.zone = new Zone(zones.includes(view.text('zone')) ? view.text('zone') : zones[0]);
    const time = view.time('time');
    this.followsPresent = time === null;
    this.step = time === null ? 0 : this.steps.clamp(this.steps.at(time));
    this.time = this.steps.start(this.step);
    this.range = this.chosenRange();
    this.limit = quantity.circular_period === null ? view.number('limit') : null;
  }

  /** The first and the last step of the charts. */
  chosenRange() {
    const {steps} = this;
    const [from, to] = [view.time('from'), view.time('to')];
    if (from !== null && to !== null && from < to) {
      const first = Math.min(steps.clamp(steps.at(from)), steps.farthest - 1);
      return {first, last: Math.max(first + 1, steps.clamp(steps.at(to)))};
    }
    // After a feed has stopped, its last readings stay in sight.
    const usual = Math.max(USUAL_STEPS, USUAL_STEPS / 2 - steps.lastRead);
    const asked = Math.ceil(spanLength(view.text('span')) / steps.length);
    const first = steps.clamp(-(asked > 0 ? asked : usual));
    return {first, last: steps.clamp(Math.max(1, Math.ceil(-first / 6)))};
  }

  /**
   * @param {number} first
   * @param {number} last
   */
  showRange(first, last) {
    const [from, to] = [first, last].map((own) => isoText(this.steps.start(this.steps.clamp(own))));
    view.go({from, to, span: null});
  }

  /** @param {number} step */
  showStep(step) {
    view.adjust({time: step === 0 ? null : isoText(this.steps.start(this.steps.clamp(step)))});
  }

  /**
   * Without the hour where the steps are whole days.
   * @param {number} time
   */
  timeText(time) {
    const text = this.zone.inputText(time).replace('T', ' ');
    return this.steps.length >= DAY ? text.replace(/ 00:00$/, '') : text;
  }

  /**
   * @template T
   * @param {string} route One of the model's.
   * @param {import('./api.js').Parameters} parameters
   * @param {RequestInit} options
   * @returns {Promise<T[]>}
   */
  call(route, parameters, options) {
    return call(`models/${this.model.name}/${route}`, parameters, options);
  }
}

/**
 * The sensors and the places that are charted. With none in the URL, it is the first sensor.
 * @param {Map<string, Sensor>} sensors
 */
export function chosenOf(sensors) {
  const places = view.list('place').slice(0, MOST_CHOSEN);
  const nodes = view.list('node').filter((node) => sensors.has(node)).slice(0, MOST_CHOSEN);
  if (nodes.length + places.length === 0) {
    const all = [...sensors.values()];
    const first = all.find(({state}) => state !== 'retired' && state !== 'unmeasured') ?? all[0];
    nodes.push(first.node);
  }
  return {node: nodes, place: places};
}

/**
 * @param {ReturnType<typeof chosenOf>} chosen
 * @param {'node'|'place'} kind
 * @param {string} id
 * @param {boolean} compare Whether to add it or take it away, and leave the others.
 */
export function choose(chosen, kind, id, compare) {
  const others = chosen[kind].filter((own) => own !== id);
  const count = chosen.node.length + chosen.place.length;
  if (!compare) return view.go({node: null, place: null, [kind]: id});
  if (others.length < chosen[kind].length) return view.go({...chosen, [kind]: others});
  if (count < MOST_CHOSEN) view.go({...chosen, [kind]: [...others, id]});
}
