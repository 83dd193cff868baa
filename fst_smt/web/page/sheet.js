// The open document: its segments side by side, with the editor in one of them.

import { $, element, notify, paint } from "./dom.js";
import { Editor } from "./editor.js";
import { resume, save, unsent, whenSaved } from "./saving.js";
import { codesIn, directionOf } from "./text.js";

const ROWS_A_BLOCK = 50;
const STATES = { confirmed: "Confirmed", warned: "Confirmed, with a warning", saving: "Saving", draft: "Not confirmed", empty: "" };

export class Sheet {
  document = null;
  at = -1; // the segment that has the editor
  #blocks = [];
  #rows = new Map(); // a block gets its rows when it comes near the window
  #painted = "";
  #watcher = new IntersectionObserver(
    entries => entries.forEach(entry => entry.isIntersecting && this.#fill(this.#blocks.indexOf(entry.target))),
    { root: $("scroller"), rootMargin: "3000px" },
  );

  /** `onTerms` is told the source phrases of the open segment that the glossary has. */
  constructor(onTerms) {
    this.editor = new Editor({
      edited: target => this.#change(target, false),
      confirmed: target => { this.#change(target, true); this.#goOn(); },
      moved: step => this.go(this.at + step),
      lit: (spans, terms) => this.#light(spans, terms, onTerms),
    });
    whenSaved((edit, saved) => this.#saved(edit, saved));
    $("segments").onclick = event => {
      const row = event.target.closest(".row");
      if (!row || !getSelection().isCollapsed && !this.editor.root.contains(document.activeElement)) return;
      if (+row.dataset.number === this.at) this.editor.focus();
      else this.go(+row.dataset.number);
    };
  }

  open(opened) {
    this.close();
    this.document = opened;
    resume(opened);
    for (const segment of opened.segments) segment.target = unsent(opened.id, segment.number)?.target ?? segment.target;
    this.#blocks = Array.from({ length: Math.ceil(opened.size / ROWS_A_BLOCK) }, () => element("div", { className: "block" }));
    $("segments").replaceChildren(...this.#blocks);
    this.#blocks.forEach(block => this.#watcher.observe(block));
    this.#count();
    const last = sessionStorage.getItem(`fstsmt-at-${opened.id}`);
    const at = opened.segments[last] ?? opened.segments.find(segment => !segment.confirmed) ?? opened.segments[0];
    this.go(at.number, "center");
  }

  close() {
    this.editor.close();
    this.#watcher.disconnect();
    this.#rows.clear();
    [this.document, this.at] = [null, -1];
  }

  go(number, block = "nearest") {
    const segment = this.document.segments[number], left = this.at;
    if (!segment) return;
    this.editor.close();
    [this.at, this.#painted] = [number, ""];
    if (left >= 0) this.#draw(left);
    [-1, 0, 1].forEach(step => this.#fill(Math.floor(number / ROWS_A_BLOCK) + step));
    const row = this.#draw(number);
    row.querySelector(".target").replaceChildren(this.editor.root);
    this.editor.open(segment.source, segment.target, this.#isDone(segment));
    row.scrollIntoView({ block });
    sessionStorage.setItem(`fstsmt-at-${this.document.id}`, number);
  }

  #isDone(segment) {
    return unsent(this.document.id, segment.number)?.confirm ?? segment.confirmed;
  }

  #goOn() {
    const { segments } = this.document;
    const next = [...segments.slice(this.at + 1), ...segments.slice(0, this.at)].find(segment => !this.#isDone(segment));
    if (next) return this.go(next.number);
    this.go(this.at + 1);
    notify("Every segment is confirmed. The document is ready to download.");
  }

  #change(target, confirm) {
    const segment = this.document.segments[this.at];
    segment.target = target;
    save({ document: this.document.id, number: this.at, source: segment.source, target, confirm });
    this.#drawState(this.at);
  }

  #saved(edit, saved) {
    if (edit.document !== this.document?.id) return;
    const segment = this.document.segments[edit.number];
    if (saved) Object.assign(segment, { confirmed: saved.confirmed, warning: saved.warning });
    if (this.#rows.has(edit.number)) this.#drawState(edit.number);
    this.#count();
  }

  #count() {
    const { segments, size } = this.document, done = segments.filter(segment => segment.confirmed).length;
    $("count").textContent = `${done.toLocaleString("en")} of ${size.toLocaleString("en")} confirmed`;
    Object.assign($("progress"), { max: size, value: done });
  }

  #fill(block) {
    const first = block * ROWS_A_BLOCK;
    if (!this.#blocks[block] || this.#rows.has(first)) return;
    for (const { number } of this.document.segments.slice(first, first + ROWS_A_BLOCK)) {
      const cells = ["number", "source", "target", "state", "warning"].map(className => element("div", { className }));
      const row = this.#blocks[block].appendChild(element("div", {}, ...cells));
      cells[0].textContent = number + 1;
      row.dataset.number = number;
      this.#rows.set(number, row);
      this.#draw(number);
    }
    this.#blocks[block].classList.add("filled");
  }

  #draw(number) {
    const row = this.#rows.get(number), segment = this.document.segments[number];
    for (const side of ["source", "target"]) {
      const dir = side === "target" && number === this.at ? "ltr" : directionOf(segment[side]);
      paint(Object.assign(row.querySelector(`.${side}`), { dir }), segment[side], codesIn(segment[side]));
    }
    this.#drawState(number);
    return row;
  }

  #drawState(number) {
    const row = this.#rows.get(number), segment = this.document.segments[number];
    const edit = unsent(this.document.id, number);
    let state = segment.target.trim() ? "draft" : "empty";
    if (edit?.confirm) state = "saving";
    else if (!edit && segment.confirmed) state = segment.warning ? "warned" : "confirmed";
    row.className = `row ${state}${number === this.at ? " active" : ""}`;
    Object.assign(row.querySelector(".state"), { title: STATES[state], role: "img", ariaLabel: STATES[state] || "Empty" });
    Object.assign(row.querySelector(".warning"), { textContent: segment.warning ?? "", hidden: state !== "warned" });
  }

  #light(spans, terms, onTerms) {
    const { source } = this.document.segments[this.at], painted = JSON.stringify([spans, terms]);
    if (painted === this.#painted) return; // painting anew would end a selection in the source
    this.#painted = painted;
    paint(this.#rows.get(this.at).querySelector(".source"), source, [
      ...codesIn(source),
      ...spans.map(span => ({ ...span, className: "lit" })),
      ...terms.map(({ start, end, targets }) => ({ start, end, className: "term", title: targets.join(", ") })),
    ]);
    onTerms(terms.map(({ start, end }) => source.slice(start, end)));
  }
}
