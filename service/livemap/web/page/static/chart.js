// Bars along time. Each is as high as its count for each unit of time, since widths differ.

import { svg } from "./dom.js";

export const HEIGHT = 100;

/** From an ISO time to its place among the bars, in percent. */
export function placer(bars) {
  const [first, last] = [Date.parse(bars[0].since), Date.parse(bars.at(-1).until)];
  return (time) => (100 * (Math.min(Math.max(Date.parse(time), first), last) - first)) / (last - first);
}

export const rate = ({ count, since, until }) => count / (Date.parse(until) - Date.parse(since));

/** `value` gives a bar's height, `describe` its tooltip, and `style` its class. */
export function drawBars(bars, value, describe, style = () => "") {
  const [place, highest] = [placer(bars), Math.max(...bars.map(value)) || 1];
  return bars.map((bar) => {
    const height = value(bar) && Math.max((HEIGHT * value(bar)) / highest, 3);
    const [x, width] = [place(bar.since), place(bar.until) - place(bar.since)];
    const box = { x, width: Math.max(width - 0.08, 0.05), y: HEIGHT - height, height };
    return svg("rect", { ...box, class: style(bar) }, svg("title", {}, describe(bar)));
  });
}

export const chart = (...children) =>
  svg("svg", { class: "bars", viewBox: `0 0 100 ${HEIGHT}`, preserveAspectRatio: "none" }, ...children);
