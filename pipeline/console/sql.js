// The SQL box.

import { call, explain } from "./api.js";
import { dialog, element, fillTable, show } from "./dom.js";

const SHOWN_ROWS = 500;
const CUT = "there are more, but the service cut the result";

/** @param {(query: string) => Promise<string>} work Returns what to say when it is done. */
async function withQuery(work) {
  show("sql-message", "running");
  try {
    show("sql-message", await work(element("query", HTMLTextAreaElement).value));
  } catch (error) {
    fillTable("result", [], []);
    show("sql-message", explain(error), true);
  }
}

/** @param {string} query */
async function run(query) {
  /** @type {{columns: string[], rows: unknown[][], truncated: boolean}} */
  const { columns, rows, truncated } = await (await call("v1/sql", {}, { body: query })).json();
  fillTable("result", columns, rows.slice(0, SHOWN_ROWS));
  if (truncated) return `the first ${Math.min(rows.length, SHOWN_ROWS)} rows; ${CUT} at ${rows.length}`;
  return rows.length > SHOWN_ROWS ? `the first ${SHOWN_ROWS} of ${rows.length} rows` : `${rows.length} ${rows.length === 1 ? "row" : "rows"}`;
}

/** @param {string} query */
async function download(query) {
  const link = document.createElement("a");
  const response = await call("v1/sql", { format: "csv" }, { body: query });
  const isCut = response.headers.get("geocert-truncated") === "true";
  link.href = URL.createObjectURL(await response.blob());
  link.download = isCut ? "geocert-first-rows.csv" : "geocert.csv";
  link.click();
  URL.revokeObjectURL(link.href);
  return isCut ? `saved the first rows as ${link.download}; ${CUT}` : `saved as ${link.download}`;
}

export function startSqlBox() {
  const [form, box] = [element("sql", HTMLFormElement), dialog("sql-dialog")];
  element("open-sql").onclick = () => box.showModal();
  form.onsubmit = (event) => {
    event.preventDefault();
    void withQuery(run);
  };
  form.onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
  };
  element("download", HTMLButtonElement).onclick = () => withQuery(download);
}
