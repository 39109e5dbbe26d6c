// Puts the ticks of a time axis on round times of a zone's clock and calendar.

import {addMonths, DAY, HOUR, isoText, MINUTE, MONTH} from './clock.js';

const LENGTHS = [
  [1000, 1, 2, 5, 15, 30],
  [MINUTE, 1, 2, 5, 15, 30],
  [HOUR, 1, 2, 3, 6, 12],
  [DAY, 1, 2, 3, 7, 14],
  [MONTH, 1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 12000],
].flatMap(([unit, ...counts]) => counts.map((count) => count * unit));
const MONTH_NAMES = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const A_MONDAY = 4 * DAY;

/**
 * What a tick says, and what it shares with the ticks around it.
 * @param {number} wall
 * @param {number} length From tick to tick.
 */
function labelOf(wall, length) {
  const date = new Date(wall);
  const [year, month] = [String(date.getUTCFullYear()), MONTH_NAMES[date.getUTCMonth()]];
  if (length >= 12 * MONTH) return [year, ''];
  if (length >= MONTH) return [month, year];
  const day = `${date.getUTCDate()} ${month}`;
  if (length >= DAY) return [day, year];
  return [isoText(wall).slice(11, length < MINUTE ? 19 : 16), `${day} ${year}`];
}

/**
 * @param {number} from
 * @param {number} to
 * @param {number} most How many ticks there is room for.
 * @param {import('./clock.js').Zone} zone
 * @param {number} shortest The model's step, below which ticks would mean nothing.
 * @returns {{value: number, lines: string[]}[]}
 */
export function timeTicks(from, to, most, zone, shortest) {
  const least = Math.max((to - from) / most, 0.99 * shortest);
  const length = LENGTHS.find((own) => own >= least) ?? LENGTHS[LENGTHS.length - 1];
  const months = length >= MONTH ? Math.round(length / MONTH) : 0;
  const start = new Date(zone.wall(from));
  const month = 12 * start.getUTCFullYear() + start.getUTCMonth();
  let wall = months ? addMonths(0, month - month % months - 12 * 1970) :
                      Math.floor((start.getTime() - A_MONDAY) / length) * length + A_MONDAY;
  const ticks = [];
  for (let shared = ''; wall <= zone.wall(to);
       wall = months ? addMonths(wall, months) : wall + length) {
    const value = zone.instant(wall);
    // The clocks skip an hour in spring.
    if (value < from || (length < DAY && zone.wall(value) !== wall)) continue;
    const [own, context] = labelOf(wall, length);
    ticks.push({value, lines: [own, context === shared ? '' : context]});
    shared = context;
  }
  return ticks;
}
