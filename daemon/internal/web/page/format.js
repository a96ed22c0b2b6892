// How quantities are written.

const BOLTZMANN = 1.380649e-23;

/** Writes a number with a true minus sign, and never as −0. */
export const fixed = (x, places) => (Number(x.toFixed(places)) + 0).toFixed(places).replace("-", "−");

export const dBm = (power) => `${fixed(power, 1)} dBm`;
// A good plan leaves a margin of hundredths, whose sign matters.
export const dB = (ratio) => `${fixed(ratio, Math.abs(ratio) < 1 ? 2 : 1)} dB`;
export const megahertz = (hertz) => `${Number((hertz / 1e6).toFixed(3))} MHz`;
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const rate = (bps) => (bps > 0 && bps < 1e6 ? `${fixed(bps / 1e3, 0)} kbit/s` : `${fixed(bps / 1e6, 1)} Mbit/s`);

export function kelvin(temperature) {
  const prefixes = ["", "k", "M", "G", "T", "P", "E"];
  const rounded = Number(temperature.toPrecision(3));
  const step = Math.min(Math.max(Math.floor(Math.log10(rounded) / 3), 0), prefixes.length - 1);
  return `${Number((rounded / 1000 ** step).toPrecision(3))} ${prefixes[step]}K`;
}

/** Returns a temperature's power in a bandwidth, P = k·T·B. */
export const milliwatts = (temperature, hertz) => BOLTZMANN * temperature * hertz * 1000;

/** Writes a temperature, with its power beside it if that is known. */
export const level = (temperature, hertz) =>
  temperature > 0 && hertz > 0 ? `${kelvin(temperature)} (${dBm(10 * Math.log10(milliwatts(temperature, hertz)))})` : kelvin(temperature);

// An idle access point's duty is under 1%.
export const percent = (share) => `${share < 0.1 ? Number(Math.max(100 * share, 0.01).toPrecision(2)) : fixed(100 * share, 0)}%`;

const kinds = { wifi: "Wi-Fi", bluetooth: "Bluetooth", microwave: "microwave oven" };

export const kindName = (kind) => kinds[kind] ?? kind;

const SHOWN_NAMES = 3;

export const names = (all) =>
  all.length > SHOWN_NAMES ? `${all.slice(0, SHOWN_NAMES - 1).join(", ")} and ${all.length - SHOWN_NAMES + 1} more` : all.join(", ");

export function duration(seconds) {
  if (seconds < 1e-3) return `${fixed(seconds * 1e6, 0)} µs`;
  if (seconds < 1) return `${fixed(seconds * 1e3, 1)} ms`;
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours === 0) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}
