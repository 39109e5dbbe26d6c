// What the map and the chart share.

/**
 * Clears a canvas, at the screen's own resolution.
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
export function begin(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

/**
 * Never empty, so that it can be divided by.
 * @param {number[]} values
 * @returns {[number, number]}
 */
export function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity);
  const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  return high > low ? [low, high] : [low - 0.5, high + 0.5];
}

/**
 * Starts a path: a disc, or a triangle for a faulty reading.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 * @param {boolean} faulty
 */
export function mark(pen, x, y, radius, faulty = false) {
  pen.beginPath();
  if (!faulty) return pen.arc(x, y, radius, 0, 2 * Math.PI);
  for (const [dx, dy] of [[0, -1.5], [1.3, 0.9], [-1.3, 0.9]])
    pen.lineTo(x + dx * radius, y + dy * radius);
  pen.closePath();
}

/** @param {number} value */
export function numberText(value) {
  return String(Number(Math.abs(value) >= 100 ? value.toFixed(1) : value.toPrecision(3)));
}

/**
 * What the zone's clocks show.
 * @param {number} time In epoch milliseconds.
 * @param {string} zone A name such as Europe/Paris, or an offset such as +08:00.
 */
export function timeText(time, zone) {
  // Older browsers take no offset as a zone.
  const offset = /^[+-]/.test(zone) ? -Date.parse(`1970-01-01T00:00${zone}`) : null;
  // Swedish writes dates and times as ISO 8601 does.
  return new Date(time + (offset ?? 0))
      .toLocaleString('sv-SE', {timeZone: offset === null ? zone : 'UTC'})
      .replace(/:00$/, '');
}
