// Buttons and forms that command the station, and the answers.

import { html, patch } from "./dom.js";
import { feed, query, trouble } from "./feed.js";

const MAX_FILE_BYTES = 2 ** 20;

export const mayCommand = () => !feed.link?.why_no_commands && !trouble();

function button(text, attributes) {
  const blocked = feed.link?.why_no_commands ?? (trouble() && "The station is out of reach.");
  return html("button", { ...attributes, disabled: Boolean(blocked) || attributes.disabled, title: blocked || attributes.title }, text);
}

// `ask` is a question to put first. The other options are the button's attributes.
export const commandButton = (text, name, fields = {}, { ask, ...attributes } = {}) =>
  button(text, { ...attributes, "data-command": name, "data-fields": JSON.stringify(fields), "data-ask": ask });
export const dialogButton = (text, name, attributes = {}) => button(text, { ...attributes, "data-dialog": name });

export async function post(name, fields) {
  try {
    const response = await fetch(`api/command/${name}${query()}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(fields),
      signal: AbortSignal.timeout(30000),
    });
    const isReply = response.headers.get("Content-Type")?.startsWith("application/json");
    return isReply ? await response.json() : { ok: false, message: await response.text() };
  } catch {
    return { ok: false, message: "No answer came. The command may not have arrived." };
  }
}

export function toast({ ok, message }) {
  const element = html("p", { class: `toast ${ok ? "good" : "error"}` }, message);
  document.getElementById("toasts").append(element);
  element.onclick = () => element.remove();
  setTimeout(() => element.remove(), ok ? 5000 : 15000);
}

function confirmed(question) {
  const dialog = document.getElementById("confirm-dialog");
  dialog.querySelector("h2").textContent = question;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

function openDialog(name) {
  const dialog = document.getElementById(`${name}-dialog`);
  const choice = dialog.querySelector("select");
  const names = feed.topics.state?.station.satellites ?? [];
  if (choice) patch(choice, [html("option", { value: "" }, "Automatic"), names.map((each) => html("option", { value: each }, each))]);
  dialog.querySelector("output").textContent = "";
  dialog.showModal();
}

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(file.size ? reader.result.slice(reader.result.lastIndexOf(",") + 1) : "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
  });
}

async function fieldsOf(form) {
  const fields = {};
  for (const { name, type, value, checked, files } of form.elements) {
    if (!name || value === "") continue;
    if (type === "file") {
      if (files[0].size > MAX_FILE_BYTES) throw new Error(`${files[0].name} is over 1 MiB. Queue it with gsd send.`);
      Object.assign(fields, { name: files[0].name, body: await base64(files[0]) });
    } else if (type === "checkbox") fields[name] = checked;
    else if (type === "datetime-local") fields[name] = new Date(`${value}Z`).toISOString();
    else if (type === "number" || name === "file_id") fields[name] = Number(value);
    else fields[name] = name === "via" ? value.split(/[\s,]+/).filter(Boolean) : value;
  }
  if (form.dataset.form !== "frame") return fields;
  const { text, is_hex, ...rest } = fields;
  return { ...rest, [is_hex ? "hex" : "text"]: text };
}

async function submit(form) {
  const submitter = form.querySelector("button.primary");
  submitter.disabled = true;
  const reply = await fieldsOf(form).then(
    (fields) => post(form.dataset.form, fields),
    (error) => ({ ok: false, message: error.message }),
  );
  submitter.disabled = false;
  // A refusal leaves the form as it was typed.
  if (!reply.ok) form.querySelector("output").textContent = reply.message;
  else {
    form.closest("dialog").close();
    form.reset();
    toast(reply);
  }
}

export function listenForCommands() {
  document.addEventListener("click", async (event) => {
    const { command, fields, ask, dialog, close, quiet } = event.target.closest("button")?.dataset ?? {};
    if (close !== undefined) event.target.closest("dialog").close();
    if (dialog) openDialog(dialog);
    if (!command || (ask && !(await confirmed(ask)))) return;
    const reply = await post(command, JSON.parse(fields));
    if (!reply.ok || quiet === undefined) toast(reply);
  });
  for (const form of document.querySelectorAll("form[data-form]")) {
    form.onsubmit = (event) => {
      event.preventDefault();
      submit(form);
    };
  }
}
