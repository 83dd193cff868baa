// Edits go to the server one at a time and in order. Until it has acknowledged one, the edit is
// also kept in the tab's own storage, so that neither a reload nor a dead server loses it.

import { ask } from "./api.js";
import { $, notify } from "./dom.js";

const PAUSE = 400, RETRY = 1500; // milliseconds
const KEY = "fstsmt-unsent";

const waiting = JSON.parse(sessionStorage.getItem(KEY) ?? "[]");
let held = waiting.splice(0); // from before a reload, until their document is open again
let sending = null, timer = null, onSaved = () => {};

export function whenSaved(callback) {
  onSaved = callback;
}

/** An edit is {document, number, source, target, confirm}. */
export function save(edit) {
  const last = waiting.findLast(other => isAt(other, edit.document, edit.number));
  if (last && !last.confirm && !last.isSent) waiting.splice(waiting.indexOf(last), 1);
  waiting.push(edit);
  keep();
  if (edit.confirm) flush();
  else timer ??= setTimeout(flush, PAUSE);
}

export const unsent = (document, number) => waiting.findLast(edit => isAt(edit, document, number));

/** Sends again what a reload interrupted. The sources must agree: it may be another database. */
export function resume(opened) {
  const own = held.filter(edit => edit.document === opened.id);
  held = held.filter(edit => !own.includes(edit));
  own.filter(edit => opened.segments[edit.number]?.source === edit.source).forEach(save);
}

/** Resolves when all is sent, or the server has failed; with whether all is sent. */
export function flush() {
  clearTimeout(timer);
  timer = null;
  sending ??= sendAll().finally(() => { sending = null; });
  return sending;
}

/** Resolves once the model has learnt what she has confirmed, or cannot. */
export const confirmations = () => (waiting.some(edit => edit.confirm) ? flush() : null);

async function sendAll() {
  while (waiting.length) {
    const edit = Object.assign(waiting[0], { isSent: true });
    let saved = null;
    try {
      saved = await send(edit);
    } catch (failure) {
      if (![400, 404, 413, 422].includes(failure.status)) {
        Object.assign($("unsaved"), { textContent: `Not saved yet; trying again. ${failure.message}`, hidden: false });
        timer ??= setTimeout(flush, RETRY);
        return false;
      }
      notify(`Segment ${edit.number + 1} was not saved. ${failure.message}`);
    }
    waiting.shift();
    keep();
    onSaved(edit, saved);
  }
  $("unsaved").hidden = true;
  return true;
}

const isAt = (edit, document, number) => edit.document === document && edit.number === number;

const send = ({ document, number, target, confirm }) =>
  ask("PUT", `documents/${document}/segments/${number}`, { target, confirm }, { keepalive: true });

function keep() {
  sessionStorage.setItem(KEY, JSON.stringify([...held, ...waiting]));
}

addEventListener("pagehide", () => {
  const last = waiting.at(-1);
  if (last && !last.isSent) send(last).catch(() => {});
});
addEventListener("beforeunload", event => {
  if (!$("unsaved").hidden) event.preventDefault();
});
