// Grafana's own code, between Prometheus' answer and a panel.

import {
  createDataFrame,
  fieldMatchers,
  getFieldDisplayName,
  standardTransformers,
  standardTransformersRegistry,
  textUtil,
  transformDataFrame,
} from "@grafana/data";
import { lastValueFrom } from "rxjs";
import { PrometheusAnnotationSupport } from "./package/dist/esm/annotations.mjs";
import { transformV2 } from "./package/dist/esm/result_transformer.mjs";

standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(standardTransformers))].map((transformation) => ({
    id: transformation.id,
    name: transformation.name,
    transformation,
  })),
);

/** Grafana's server gives a frame for each series, and one with no fields if there is none. */
function frames(targets, answers) {
  const data = targets.flatMap(({ refId }, index) => {
    const series = answers[index].map(([labels, value]) => [
      { name: "Time", type: "time", values: [0] },
      { name: "Value", type: "number", values: [value], labels },
    ]);
    return (series.length ? series : [[]]).map((fields) => createDataFrame({ refId, fields }));
  });
  return transformV2({ data }, { targets, app: "dashboard" }, {}).data;
}

/** The fields of each frame that the panel is given. */
export async function transformed({ targets, transformations, fieldConfig }, answers) {
  const all = await lastValueFrom(transformDataFrame(transformations, frames(targets, answers)));
  const overridden = (field, frame) =>
    (fieldConfig?.overrides ?? [])
      .filter(({ matcher }) => fieldMatchers.get(matcher.id).get(matcher.options)(field, frame, all))
      .flatMap(({ properties }) => properties.map(({ id, value }) => [id, value]));
  return all.map((frame) =>
    frame.fields.map((field) => ({
      name: field.name,
      heading: getFieldDisplayName(field, frame, all),
      values: [...field.values],
      config: Object.fromEntries(overridden(field, frame)),
    })),
  );
}

export async function annotations(annotation, answer) {
  const support = PrometheusAnnotationSupport();
  const prepared = support.prepareAnnotation(annotation);
  const events = await lastValueFrom(support.processEvents(prepared, frames([prepared.target], [answer])));
  return events.map(({ time, timeEnd, title, text }) => ({ time, timeEnd, title, text }));
}

/** What a Text panel in HTML mode puts on the page. */
export function html(content, variables) {
  const filled = content.replace(/\$\{(\w+)(:percentencode)?\}/g, (_, name, encoded) =>
    (encoded ? encodeURIComponent : textUtil.escapeHtml)(`${variables[name]}`),
  );
  return textUtil.sanitizeTextPanelContent(filled);
}
