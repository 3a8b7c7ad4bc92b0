// Bars along time, with the chosen periods and the changes marked.

import { html, svg } from "./dom.js";

const HEIGHT = 100;
const THINNEST_SHADE = 0.4;
const STEPS = { ArrowLeft: -1, ArrowRight: 1 };
let pointed = null; // The beginning of the bar whose value every chart spells out.
let changed = () => {};

export function onPoint(callback) {
  changed = callback;
}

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
    const box = { "data-since": bar.since, x, width: Math.max(width - 0.08, 0.05), y: HEIGHT - height, height };
    return svg("rect", { ...box, class: style }, svg("title", {}, bar.text));
  };
  return [other && shade(other, "other"), period && shade(period, ""), ...bars.map(draw)].filter(Boolean);
}

/** `top` is the value of the highest bar, in words. */
export function drawChart(chart) {
  const { bars, top, changes, style = "" } = chart;
  const [place, read] = [placer(bars), bars.find((bar) => bar.since === pointed)];
  const mark = (x, attributes) => svg("path", { ...attributes, d: `M${x} 0v${HEIGHT}` });
  const marks = changes.map(({ at, tone }) => mark(place(at), { class: "change", "data-tone": tone }));
  if (read) marks.push(mark((place(read.since) + place(read.until)) / 2, { class: "pointed" }));
  const frame = { class: `bars ${style}`, viewBox: `0 0 100 ${HEIGHT}`, preserveAspectRatio: "none" };
  const ends = (style, ...texts) => html("p", { class: style }, texts.map((text) => html("small", {}, text)));
  return html(
    "figure",
    {},
    ends("scale", top, "0"),
    svg("svg", { ...frame, role: "img", tabindex: 0, "aria-label": `Up to ${top}` }, drawBars(chart), marks),
    ends("ends", bars[0].shown[0], bars.at(-1).shown[1]),
    html("figcaption", { "aria-live": "polite" }, read && html("small", {}, read.text)),
  );
}

const chartOf = (target) => target.closest?.("figure .bars");
const barsIn = (chart) => [...(chart?.querySelectorAll("[data-since]") ?? [])];

/** The index of the bar under the pointer, or of the nearest. */
export function indexAt(chart, { clientX }) {
  const { left, width } = chart.getBoundingClientRect();
  const at = (100 * (clientX - left)) / width;
  return barsIn(chart).findLastIndex((bar, index) => !index || bar.x.baseVal.value <= at);
}

function point(bar) {
  pointed = bar.dataset.since;
  changed();
}

addEventListener("click", (event) => {
  const chart = chartOf(event.target);
  if (chart) point(barsIn(chart)[indexAt(chart, event)]);
});

addEventListener("keydown", (event) => {
  const bars = barsIn(chartOf(event.target));
  if (!bars.length || !(event.key in STEPS) || event.altKey) return;
  const place = bars.findIndex((bar) => bar.dataset.since === pointed);
  point(place < 0 ? bars.at(-1) : (bars[place + STEPS[event.key]] ?? bars[place]));
});
