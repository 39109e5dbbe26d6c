// Lets an operator say that a span of a sensor's readings is wrong, and take that back.

import {messageOf} from './api.js';
import {themeColour} from './colours.js';
import {control, element, hasChanged, make, on, setOptions, setText} from './dom.js';
import {Resource} from './resource.js';
import {redraw} from './view.js';
import {countText, nameOf} from './words.js';

/**
 * @typedef {import('./api.js').Invalidation} Invalidation
 * @typedef {import('./app.js').Shown} Shown
 */

const ENDS = ['invalid-from', 'invalid-to'];

export class InvalidationForm {
  /** @param {() => void} onChanged */
  constructor(onChanged) {
    /** @type {?Shown} */
    this.shown = null;
    /** @type {Resource<Invalidation[]>} */
    this.spans = new Resource();
    this.onChanged = onChanged;
    this.changes = 0;
    this.open = false;
    /** @type {(?number)[]} Kept apart from the inputs, in which an autumn hour occurs twice. */
    this.ends = [null, null];
    on('invalidate', 'click', () => {
      this.open = !this.open;
      setText(element('outcome'), '');
      redraw();
    });
    ENDS.forEach((id, i) => on(id, 'input', ({value}) => {
                   this.ends[i] = this.shown?.scene.zone.parse(value) ?? null;
                   redraw();
                 }));
    on('invalidation', 'submit', (_, event) => {
      event.preventDefault();
      const [from, to] = this.ends;
      const [node, quantity, reason] =
          ['invalid-node', 'invalid-quantity', 'reason'].map((id) => control(id).value);
      // The server would take a missing end to mean for ever.
      if (from !== null && to !== null) this.send({node, quantity, from, to, reason, undo: false});
    });
  }

  /**
   * Takes the steps whose readings are drawn between two times.
   * @param {number} from
   * @param {number} to
   */
  select(from, to) {
    if (!this.shown) return;
    const {steps} = this.shown.scene;
    const first = steps.at(from - 1) + 1;
    if (first <= steps.at(to)) this.setEnds([steps.start(first), steps.start(steps.at(to))]);
    redraw();
  }

  /** @param {(?number)[]} ends */
  setEnds(ends) {
    this.ends = ends;
    ends.forEach((own, i) => {
      control(ENDS[i]).value = own === null ? '' : this.shown?.scene.zone.inputText(own) ?? '';
    });
  }

  /** @param {import('./api.js').Parameters} change */
  async send(change) {
    if (!this.shown) return;
    try {
      /** @type {{readings: number, training_started: boolean}[]} */
      const [done] = await this.shown.scene.call('invalidations', change, {method: 'POST'});
      const what = change.undo ? 'Let back in' : 'Left out';
      const training = done.training_started ? ' The model is learning again.' : '';
      setText(element('outcome'), `${what} ${countText(done.readings, 'reading')}.${training}`);
      this.setEnds([null, null]);
      ++this.changes;
      this.onChanged();
    } catch (error) {
      setText(element('outcome'), messageOf(error));
    }
  }

  /**
   * The spans that the chart of a quantity marks.
   * @param {string} quantity
   * @returns {import('./series_chart.js').Shade[]}
   */
  shades(quantity) {
    const half = (this.shown?.scene.steps.length ?? 0) / 2;
    const shades = (this.spans.value ?? [])
                       .filter((own) => own.quantity === '' || own.quantity === quantity)
                       .map((own) => ({
                              from: own.from ? Date.parse(own.from) - half : -Infinity,
                              to: own.to ? Date.parse(own.to) + half : Infinity,
                              colour: `${themeColour('alarm')}22`,
                            }));
    const [from, to] = this.ends;
    if (this.open && from !== null && to !== null)
      shades.push({from: from - half, to: to + half, colour: `${themeColour('accent')}40`});
    return shades;
  }

  /**
   * @param {Invalidation} span
   * @param {Shown} shown
   */
  itemOf(span, {scene, sensors}) {
    const {node, quantity, reason} = span;
    const [from, to] = [span.from, span.to].map((own) => own && scene.timeText(Date.parse(own)));
    const sensor = sensors.get(node);
    const whose = `${sensor ? nameOf(sensor) : node}${quantity ? `, ${quantity}` : ''}`;
    const text = `${whose}: invalid from ${from ?? 'the start'} ${to ? `to ${to}` : 'on'}` +
        (reason ? ` (${reason})` : '');
    const onclick = () => this.send({node, quantity, from: span.from, to: span.to, undo: true});
    return make(
        'li', {}, make('button', {type: 'button', onclick}, 'Undo'), make('span', {}, text));
  }

  /** @param {Shown} shown */
  show(shown) {
    const {scene, sensors, chosen: {node}} = this.shown = shown;
    // Another site could frame this page, and steer its user's clicks.
    const may = scene.settings.may_invalidate && node.length > 0 && window.top === window;
    this.open = this.open && may;
    if (hasChanged(this, scene.model.name, scene.zone.name)) this.setEnds([null, null]);
    element('invalidate').hidden = !may;
    element('invalidate').setAttribute('aria-expanded', String(this.open));
    element('invalidation').hidden = element('invalid-spans').hidden = !this.open;
    const names =
        node.map((id) => [id, nameOf(/** @type {import('./api.js').Sensor} */ (sensors.get(id)))]);
    setOptions('invalid-node', names, control('invalid-node').value);
    const quantities =
        [[scene.quantity.name, `Only ${scene.quantity.name}`], ['all', 'Every quantity']];
    element('invalid-quantity').hidden = scene.quantities.length < 2;
    setOptions('invalid-quantity', quantities, control('invalid-quantity').value);

    const spans = this.spans.want(
        [scene.model.name, node], [this.changes], scene.revision,
        async (options) => node.length > 0 ? scene.call('invalidations', {node}, options) : []);
    if (hasChanged(element('invalid-spans'), JSON.stringify(spans), scene.zone.name))
      element('invalid-spans')
          .replaceChildren(...(spans ?? []).map((own) => this.itemOf(own, shown)));
  }
}
