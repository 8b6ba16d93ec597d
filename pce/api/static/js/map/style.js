// How places and lines look. The colours are those of the style sheet's theme.

import { LEVELS } from "./levels.js";

export function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const value = (name) => style.getPropertyValue(`--${name}`).trim();
  const names = ["text", "muted", "surface", "accent", "on-accent", "sea", "land", "border", "idle", "router", "font"];
  const palette = Object.fromEntries(names.map((name) => [name, value(name)]));
  return {
    ...palette,
    warning: value("warning"),
    bad: value("bad"),
    levels: LEVELS.map((_, level) => value(`level-${level}`)),
  };
}

/** Cytoscape scales everything with the zoom. Dividing by it keeps a router `dot` pixels wide. */
export function styleSheet(palette, zoom, dot) {
  const px = (pixels) => pixels / zoom;
  const weight = Math.min(1, Math.max(0.55, dot / 10));
  const stroke = (pixels, colour) => {
    const width = px(pixels);
    return {
      width,
      "line-color": colour,
      "mid-target-arrow-color": colour,
      "mid-source-arrow-color": colour,
      // Cytoscape's arrows have a least size of their own, which this undoes.
      "arrow-scale": px(10 + 5 * pixels) / Math.max((13.37 * width) ** 0.9, 29),
    };
  };
  const size = (pixels) => ({ width: px(pixels), height: px(pixels) });
  const halo = (pixels) => ({
    "underlay-color": palette.accent,
    "underlay-opacity": 0.3,
    "underlay-padding": px(pixels),
  });
  const rules = [
    ["core", { "active-bg-opacity": 0, "outside-texture-bg-opacity": 0 }],
    ["node, edge", { "overlay-opacity": 0, "overlay-padding": 0 }],
    ["node", { ...size(dot), "background-color": palette.router }],
    ["node", { "border-color": palette.surface, "border-width": px(dot / 7), "underlay-shape": "ellipse" }],
    ["node.area", { ...size(1.35 * dot + 1.5), shape: "round-rectangle", "corner-radius": `${px(dot / 3)}` }],
    [
      "node.area",
      { "border-color": palette.router, "border-width": px(dot > 6 ? 1.2 : 0.7), "background-color": palette.surface },
    ],
    ["node.unlocated", { ...size(0.8 * dot), "background-color": palette.surface, "border-color": palette.router }],
    ["edge", { "curve-style": "straight", "source-endpoint": "inside-to-node", "target-endpoint": "inside-to-node" }],
    ["edge", { ...stroke(1.7 * weight, palette.idle), "z-index": 1 }],
    ["edge.parallel", { "curve-style": "bezier", "control-point-step-size": px(1.2 * dot) }],
    ...LEVELS.flatMap(({ width }, level) => [
      [`edge.level-${level}`, { ...stroke(width * weight, palette.levels[level]), "z-index": level + 1 }],
      [`node.level-${level}`, { "background-color": palette.levels[level], "z-index": level }],
    ]),
    ["edge.damaged", { "line-style": "dashed", "line-dash-pattern": [px(10), px(3)] }],
    ["node.damaged", { "border-width": px(3), "border-color": palette.text }],
    ["edge.down", { ...stroke(1.5, palette.text), "line-style": "dashed", "line-dash-pattern": [px(4), px(4)] }],
    ["edge.drained", { ...stroke(3, palette.warning), "line-style": "dashed", "line-dash-pattern": [px(3), px(5)] }],
    ["node.drained", { ...size(dot + 4), "border-width": px(3), "border-color": palette.warning }],
    ["node.drained", { "background-color": palette.surface }],
    ["node.overloaded", { ...size(1.3 * dot + 5), shape: "triangle", "background-color": palette.bad }],
    ["edge.dim", { "line-opacity": 0.35 }],
    ["node.dim", { "background-opacity": 0.35, "border-opacity": 0.35 }],
    ["edge.route", { ...stroke(1.5 + 2 * weight, palette.accent), "z-index": 10 }],
    ["node.route", { ...size(Math.max(dot, 7)), "background-color": palette.accent, "z-index": 10 }],
    ["edge.forward", { "mid-target-arrow-shape": dot > 6 ? "triangle" : "none" }],
    ["edge.backward", { "mid-source-arrow-shape": dot > 6 ? "triangle" : "none" }],
    ["edge.chosen", { ...halo(7), "z-index": 11 }],
    ["node.chosen", { ...halo(8), "z-index": 11 }],
  ];
  return rules.map(([selector, style]) => ({ selector, style }));
}
