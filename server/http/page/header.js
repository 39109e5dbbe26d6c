// The top of the page: the choice of model, how it is doing, and the token.

import {hasToken, setToken} from './api.js';
import {control, element, on, setOptions, setText} from './dom.js';
import {zonesOf} from './scene.js';
import {redraw, view} from './view.js';
import {countText, lengthText, numberText, unitText} from './words.js';

const dark = matchMedia('(prefers-color-scheme: dark)');

/** @param {() => void} onToken */
export function listenToHeader(onToken) {
  on('model', 'change', ({value}) => view.open(value));
  on('quantity', 'change', ({value}) => {
    // A limit and the ends of the colours are in the old quantity's unit.
    const layer = view.text('layer') === 'exceedance' ? null : view.text('layer');
    view.go({quantity: value, layer, limit: null, low: null, high: null});
  });
  on('zone', 'change', ({value}) => view.go({zone: value}));
  on('theme', 'change', ({value}) => view.go({theme: value}));
  dark.addEventListener('change', redraw);
  on('sign-in', 'click', askForToken);
  on('login', 'submit', (form, event) => {
    event.preventDefault();
    setToken(control('token').value);
    control('token').value = '';
    form.hidden = true;
    onToken();
  });
}

export function askForToken() {
  if (!element('login').hidden) return;
  element('login').hidden = false;
  element('token').focus();
}

export function showTheme() {
  const chosen = ['light', 'dark'].find((own) => own === view.text('theme'));
  control('theme').value = chosen ?? '';
  document.documentElement.dataset.theme = chosen ?? (dark.matches ? 'dark' : 'light');
  element('sign-in').hidden = !hasToken();
}

/** @param {import('./scene.js').Scene} scene */
function factsOf(scene) {
  const {model, quantity} = scene;
  const facts = [];
  if (model.feed === 'live' && model.solved_seconds_ago !== null) {
    const age = `Solved ${lengthText(1000 * model.solved_seconds_ago)} ago`;
    facts.push(model.solved_revision === model.data_revision ? 'Up to date' : age);
  }
  facts.push(`Last reading ${
      scene.timeText(1000 * Math.floor(Date.parse(model.last_reading ?? '') / 1000))}`);
  facts.push(`Version ${model.version}${model.pinned ? ' (pinned)' : ''}`);
  if (quantity.rmse !== null) {
    const percent = Math.round(100 * (quantity.coverage ?? 0));
    const miss = numberText(quantity.rmse, quantity.rmse / 10) + unitText(quantity);
    facts.push(`In tests it missed by about ${miss}, and ${percent}% lay in the band`);
  }
  if (model.unknown_sensors > 0)
    facts.push(`Readings from ${countText(model.unknown_sensors, 'unknown sensor')} were refused`);
  if (model.training)
    facts.push('Learning');
  else if (model.training_error)
    facts.push(`The last training failed: ${model.training_error}`);
  return facts.join(' · ');
}

/** @param {?import('./scene.js').Scene} scene Null if there is nothing to show. */
export function showHeader(scene) {
  const names = scene?.quantities.map(({name}) => [name]) ?? [];
  const zones = scene ? zonesOf(scene.model).map((name) => [name]) : [];
  setOptions('quantity', names, scene?.quantity.name ?? '');
  setOptions('zone', zones, scene?.zone.name ?? '');
  element('quantity').hidden = names.length < 2;
  element('zone').hidden = zones.length < 2;
  setText(element('facts'), scene ? factsOf(scene) : '');

  const stopped = scene?.model.feed === 'stopped';
  element('banner').hidden = !stopped;
  // The tab says it too, for a page that is left open behind others.
  document.title = [stopped && 'Stopped', scene?.model.name, 'stdgmrf'].filter(Boolean).join(' · ');
  if (!scene || !stopped) return;
  const last = scene.steps.start(scene.steps.lastRead);
  const silence = lengthText(scene.steps.present - last);
  setText(
      element('banner'),
      `The readings have stopped: there have been none for ${silence}, since ${
          scene.timeText(last)}. ` +
          'What you see is estimated from the last ones, and grows less sure.');
}
