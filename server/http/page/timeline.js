// Moves the map through the range of the charts, by hand or by playing it.

import {control, element, on, setText} from './dom.js';
import {redraw} from './view.js';

const FRAME_MILLISECONDS = 300;
// A longer range is played with steps left out.
const MOST_FRAMES = 400;
const FEED_WORDS = new Map([
  ['live', ', live'],
  ['stopped', ', estimated without readings'],
  ['history', ', the end of its history'],
]);

export class Timeline {
  /** @param {() => boolean} isDrawn Whether the map shows the time that was last asked for. */
  constructor(isDrawn) {
    /** @type {?import('./scene.js').Scene} */
    this.scene = null;
    this.isDrawn = isDrawn;
    this.player = 0;
    on('play', 'click', () => this.player ? this.stop() : this.play());
    on('time', 'input', ({valueAsNumber}) => this.stopAt(valueAsNumber));
    on('live', 'click', () => this.stopAt(0));
  }

  play() {
    if (!this.scene) return;
    const {step, range, followsPresent} = this.scene;
    if (followsPresent || step < range.first || step >= range.last)
      this.scene.showStep(range.first);
    this.player = setInterval(() => this.advance(), FRAME_MILLISECONDS);
    redraw();
  }

  // A slow server slows the film, and is never sent a queue of frames.
  advance() {
    if (!this.scene || !this.isDrawn()) return;
    const {step, range} = this.scene;
    if (step >= range.last) return this.stop();
    const stride = Math.ceil((range.last - range.first) / MOST_FRAMES);
    this.scene.showStep(Math.min(step + stride, range.last));
  }

  stop() {
    clearInterval(this.player);
    this.player = 0;
    redraw();
  }

  /** @param {number} step */
  stopAt(step) {
    this.stop();
    this.scene?.showStep(step);
  }

  /** @param {import('./scene.js').Scene} scene */
  show(scene) {
    if (this.player && scene.model.name !== this.scene?.model.name) this.stop();
    const {step, range, model} = this.scene = scene;
    const time = `${scene.timeText(scene.time)} ${scene.zone.name}`;
    Object.assign(control('time'), {min: range.first, max: range.last, value: step});
    control('time').setAttribute('aria-valuetext', time);
    const kind = step > 0 ? ', a forecast' : step === 0 ? FEED_WORDS.get(model.feed) ?? '' : '';
    setText(element('when'), time + kind);
    setText(element('play'), this.player ? 'Pause' : 'Play');
    element('live').setAttribute('aria-pressed', String(scene.followsPresent));
  }
}
