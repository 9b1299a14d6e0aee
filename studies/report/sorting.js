// A click on a column's heading sorts the rows by it, and a second click reverses them.
for (const table of document.querySelectorAll("table.sortable")) {
  const [heading, ...rows] = table.rows;
  [...heading.cells].forEach((title, column) => {
    title.addEventListener("click", () => {
      const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heading.cells) other.removeAttribute("aria-sort");
      title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const text = (row) => row.cells[column].textContent;
      const blank = (row) => ["", "-"].includes(text(row));
      const order = title.classList.contains("number")
        ? (a, b) => text(a) - text(b)
        : (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true });
      rows.sort((a, b) => blank(a) - blank(b) || (blank(a) ? 0 : sign * order(a, b)));
      heading.after(...rows);
    });
  });
}
