// Hands rows to the user as a CSV file.

import {make} from './dom.js';

/** @param {unknown} value */
function cellText(value) {
  if (typeof value !== 'string') return String(value ?? '');
  // A spreadsheet would run such text as a formula.
  const safe = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(safe) ? `"${safe.replace(/"/g, '""')}"` : safe;
}

/**
 * It has every column that any row has.
 * @param {string} name
 * @param {Record<string, unknown>[]} rows
 */
export function downloadCsv(name, rows) {
  /** @type {Set<string>} */
  const found = new Set();
  for (const row of rows) Object.keys(row).forEach((column) => found.add(column));
  const columns = [...found];
  const lines = [columns, ...rows.map((row) => columns.map((column) => cellText(row[column])))];
  const file = new Blob(lines.map((cells) => `${cells.join(',')}\n`), {type: 'text/csv'});
  const href = URL.createObjectURL(file);
  make('a', {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}
