// Bars along time, with the chosen periods and the changes marked.

import { html, svg } from "./dom.js";

const HEIGHT = 100;
const THINNEST_SHADE = 0.4;

/** From an ISO time to its place among the bars, in percent. */
export function placer(bars) {
  const [first, last] = [Date.parse(bars[0].since), Date.parse(bars.at(-1).until)];
  return (time) => (100 * (Math.min(Math.max(Date.parse(time), first), last) - first)) / (last - first);
}

export const overlap = (one, other) =>
  Boolean(one && other) && Date.parse(one.since) < Date.parse(other.until) && Date.parse(other.since) < Date.parse(one.until);

export function drawBars({ bars, period, other }) {
  const [place, highest] = [placer(bars), Math.max(...bars.map(({ value }) => value)) || 1];
  const shade = (span, style) => {
    const width = Math.max(place(span.until) - place(span.since), THINNEST_SHADE);
    const x = Math.min(place(span.since), 100 - width);
    return svg("rect", { class: `shade ${style}`, x, width, y: 0, height: HEIGHT });
  };
  const draw = (bar) => {
    const height = bar.value && Math.max((HEIGHT * bar.value) / highest, 3);
    const [x, width] = [place(bar.since), place(bar.until) - place(bar.since)];
    const style = !period || overlap(period, bar) ? null : overlap(other, bar) ? "other" : "outside";
    const box = { x, width: Math.max(width - 0.08, 0.05), y: HEIGHT - height, height };
    return svg("rect", { ...box, class: style }, svg("title", {}, bar.text));
  };
  return [other && shade(other, "other"), period && shade(period, ""), ...bars.map(draw)].filter(Boolean);
}

/** `top` is the value of the highest bar, in words. */
export function drawChart(chart) {
  const { bars, top, changes, style = "" } = chart;
  const mark = ({ at, tone }) => svg("path", { class: "change", "data-tone": tone, d: `M${placer(bars)(at)} 0v${HEIGHT}` });
  const frame = { class: `bars ${style}`, viewBox: `0 0 100 ${HEIGHT}`, preserveAspectRatio: "none" };
  const ends = (style, ...texts) => html("p", { class: style }, texts.map((text) => html("small", {}, text)));
  return html(
    "figure",
    {},
    ends("scale", top, "0"),
    svg("svg", { ...frame, role: "img", "aria-label": `Up to ${top}` }, drawBars(chart), changes.map(mark)),
    ends("ends", bars[0].shown[0], bars.at(-1).shown[1]),
  );
}
