// Times in a zone, and the steps of a model. All are milliseconds since the Unix epoch. A wall time
// is what a clock on the wall shows, counted as if that were UTC.

export const MINUTE = 60e3;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const MONTH = 30.436875 * DAY;

/** @param {number} time */
export const isoText = (time) => new Date(time).toISOString().replace('.000', '');

/**
 * A day that its month lacks becomes the last.
 * @param {number} wall
 * @param {number} months
 */
export function addMonths(wall, months) {
  const date = new Date(wall);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + months + 1, 0);
  return date.setUTCDate(Math.min(day, date.getUTCDate()));
}

export class Zone {
  /** @param {string} name Such as Europe/Paris or +08:00. One that the browser lacks is UTC. */
  constructor(name) {
    const [, sign, hours, minutes] = /^([+-])(\d\d):?(\d\d)?$/.exec(name) ?? [];
    this.offset =
        sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes ?? 0)) * MINUTE : 0;
    this.name = name;
    /** @type {?Intl.DateTimeFormat} */
    this.format = null;
    if (sign || name === 'UTC') return;
    const numeric = ['year', 'month', 'day', 'hour', 'minute', 'second'];
    const fields = Object.fromEntries(numeric.map((field) => [field, 'numeric']));
    try {
      this.format = new Intl.DateTimeFormat('en-GB', {...fields, hour12: false, timeZone: name});
    } catch {
      this.name = 'UTC';
    }
  }

  /** @param {number} time */
  wall(time) {
    if (!this.format) return time + this.offset;
    const whole = Math.floor(time / 1000) * 1000;
    const [day, month, year, hour, minute, second] =
        this.format.format(whole).split(/\D+/).map(Number);
    return Date.UTC(year, month - 1, day, hour % 24, minute, second) + time - whole;
  }

  /**
   * Of an hour that occurs twice this is the first, and of one that is skipped, the next.
   * @param {number} wall
   */
  instant(wall) {
    const [before, after] = [wall - DAY, wall + DAY].map((near) => wall - this.wall(near) + near);
    return this.wall(before) !== wall && this.wall(after) === wall ? after : before;
  }

  /**
   * As an input of type datetime-local has it.
   * @param {number} time
   */
  inputText(time) {
    return isoText(this.wall(time)).replace(/(:00)?Z$/, '');
  }

  /** @param {string} text Of such an input. */
  parse(text) {
    const wall = Date.parse(`${text}Z`);
    return Math.abs(wall) < 1e14 ? this.instant(wall) : null;
  }
}

// Numbers a model's steps, with the present as zero.
export class Steps {
  /** @param {import('./api.js').Model} model It must have readings. */
  constructor(model) {
    this.length = 1000 * model.step_seconds;
    this.months = model.step_months;
    this.zone = new Zone(model.time_zone);
    this.present = Date.parse(model.present_step ?? '');
    this.first = this.at(Date.parse(model.first_step ?? ''));
    this.lastRead = this.at(Date.parse(model.last_step ?? ''));
    // As far ahead as the server forecasts for a dashboard.
    this.farthest = Math.min(24, model.window_steps);
  }

  /** @param {number} step */
  start(step) {
    if (!this.months && this.length % DAY !== 0) return this.present + step * this.length;
    const wall = this.zone.wall(this.present);
    return this.zone.instant(
        this.months ? addMonths(wall, step * this.months) : wall + step * this.length);
  }

  /** @param {number} time */
  at(time) {
    const near = Math.round((time - this.present) / this.length);
    return this.start(near) > time ? near - 1 : near;
  }

  /** @param {number} step */
  clamp(step) {
    return Math.max(this.first, Math.min(this.farthest, step));
  }
}
