// The controls that choose the range of the charts, and their averaging.

import {DAY, HOUR, MONTH} from './clock.js';
import {control, element, hasChanged, make, on, setOptions, setValue} from './dom.js';
import {spanLength} from './scene.js';
import {view} from './view.js';

/** @typedef {import('./scene.js').Scene} Scene */

const SPANS = ['1h', '1d', '7d', '30d', '1y', '10y'];
/** @type {[string, string, number][]} */
const PERIODS = [
  ['1h', 'Hourly means', HOUR],
  ['8h', '8-hour means', 8 * HOUR],
  ['1d', 'Daily means', DAY],
  ['1w', 'Weekly means', 7 * DAY],
  ['1mo', 'Monthly means', MONTH],
  ['1y', 'Yearly means', 12 * MONTH],
];

/**
 * Those that are whole steps, and no longer than the two windows that the server can average.
 * @param {Scene} scene
 */
function periodsOf({steps, model}) {
  return PERIODS.filter(([, , length]) => {
    const whole = steps.months ? length / MONTH % steps.months === 0 :
                                 (length >= MONTH ? DAY : length) % steps.length === 0;
    return whole && length > steps.length && length <= 2 * model.window_steps * steps.length;
  });
}

export class RangeControls {
  constructor() {
    /** @type {?Scene} */
    this.scene = null;
    on('earlier', 'click', () => this.move(-0.5, 1));
    on('later', 'click', () => this.move(0.5, 1));
    on('zoom-out', 'click', () => this.move(0, 2));
    on('zoom-in', 'click', () => this.move(0, 0.5));
    for (const end of ['from', 'to']) on(end, 'change', () => this.readEnds());
    on('period', 'change', ({value}) => view.go({period: value}));
  }

  /**
   * Both are in lengths of the range.
   * @param {number} shift
   * @param {number} length
   */
  move(shift, length) {
    if (!this.scene) return;
    const {range: {first, last}, steps} = this.scene;
    const count = Math.max(2, Math.round(length * (last - first)));
    const start = Math.round((first + last - count) / 2 + shift * (last - first));
    const kept = Math.max(steps.first, Math.min(steps.farthest - count, start));
    this.scene.showRange(kept, kept + count);
  }

  readEnds() {
    const {scene} = this;
    const [from, to] = ['from', 'to'].map((end) => scene?.zone.parse(control(end).value) ?? null);
    if (scene && from !== null && to !== null && from < to)
      scene.showRange(scene.steps.at(from), scene.steps.at(to));
  }

  /**
   * @param {Scene} scene
   * @returns {string} The period of the averages, or nothing for every step.
   */
  show(scene) {
    const {steps, range} = this.scene = scene;
    const whole = -steps.first * steps.length;
    const spans =
        SPANS.filter((own) => spanLength(own) >= 4 * steps.length && spanLength(own) < whole);
    if (hasChanged(this, ...spans)) {
      element('spans').replaceChildren(...[...spans, 'all'].map((span) => {
        const onclick = () => view.go({span, from: null, to: null});
        return make(
            'button', {type: 'button', value: span, onclick}, span === 'all' ? 'All' : span);
      }));
    }
    element('spans').querySelectorAll('button').forEach(
        (own) => own.setAttribute('aria-pressed', String(own.value === view.text('span'))));
    setValue('from', scene.zone.inputText(steps.start(range.first)));
    setValue('to', scene.zone.inputText(steps.start(range.last)));
    const periods = periodsOf(scene).map(([value, words]) => [value, words]);
    // Places have no joint samples, and so no honest averages.
    const offered = view.list('place').length > 0 ? [] : periods;
    return setOptions('period', [['', 'Every step'], ...offered], view.text('period'));
  }
}
