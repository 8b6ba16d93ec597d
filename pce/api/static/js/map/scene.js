// From the service's map to what is drawn: places and lines with lasting keys, and how each is marked.

import { placeName } from "../format.js";
import { HOT_LEVEL, levelOf } from "./levels.js";

export const keyOf = ({ kind, id }) => `${kind}:${id}`;

/** With `onlyLinks`, the scene holds just the lines of those links. */
export function sceneOf(map, onlyLinks) {
  const lines = onlyLinks ? map.lines.filter(({ links }) => links.some(({ id }) => onlyLinks.has(id))) : map.lines;
  const kept = onlyLinks ? [...new Set(lines.flatMap(({ ends }) => ends))] : [...map.places.keys()];
  const renumbered = new Map(kept.map((old, at) => [old, at]));
  const places = kept.map((old) => map.places[old]).map((place) => ({ ...place, key: keyOf(place), degree: 0 }));
  const keyed = (line) => {
    const ends = line.ends.map((end) => renumbered.get(end));
    const [one, other] = ends.map((end) => places[end]);
    one.degree += 1;
    other.degree += 1;
    const isBundle = one.kind === "area" || other.kind === "area";
    const wire = isBundle ? "" : line.links.map(({ id }) => id).sort()[0];
    return { ...line, ends, one, other, isBundle, key: JSON.stringify([one.key, other.key, wire]) };
  };
  return {
    name: JSON.stringify([map.area, map.collapsed, Boolean(onlyLinks)]),
    isRoute: Boolean(onlyLinks),
    collapsed: map.collapsed,
    places,
    lines: lines.map(keyed),
  };
}

/** Whether a line holds the element, which is a link, an SRLG or a line itself. */
export function lineHolds(line, { kind, id }) {
  if (kind === "line") return line.key === id;
  return line.links.some((link) => (kind === "srlg" ? link.srlgs.includes(id) : kind === "link" && link.id === id));
}

/** The places that an element is, or touches. */
export function placesOf(scene, element) {
  const lines = scene.lines.filter((line) => lineHolds(line, element));
  const itself = scene.places.filter(({ key }) => key === keyOf(element));
  return [...itself, ...lines.flatMap(({ one, other }) => [one, other])];
}

/** A link counts as drained if either direction is; a larger bundle only if all its links are. */
export function isDrained({ link_count, links }) {
  return link_count <= 2 ? links.some(({ drained }) => drained) : links.every(({ drained }) => drained);
}

/** The classes of each place and line, and the labels that go with them. */
export function marksOf(scene, { selected, routeLinks, stops, failedNodes, isGeographic }) {
  const touched = new Set();
  const besideHot = new Set();
  const lines = scene.lines.map((line) => {
    const taken = line.links.filter(({ id }) => routeLinks.has(id));
    const level = line.utilization === null ? null : levelOf(line.utilization);
    const isDown = line.links_down === line.link_count;
    const classes = [level === null ? "idle" : `level-${level}`];
    const direction = ({ source }) => (source === line.one.id ? "forward" : "backward");
    if (isDown) classes.push("down");
    else if (line.links_down) classes.push("damaged");
    else if (isDrained(line)) classes.push("drained");
    if (taken.length) {
      classes.push("route", ...taken.map(direction));
      touched.add(line.one).add(line.other);
    } else if (routeLinks.size) classes.push("dim");
    else if (level >= HOT_LEVEL && !line.isBundle) classes.push(direction(line.links[0]));
    if (level >= HOT_LEVEL && !routeLinks.size) besideHot.add(line.one).add(line.other);
    if (selected && lineHolds(line, selected)) classes.push("chosen");
    return { classes, isDown, isHot: level >= HOT_LEVEL && !routeLinks.size };
  });
  const places = scene.places.map((place) => {
    const stop = place.kind === "node" ? stops.get(place.id) : undefined;
    const isFailed = place.kind === "node" && failedNodes.includes(place.id);
    const isChosen = selected !== null && keyOf(selected) === place.key;
    const isDim = routeLinks.size > 0 && !touched.has(place) && !isChosen;
    const isHot = levelOf(place.utilization) >= HOT_LEVEL || besideHot.has(place);
    const classes = Object.entries({
      [place.kind]: true,
      [`level-${levelOf(place.utilization)}`]: place.utilization !== null,
      unlocated: isGeographic && place.kind === "node" && (place.lon === null || place.lat === null),
      damaged: place.links_down > 0,
      drained: place.node?.drained,
      overloaded: place.node?.overload,
      route: touched.has(place),
      dim: isDim,
      failed: isFailed,
      chosen: isChosen,
    }).flatMap(([name, holds]) => (holds ? [name] : []));
    const isNotable = stop !== undefined || isFailed || isChosen;
    const rank = 1e6 * isNotable + 1e5 * (touched.has(place) || isHot) + place.degree;
    return { classes, text: placeName(place), stop, isFailed, isDim, isNotable, isOnRoute: touched.has(place), rank };
  });
  return { places, lines };
}
