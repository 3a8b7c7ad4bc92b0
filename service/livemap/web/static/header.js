// The figures, the state of the service, and the notices above the map.

import { byId, html, update } from "./dom.js";

export function showFigures({ name, terms, figures }) {
  document.title = `${name} · ${terms.title}`;
  byId("title").textContent = terms.title;
  byId("name").textContent = name;
  const figure = ({ label, value, note, meaning }) =>
    html(
      "div",
      { title: meaning },
      html("dt", {}, label),
      html("dd", {}, html("b", {}, value), html("small", {}, note)),
    );
  update(byId("figures"), figures.map(figure));
}

export function showState({ kind, label, note }, cautions) {
  document.body.dataset.state = kind;
  update(byId("state"), [new Text(label)]);
  update(byId("notices"), [
    ...(note ? [html("p", { class: kind }, note)] : []),
    ...cautions.map((caution) => html("p", {}, caution)),
  ]);
}
