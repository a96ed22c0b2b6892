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

/** Writes a temperature as its power in a bandwidth, P = k·T·B. */
export const asPower = (temperature, hertz) => dBm(10 * Math.log10(BOLTZMANN * temperature * hertz * 1000));

export function duration(seconds) {
  if (seconds < 1e-3) return `${fixed(seconds * 1e6, 0)} µs`;
  if (seconds < 1) return `${fixed(seconds * 1e3, 1)} ms`;
  if (seconds < 60) return `${Math.floor(seconds)} s`;
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours === 0) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}
