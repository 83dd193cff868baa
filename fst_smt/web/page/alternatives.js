// The list of other words for one place in the translation.

import { element } from "./dom.js";

export class Alternatives {
  #list; #input; #choices = []; #selected = 0; #onChosen;

  constructor(list, input) {
    this.#list = list;
    this.#input = input;
    list.onmousedown = event => {
      event.preventDefault(); // the field keeps the focus
      const at = [...list.children].indexOf(event.target.closest("li"));
      if (at >= 0) this.#choose(at);
    };
  }

  /** A choice is {word, rest}. */
  open(choices, direction, onChosen) {
    [this.#choices, this.#onChosen] = [choices, onChosen];
    this.#list.replaceChildren(...choices.map(({ word, rest }, n) =>
      element("li", { id: `alternative-${n}`, role: "option", dir: direction }, element("b", {}, word), rest)));
    this.#list.hidden = false;
    this.#select(0);
    this.#list.scrollIntoView({ block: "nearest" });
  }

  close() {
    this.#list.hidden = true;
    this.#input.removeAttribute("aria-activedescendant");
  }

  /** Whether the key was one of the open list's. */
  takes(key) {
    if (this.#list.hidden) return false;
    const size = this.#choices.length, step = { ArrowDown: 1, ArrowUp: size - 1 }[key];
    if (step !== undefined) this.#select((this.#selected + step) % size);
    else if (key === "Enter" || key === "Tab") this.#choose(this.#selected);
    else if (key === "Escape") this.close();
    else return false;
    return true;
  }

  #select(at) {
    this.#selected = at;
    [...this.#list.children].forEach((item, n) => item.setAttribute("aria-selected", n === at));
    this.#input.setAttribute("aria-activedescendant", `alternative-${at}`);
  }

  #choose(at) {
    this.close();
    this.#onChosen(this.#choices[at]);
  }
}
