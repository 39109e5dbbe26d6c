// What the user has chosen to see. It lives in the URL, so that a link or a reload shows the same.

import {queryOf} from './api.js';

// Browsers ignore a page that rewrites its address too often.
const WRITE_MILLISECONDS = 350;

let current = new URLSearchParams(location.search);
let [listener, scheduled, writer] = [() => {}, false, 0];

/** @param {() => void} own Draws the page. */
export function onChange(own) {
  listener = own;
}

/** Has the page drawn once, however often this is called meanwhile. */
export function redraw() {
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    listener();
  });
}

/** @param {'pushState'|'replaceState'} how */
function write(how) {
  clearTimeout(writer);
  writer = 0;
  history[how](null, '', `?${String(current).replace(/%2C/g, ',').replace(/%3A/g, ':')}`);
}

/** @param {import('./api.js').Parameters} changes */
function apply(changes) {
  for (const name of Object.keys(changes)) current.delete(name);
  queryOf(changes).forEach((value, name) => value === '' || current.append(name, value));
  redraw();
}

export const view = {
  text: (/** @type {string} */ name) => current.get(name) ?? '',
  list: (/** @type {string} */ name) => [...new Set(current.getAll(name))],

  /** @param {string} name */
  number(name) {
    const number = parseFloat(this.text(name));
    return Number.isFinite(number) ? number : null;
  },

  /** @param {string} name */
  time(name) {
    const time = Date.parse(this.text(name));
    return Math.abs(time) < 1e14 ? time : null;
  },

  /**
   * For a choice that the Back button undoes. An empty value is the default.
   * @param {import('./api.js').Parameters} changes
   */
  go(changes) {
    if (writer) write('replaceState');
    apply(changes);
    write('pushState');
  },

  /**
   * For a small move, such as a drag or a key.
   * @param {import('./api.js').Parameters} changes
   */
  adjust(changes) {
    apply(changes);
    if (!writer) writer = setTimeout(() => write('replaceState'), WRITE_MILLISECONDS);
  },

  /** @param {string} model Of which nothing is chosen yet. */
  open(model) {
    const names = [...new Set(String(current).split('&').map((part) => part.split('=')[0]))];
    const own = names.filter((name) => name !== 'theme' && name !== 'streets');
    this.go({...Object.fromEntries(own.map((name) => [name, null])), model});
  },
};

addEventListener('popstate', () => {
  clearTimeout(writer);
  [current, writer] = [new URLSearchParams(location.search), 0];
  redraw();
});
