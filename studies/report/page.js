// Only the figures near the window are drawn, so that a page of a hundred stays quick.
const { figures, arrays, view } = JSON.parse(document.getElementById("figures").textContent);
const boxes = [...document.querySelectorAll(".figure")];
const drawn = new Set();
const zoom = new Map(); // The x range of each link; null for all of it.
for (const { link } of figures) if (view && link !== null) zoom.set(link, view);
const config = {
  responsive: true,
  displaylogo: false,
  doubleClick: "autosize",
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};
const figureOf = (box) => figures[boxes.indexOf(box)];

async function draw(box) {
  if (drawn.has(box)) return;
  drawn.add(box);
  const { data, layout, link } = structuredClone(figureOf(box));
  for (const trace of data) {
    for (const key of ["x", "y", "r", "theta"]) {
      if (key in trace) trace[key] = { ...arrays[trace[key]] };
    }
  }
  if (zoom.get(link)) layout.xaxis.range = [...zoom.get(link)];
  await Plotly.newPlot(box, data, layout, config);
  if (link === null) return;
  box.on?.("plotly_relayout", () => follow(box, link));
  if (typeof cursors === "undefined") return;
  box.on?.("plotly_hover", ({ xvals }) => cursors.forEach((move) => move(xvals[0])));
}

function follow(leader, link) {
  const axis = leader.layout.xaxis;
  const range = axis.autorange ? null : [...axis.range];
  if (String(range) === String(zoom.get(link) ?? null)) return; // A follower's own event.
  zoom.set(link, range);
  for (const box of drawn) {
    if (box === leader || figureOf(box).link !== link) continue;
    Plotly.relayout(box, range ? { "xaxis.range": [...range] } : { "xaxis.autorange": true });
  }
}

const watcher = new IntersectionObserver(
  (changes) => {
    for (const { target, isIntersecting } of changes) {
      if (isIntersecting) draw(target);
      else if (drawn.delete(target)) Plotly.purge(target);
    }
  },
  { rootMargin: "800px" },
);
for (const box of boxes) {
  box.style.height = `${figureOf(box).layout.height}px`;
  watcher.observe(box);
}
addEventListener("beforeprint", () => boxes.forEach(draw));

const sections = new Map();
document.querySelectorAll("h2").forEach((heading, index) => {
  heading.id = `section-${index + 1}`;
  sections.set(heading.textContent, heading.id);
});
for (const cell of document.querySelectorAll("td:first-child")) {
  if (!sections.has(cell.textContent)) continue;
  const anchor = document.createElement("a");
  anchor.href = `#${sections.get(cell.textContent)}`;
  anchor.textContent = cell.textContent;
  cell.replaceChildren(anchor);
}
