// The figures, the state of the service, and the notices above the map.

import { hrefOf } from "./address.js";
import { byId, html, say, update } from "./dom.js";

export function showFigures({ name, dates, note, terms, figures }) {
  document.title = `${name} · ${terms.title}`;
  say("title", terms.title);
  say("name", name);
  say("dates", dates);
  say("note", note).hidden = !note;
  const figure = ({ label, value, note, meaning, style, go }) =>
    html(
      "div",
      { title: meaning, class: style },
      html("dt", {}, label),
      html("dd", {}, html(go ? "a" : "span", { href: go && hrefOf(go) }, html("b", {}, value)), html("small", {}, note)),
    );
  const isMinor = ({ style }) => style.includes("minor");
  update(byId("major"), figures.filter((each) => !isMinor(each)).map(figure));
  update(byId("minor"), figures.filter(isMinor).map(figure));
}

export function showState({ kind, label, detail = "", note = "", progress = null }, warnings) {
  document.body.dataset.state = kind;
  say("state", label);
  say("state-detail", detail).title = detail;
  Object.assign(byId("progress"), { hidden: progress === null, value: progress ?? 0 });
  update(byId("notices"), [
    ...(note ? [html("p", { class: kind }, note)] : []),
    ...warnings.map((warning) => html("p", {}, warning)),
  ]);
}

/** `why` is a heading and a sentence, or null if there is a map. */
export function showEmpty(why) {
  byId("empty").hidden = !why;
  say("empty-heading", why?.[0] ?? "");
  say("why-empty", why?.[1] ?? "");
}
