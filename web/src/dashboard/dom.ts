// Text reaches the page through textContent alone, so none of it is ever read as markup.

/** A class of dashboard.css that gives a colour. */
export type Tone = "" | "peers" | "servers" | "limit" | "bad" | "blank";

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** Leaves alone text that has not changed, so that a selection in it lasts. */
export function write(element: Element, text: string) {
  if (element.textContent !== text) element.textContent = text;
}

export function show(id: string, text: string, tone?: Tone) {
  write(byId(id), text);
  if (tone !== undefined) byId(id).className = tone;
}

/** Shows a message, or hides its place if it is empty. */
export function tell(id: string, message: string) {
  show(id, message);
  byId(id).hidden = !message;
}

export interface Row {
  key: string;
  label: string;
  href?: string;
  detail?: string;
  cells: [text: string, tone?: Tone][];
}

/** Updates a table in place, so that a link in it keeps the focus. */
export function fill(id: string, rows: Row[]) {
  const table = byId(id) as HTMLTableElement;
  const body = table.tBodies[0] ?? table.createTBody();
  const keys = new Set(rows.map((row) => row.key));
  const kept = new Map<string, HTMLTableRowElement>();
  for (const element of [...body.rows]) {
    const key = element.dataset.key ?? "";
    if (keys.has(key)) kept.set(key, element);
    else element.remove();
  }
  rows.forEach((row, i) => {
    const element = kept.get(row.key) ?? newRow(table, row.key);
    if (body.rows[i] !== element) body.insertBefore(element, body.rows[i] ?? null);
    const [link, detail] = element.querySelectorAll("a, small");
    if (link && row.href) link.setAttribute("href", row.href);
    if (link) write(link, row.label);
    if (detail) write(detail, row.detail ?? "");
    row.cells.forEach(([text, tone], column) => {
      const cell = element.cells[column + 1];
      if (!cell) return;
      write(cell, text);
      cell.className = tone ?? "";
    });
  });
  table.hidden = rows.length === 0;
}

function newRow(table: HTMLTableElement, key: string): HTMLTableRowElement {
  const row = document.createElement("tr");
  row.dataset.key = key;
  for (const heading of table.querySelectorAll("th")) row.insertCell().dataset.heading = heading.textContent;
  row.cells[0]?.append(document.createElement("a"), document.createElement("small"));
  return row;
}
