// The dialog that searches the catalogue and adds a satellite to the config.

import { postTo, toast } from "./commands.js";
import { badge, html, patch, prose } from "./dom.js";
import { feed, query } from "./feed.js";

const dialog = document.getElementById("add-dialog");
const found = document.getElementById("found");
const remark = (text, tone = "note") => text && html("p", { class: tone }, prose(text));
let asked = 0;

function complain(text) {
  patch(dialog.querySelector("output"), prose(text));
  dialog.scrollTop = 0;
}

function satellite({ name, norad_id, problem, transmitters }) {
  const rows = transmitters.map(({ text, added }) => {
    const fields = JSON.stringify({ satellite: norad_id, name, transmitter: text });
    const button = html("button", { type: "button", value: fields, "aria-label": `Add ${name}: ${text}` }, "Add");
    return html("li", { class: "entry" }, html("span", null, text), added ? badge("Added", "good") : button);
  });
  return [html("h3", null, name, " ", html("span", { class: "note" }, String(norad_id))), remark(problem), rows.length > 0 && html("ul", null, rows)];
}

async function search(text) {
  const turn = ++asked;
  complain("");
  patch(found, remark("Searching…"));
  let answer;
  try {
    const response = await fetch(`api/catalogue?${new URLSearchParams({ text })}&${query().slice(1)}`);
    answer = response.ok ? await response.json() : { problem: await response.text() };
  } catch {
    answer = { problem: "No answer came from the station." };
  }
  if (turn !== asked) return;
  const { satellites = [], notes = [], problem = "", why_unwritable } = answer;
  const caution = why_unwritable
    ? `${why_unwritable} Add gives the command to run in a terminal.`
    : feed.topics.state?.contact && satellites.length > 0 && "Adding reloads the station, which interrupts the contact under way for a moment.";
  complain(problem);
  patch(found, [remark(caution, "caution"), satellites.map(satellite), notes.map((each) => remark(each))]);
}

async function add(button) {
  button.disabled = true;
  const reply = await postTo("satellites", JSON.parse(button.value));
  button.disabled = false;
  if (!reply.ok) return complain(reply.message);
  dialog.close();
  toast(reply);
}

export function listenForAdding() {
  const form = dialog.querySelector("form");
  form.onsubmit = (event) => {
    event.preventDefault();
    search(form.elements.text.value);
  };
  found.onclick = ({ target }) => target.closest("button") && add(target.closest("button"));
  dialog.onclose = () => {
    asked++;
    form.reset();
    patch(found, null);
  };
}
