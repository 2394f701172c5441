// Takes a file that is dropped or picked, with what its owner says of how to read it.

import { dialog, element } from "./dom.js";

/** @param {(file: File, hints: Record<string, string>) => void} check */
export function startFilePicker(check) {
  const [picker, form, box, cover] = [element("file", HTMLInputElement), element("hints", HTMLFormElement), dialog("hints-dialog"), element("drop")];
  /** @type {File | undefined} */
  let last;
  /** @param {File | undefined} file */
  const take = (file) => {
    if (!file) return;
    form.reset();
    check((last = file), {});
  };
  element("pick-file").onclick = () => picker.click();
  picker.onchange = () => {
    take(picker.files?.[0]);
    // Or the same file could not be picked again.
    picker.value = "";
  };
  element("reread").onclick = () => box.showModal();
  form.onsubmit = (event) => {
    event.preventDefault();
    box.close();
    const hints = [...new FormData(form).entries()].map(([name, value]) => [name, String(value).trim()]);
    if (last) check(last, Object.fromEntries(hints.filter(([, value]) => value)));
  };

  /** @param {DragEvent} event */
  const onDrag = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    cover.hidden = event.type !== "dragover";
    if (event.type === "drop") take(event.dataTransfer.files[0]);
  };
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) document.addEventListener(type, onDrag);
}
