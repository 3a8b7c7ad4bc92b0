// The figures, the state of the service, and the notices above the map.

import { byId, html, update } from "./dom.js";

export function showFigures({ name, terms, figures }) {
  document.title = `${name} · ${terms.title}`;
  byId("title").textContent = terms.title;
  byId("name").textContent = name;
  const figure = ({ label, value, note, meaning, style }) =>
    html(
      "div",
      { title: meaning, class: style },
      html("dt", {}, label),
      html("dd", {}, html("b", {}, value), html("small", {}, note)),
    );
  const isMinor = ({ style }) => style.includes("minor");
  update(byId("major"), figures.filter((each) => !isMinor(each)).map(figure));
  update(byId("minor"), figures.filter(isMinor).map(figure));
}

export function showState({ kind, label, note }, cautions) {
  document.body.dataset.state = kind;
  update(byId("state"), [new Text(label)]);
  update(byId("notices"), [
    ...(note ? [html("p", { class: kind }, note)] : []),
    ...cautions.map((caution) => html("p", {}, caution)),
  ]);
}
