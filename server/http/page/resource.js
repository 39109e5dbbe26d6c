// Keeps one answer of the server's up to date, without ever queueing requests.

import {messageOf} from './api.js';
import {redraw} from './view.js';

// New readings are fetched for at most a fifth of the time, however fast they come.
const REST_PER_LOAD = 4;
const RETRY_MILLISECONDS = 3000;

/** @template T */
export class Resource {
  constructor() {
    /** @type {?T} */
    this.value = null;
    this.error = '';
    // Whether the value is of the detail that was last wanted.
    this.settled = false;
    this.subject = '';
    this.loaded = {detail: '', revision: '', restUntil: 0};
    /** @type {?AbortController} */
    this.request = null;
  }

  /**
   * Gives what there is so far, and has the page redrawn when there is more.
   * @param {unknown[]} subject When this changes, the old value is of no use.
   * @param {unknown[]} detail When this does, the old value stands in until the new one comes.
   * @param {string} revision When only this does, there is no hurry.
   * @param {(options: RequestInit) => Promise<T>} load
   */
  want(subject, detail, revision, load) {
    if (this.subject !== JSON.stringify(subject)) {
      this.request?.abort();
      Object.assign(this, new Resource(), {subject: JSON.stringify(subject)});
    }
    const wanted = {detail: JSON.stringify(detail), revision};
    this.settled = wanted.detail === this.loaded.detail;
    const outdated = this.error !== '' || revision !== this.loaded.revision;
    const due = !this.settled || (outdated && performance.now() >= this.loaded.restUntil);
    if (due && !this.request) this.fetch(wanted, load);
    return this.value;
  }

  /**
   * @param {{detail: string, revision: string}} wanted
   * @param {(options: RequestInit) => Promise<T>} load
   */
  async fetch(wanted, load) {
    const request = this.request = new AbortController();
    const start = performance.now();
    const outcome = await load({signal: request.signal})
                        .then((value) => ({value, error: ''}))
                        .catch((error) => ({value: null, error: messageOf(error)}));
    if (request.signal.aborted) return;
    // A failed refresh leaves what was right a moment ago. Another time's value would mislead.
    if (!outcome.error || wanted.detail !== this.loaded.detail) this.value = outcome.value;
    const end = performance.now();
    const rest = outcome.error ? RETRY_MILLISECONDS : REST_PER_LOAD * (end - start);
    const restUntil = end + rest;
    [this.error, this.loaded, this.request] = [outcome.error, {...wanted, restUntil}, null];
    redraw();
  }
}
