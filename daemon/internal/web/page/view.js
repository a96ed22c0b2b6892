// One shape for what differs between a host on its own, a coordinator, a fleet's node and the demo.

const CHANNEL_COLOURS = 6;

// A channel keeps the colour that it was first seen with.
const colours = new Map();

function colourOf(channel) {
  if (!colours.has(channel)) colours.set(channel, `channel-${colours.size % CHANNEL_COLOURS}`);
  return colours.get(channel);
}

/** Returns what a node hears. What it heard before it stopped sensing must not pass for that. */
export const heardBy = (node) => (node?.sensing && node.device === "running" && node.channels) || [];

/** Returns [kind, share of the time listened] by the node that heard most of each kind, the busiest first. */
function airTime(hearings) {
  const shares = new Map();
  for (const { counters } of hearings) {
    for (const [kind, seconds] of Object.entries(counters?.air_seconds ?? {})) {
      if (seconds > 0) shares.set(kind, Math.max(shares.get(kind) ?? 0, seconds / Math.max(seconds, counters.listened_seconds)));
    }
  }
  return [...shares].sort(([, a], [, b]) => b - a);
}

/** Gives a channel the one state that all of the page shows: occupied if the zone, a node or a Grant says so. */
function judged(channel, nodes, zone) {
  const hears = (node) => heardBy(node).some((c) => c.name === channel.name && c.occupied);
  const told = ({ grant }) => grant?.channel === channel.name && grant.shared && !grant.sounding;
  const heard_by = [...new Set([...(channel.heard_by ?? []), ...nodes.filter(hears).map((node) => node.name)])];
  const own = nodes.flatMap(heardBy).filter((c) => c.name === channel.name);
  const kind = [channel, ...own].map((c) => c.kind).find((name) => name && name !== "unknown");
  return { ...channel, heard_by, kind, airTime: airTime(own), occupied: channel.occupied || heard_by.length > 0 || (!zone && nodes.some(told)) };
}

/** Returns a status, with the widest view of the zone that its process has. */
export function viewOf(status) {
  const { zone } = status;
  const nodes = status.nodes ?? [];
  const own = new Set(nodes.map((node) => node.name));
  const radios = [...nodes, ...(zone?.members ?? []).filter((member) => !own.has(member.name))];
  const transmitters = radios.filter((radio) => radio.role === "transmitter");
  const channels = (zone ? (zone.channels ?? []) : heardBy(nodes[0])).map((channel) => judged(channel, nodes, zone));
  channels.forEach((channel) => colourOf(channel.name));
  return {
    ...status,
    nodes,
    radios,
    channels,
    colourOf,
    links: zone ? zoneLinks(zone, transmitters) : transmitters.map(ownLink),
    protected: zone?.protected ?? [],
    lacks: zone?.lacks ?? nodes.find((node) => node.lacks)?.lacks,
    primaries: status.primaries ?? [],
    hearingEstimated: radios.some((radio) => radio.estimated),
    marginEstimated: transmitters.some((radio) => radio.estimated),
    measurementEstimated: radios.some((radio) => radio.role === "monitor" && radio.estimated),
  };
}

function zoneLinks(zone, transmitters) {
  const byLink = new Map(transmitters.map((radio) => [radio.link, radio]));
  return (zone.links ?? []).map((link) => {
    const radio = byLink.get(link.name);
    // A radio of our own knows better than its Grant whether it is on air.
    const heldBack = link.transmitting && radio?.silence;
    return { ...link, estimated: radio?.estimated, ...(heldBack && { transmitting: false, reason: radio.silence }) };
  });
}

const ownLink = (node) => ({
  name: node.link ?? node.name,
  channel: node.grant?.channel,
  transmitting: node.transmitting,
  power_dbm: node.power_dbm,
  rate_bps: node.rate_bps,
  net_rate_bps: node.net_rate_bps,
  reason: node.silence ?? node.grant?.reason,
  estimated: node.estimated,
});
