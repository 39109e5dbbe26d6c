// Finds and fills the page's elements. Users' text only ever becomes text, never markup.

export const element = (/** @type {string} */ id) =>
    /** @type {HTMLElement} */ (document.getElementById(id));
export const control = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (element(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node|string)[]} children
 */
export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} colour */
export function swatch(colour) {
  const made = make('span', {className: 'swatch'});
  made.style.background = colour;
  return made;
}

/**
 * Leaves the same text alone, or a screen reader would say it again.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * Leaves alone what the user is typing.
 * @param {string} id
 * @param {string|number} value
 */
export function setValue(id, value) {
  if (document.activeElement !== control(id)) control(id).value = String(value);
}

/** @type {WeakMap<object, unknown[]>} */
const drawnFrom = new WeakMap();

/**
 * Whether `target` was last drawn from other inputs than these. They are compared by identity.
 * @param {object} target
 * @param {unknown[]} inputs
 */
export function hasChanged(target, ...inputs) {
  const before = drawnFrom.get(target);
  drawnFrom.set(target, inputs);
  return before?.length !== inputs.length || inputs.some((own, i) => !Object.is(own, before[i]));
}

/**
 * @param {string} id
 * @param {string[][]} options Each is a value and its words.
 * @param {string} chosen
 */
export function setOptions(id, options, chosen) {
  const select = control(id);
  if (hasChanged(select, ...options.flat()))
    select.replaceChildren(...options.map(([value, words]) => new Option(words ?? value, value)));
  select.value = options.some(([value]) => value === chosen) ? chosen : options[0]?.[0] ?? '';
  return select.value;
}

/**
 * @param {string} id
 * @param {string} type
 * @param {(target: HTMLInputElement, event: Event) => void} listener
 */
export function on(id, type, listener) {
  element(id).addEventListener(type, (event) => listener(control(id), event));
}
