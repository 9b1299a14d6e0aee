// A phasor diagram and the sequence components, at the time of a cursor.
const SVG = "http://www.w3.org/2000/svg";
const cursors = [];

function add(parent, tag, attributes = {}, text = "") {
  const made =
    parent instanceof SVGElement || tag === "svg"
      ? document.createElementNS(SVG, tag)
      : document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return parent.appendChild(made);
}

const turned = ([x, y], angle) => [
  x * Math.cos(angle) - y * Math.sin(angle),
  x * Math.sin(angle) + y * Math.cos(angle),
];
const sizeOf = ([x, y]) => Math.hypot(x, y);
const angleOf = ([x, y]) => Math.atan2(y, x);

function sequence(phasors, order) {
  const parts = phasors.map((each, phase) => turned(each, (order * phase * 2 * Math.PI) / 3));
  return [0, 1].map((axis) => parts.reduce((sum, each) => sum + each[axis], 0) / 3);
}

function showPhasors(box, { times, sets, colours, rotation }, step) {
  const [label, picture, table] = ["output", "svg", "table"].map((x) => box.querySelector(x));
  label.textContent = `${times[step].toFixed(4)} s`;
  picture.replaceChildren();
  table.replaceChildren();
  add(picture, "circle", { r: 1, fill: "none", stroke: "#e8ebef", "stroke-width": 0.01 });
  const now = sets.map((set) => set.phasors.map((series) => series[step]));
  if (now.flat().some((each) => each === null)) {
    return add(add(table, "tr"), "td", {}, "There is no whole cycle of samples here.");
  }
  const order = rotation === "ACB" ? -1 : 1;
  // The positive-sequence voltage, or else current, lies at 0 degrees.
  const reference = angleOf(sequence(now.at(-1), order));
  const heading = add(table, "tr");
  for (const word of ["", "rms", "unit", "degrees"]) add(heading, "th", { class: "number" }, word);
  sets.forEach(({ letter, names, unit }, index) => {
    const phasors = now[index].map((each) => turned(each, -reference));
    const longest = Math.max(...phasors.map(sizeOf), 1e-30) / (letter === "I" ? 0.8 : 1);
    phasors.forEach(([x, y], phase) => {
      const [x2, y2] = [x / longest, -y / longest];
      const dashes = letter === "I" ? "none" : "0.05 0.03";
      const stroke = { stroke: colours[phase], "stroke-width": 0.025, "stroke-dasharray": dashes };
      add(picture, "line", { x2, y2, ...stroke });
      const place = { x: x2 * 1.12, y: y2 * 1.12, "font-size": 0.11, "text-anchor": "middle" };
      add(picture, "text", { ...place, fill: colours[phase] }, letter + "ABC"[phase]);
    });
    const rows = names.map((name, phase) => [name, phasors[phase]]);
    [0, order, -order].forEach((x, k) => rows.push([letter + k, sequence(phasors, x)]));
    for (const [name, phasor] of rows) {
      const row = add(table, "tr");
      const degrees = ((angleOf(phasor) * 180) / Math.PI).toFixed(1).replace("-0.0", "0.0");
      const cells = [name, String(Number(sizeOf(phasor).toPrecision(4))), unit, degrees];
      cells.forEach((text, k) => add(row, "td", { class: k % 2 ? "number" : "text" }, text));
    }
  });
}

for (const box of document.querySelectorAll(".phasors")) {
  const data = JSON.parse(box.dataset.phasors);
  const label = add(box, "label", {}, "The cycle that ends at ");
  add(label, "output");
  const slider = add(label, "input", { type: "range", min: 0, max: data.times.length - 1 });
  add(box, "svg", { viewBox: "-1.3 -1.3 2.6 2.6" });
  add(box, "table");
  slider.addEventListener("input", () => showPhasors(box, data, Number(slider.value)));
  cursors.push((time) => {
    const later = data.times.findIndex((each) => each >= time);
    slider.value = later < 0 ? data.times.length - 1 : later;
    showPhasors(box, data, Number(slider.value));
  });
  cursors.at(-1)(data.start);
}
