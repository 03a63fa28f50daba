// Buttons and forms that command the station, and the answers.

import { html, patch, prose } from "./dom.js";
import { feed, now_s, query, speaks, trouble } from "./feed.js";
import * as show from "./format.js";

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

export const post = (name, fields) => postTo(`command/${name}`, fields);

export async function postTo(route, fields) {
  try {
    const response = await fetch(`api/${route}${query()}`, {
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
  const element = html("p", { class: `toast ${ok ? "good" : "error"}` }, prose(show.sentence(message, now_s())));
  document.querySelector(".toast.good")?.remove();
  document.getElementById("toasts").append(element);
  element.onclick = () => element.remove();
  setTimeout(() => element.remove(), Math.max(ok ? 5000 : 15000, 80 * message.length));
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
  const names = [...new Set(feed.topics.state?.station.satellites)];
  if (choice) patch(choice, [html("option", { value: "" }, "Automatic"), names.map((each) => html("option", { value: each }, each))]);
  for (const part of dialog.querySelectorAll("[data-protocol]")) part.hidden = !speaks(part.dataset.protocol);
  for (const part of dialog.querySelectorAll("[data-zone]")) part.textContent = show.zoneName(now_s());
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

// What a form holds, where its command wants it otherwise.
const SHAPES = {
  send: (fields) => ({ ...fields, zone: fields.not_before || fields.deadline ? show.zone() : undefined }),
  frame: ({ text, is_hex, via, ...rest }) => ({ ...rest, [is_hex ? "hex" : "text"]: text, via: via?.split(/[\s,]+/).filter(Boolean) }),
  get({ file_id, ...rest }) {
    if (!file_id === !rest.path) throw new Error(speaks("pacsat") ? "Give either a file number or a path." : "Give a path.");
    return { ...rest, file_id: /^\s*0x[0-9a-f]+\s*$/i.test(file_id) ? Number(file_id) : file_id };
  },
};

// Values go on as they were typed: the station reads them as it reads flags.
async function fieldsOf(form) {
  const fields = {};
  for (const input of form.elements) {
    const { name, type, value, checked, files } = input;
    if (!name || value === "" || input.closest("[hidden]")) continue;
    if (type === "file") {
      if (files[0].size > MAX_FILE_BYTES) throw new Error(`${files[0].name} is over 1 MiB. Queue it with \`gsd send\`.`);
      Object.assign(fields, { name: files[0].name, body: await base64(files[0]) });
    } else fields[name] = type === "checkbox" ? checked : value;
  }
  return SHAPES[form.dataset.form]?.(fields) ?? fields;
}

// A refusal names fields as the interface does, and the form has its own words for them.
const inFormsWords = (message, form) =>
  message.replace(/(?<=^|; )(\w+)(\.\d+)?:/g, (all, name) => {
    const title = form.querySelector(`[name=${CSS.escape(name)}]`)?.labels[0].textContent.split(",")[0].trim();
    return title ? `${title}:` : all;
  });

async function submit(form) {
  const submitter = form.querySelector("button.primary");
  submitter.disabled = true;
  const reply = await fieldsOf(form).then(
    (fields) => post(form.dataset.form, fields),
    (error) => ({ ok: false, message: error.message }),
  );
  submitter.disabled = false;
  // A refusal leaves the form as it was typed.
  if (!reply.ok) patch(form.querySelector("output"), prose(inFormsWords(reply.message, form)));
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
