// One sensor's estimate, band and readings over time.

import {begin, extent, mark, numberText, timeText} from './drawing.js';

/**
 * A few multiples of 1, 2 or 5 times a power of ten.
 * @param {number} low
 * @param {number} high
 */
function roundValues(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 3));
  const gap = power * ([5, 2].find((factor) => 3 * factor * power <= high - low) ?? 1);
  const first = Math.ceil(low / gap);
  return Array.from({length: Math.floor(high / gap) - first + 1}, (_, i) => (first + i) * gap);
}

/**
 * Moves each direction by whole turns to lie near the one before, so that the line does not jump.
 * @param {import('./api.js').Row[]} rows
 * @param {number} turn
 */
function unwrap(rows, turn) {
  const near = (/** @type {number} */ value, /** @type {number} */ other) =>
      value - turn * Math.round((value - other) / turn);
  let last = rows[0].mean;
  return rows.map((row) => {
    const mean = last = near(row.mean, last);
    const observed = row.observed === null ? null : near(row.observed, mean);
    const shift = mean - row.mean;
    return {...row, mean, observed, lower: row.lower + shift, upper: row.upper + shift};
  });
}

/**
 * Times are in epoch milliseconds.
 * @param {HTMLCanvasElement} canvas
 * @param {import('./api.js').Row[]} series
 * @param {number} lastReading
 * @param {number} cursor
 * @param {string} zone
 * @param {?number} turn The period, if the values are directions.
 */
export function drawChart(canvas, series, lastReading, cursor, zone, turn) {
  const pen = begin(canvas);
  if (series.length === 0) return;
  const rows = turn === null ? series : unwrap(series, turn);
  const [left, right, top, bottom] = [52, canvas.clientWidth - 8, 10, canvas.clientHeight - 24];
  const times = rows.map((row) => Date.parse(row.time));
  const [start, end] = extent(times);
  // A -999 would flatten all else, so a faulty reading is held at the edge.
  const [low, high] = extent(rows.flatMap(
      (row) => [row.lower, row.upper, row.fault ? row.mean : row.observed ?? row.mean]));
  const x = (/** @type {number} */ time) => left + (right - left) * (time - start) / (end - start);
  const y = (/** @type {number} */ value) =>
      bottom + (top - bottom) * Math.min(Math.max((value - low) / (high - low), 0), 1);

  pen.fillStyle = '#eef0f3';
  if (lastReading < end) pen.fillRect(x(lastReading), top, right - x(lastReading), bottom - top);
  pen.font = '12px system-ui, sans-serif';
  pen.textAlign = 'right';
  for (const value of roundValues(low, high)) {
    pen.fillStyle = '#d8dde4';
    pen.fillRect(left, y(value), right - left, 1);
    pen.fillStyle = '#505a68';
    pen.fillText(
        numberText(turn === null ? value : (value % turn + turn) % turn), left - 6, y(value) + 4);
  }
  pen.fillText(timeText(end, zone), right, bottom + 18);
  pen.textAlign = 'left';
  pen.fillText(timeText(start, zone), left, bottom + 18);

  pen.beginPath();
  rows.forEach((row, i) => pen.lineTo(x(times[i]), y(row.upper)));
  for (let i = rows.length - 1; i >= 0; --i) pen.lineTo(x(times[i]), y(rows[i].lower));
  pen.fillStyle = '#56b4e966';
  pen.fill();
  pen.beginPath();
  rows.forEach((row, i) => pen.lineTo(x(times[i]), y(row.mean)));
  pen.strokeStyle = '#0072b2';
  pen.lineWidth = 1.5;
  pen.stroke();
  rows.forEach((row, i) => {
    if (row.observed === null) return;
    mark(pen, x(times[i]), y(row.observed), row.fault ? 4 : 1.8, row.fault !== '');
    pen.fillStyle = row.fault ? '#d55e00' : '#1c2430';
    pen.fill();
  });
  pen.fillStyle = '#d55e00';
  pen.fillRect(x(cursor), top, 1, bottom - top);
}
