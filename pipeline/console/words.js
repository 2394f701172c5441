// Numbers and times, for people. Times are in the browser's zone.

export const STATES = { certified: "Certified", refuted: "Refuted", unverified: "Unverified", waiting: "Waiting for its verdict" };

const LOCALE = "en-GB";
const NUMBER = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const SECOND = new Intl.DateTimeFormat(LOCALE, { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", second: "2-digit" });
const MINUTE = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium", timeStyle: "short" });

/** @param {number} number */
export const whole = (number) => NUMBER.format(number);

/** @param {number} number @param {string} noun */
export const counted = (number, noun) => `${whole(number)} ${noun}${Math.round(number) === 1 ? "" : "s"}`;

/** Rounding never makes all or none of it. @param {number} share */
export const percent = (share) => (share > 0 && share < 0.005 ? "under 1%" : share < 1 && share >= 0.995 ? "over 99%" : `${Math.round(100 * share)}%`);

/** Nothing that is weighed is certain. @param {number} chance */
export const likely = (chance) => `${percent(Math.max(0.001, Math.min(0.999, chance)))} likely`;

/** @param {number | string} time */
export const moment = (time) => SECOND.format(new Date(time));

/** @param {number | string} from @param {number | string} to */
export const span = (from, to) => MINUTE.formatRange(new Date(from), new Date(to));

/** @param {number} metres */
export const distance = (metres) => (metres < 1000 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(1))} km`);

/** @param {string} code */
export const sentence = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
