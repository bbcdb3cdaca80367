// The upload page. It sends the file twice, to preview and to commit, and shows what the gateway answers.

const form = /** @type {HTMLFormElement} */ (document.getElementById("upload"));
const picker = /** @type {HTMLInputElement} */ (document.getElementById("file"));
const chosen = /** @type {HTMLElement} */ (document.getElementById("chosen"));
const progress = /** @type {HTMLElement} */ (document.getElementById("progress"));
const result = /** @type {HTMLElement} */ (document.getElementById("result"));
const branch = /** @type {HTMLSelectElement} */ (form.elements.namedItem("branch"));
const draft = /** @type {HTMLSelectElement} */ (form.elements.namedItem("draft"));

/**
 * A copy, so that what is committed is what was previewed even if the file is saved meanwhile.
 * @type {File | undefined}
 */
let file;
let running = new AbortController();

/**
 * @param {"preview" | "commit"} step
 * @param {HTMLFormElement[]} forms The fields of a later one win.
 */
async function send(step, forms) {
  if (!file) return;
  running.abort();
  const { signal } = (running = new AbortController());
  const query = new URLSearchParams({ file: file.name });
  for (const one of forms) new FormData(one).forEach((value, name) => query.set(name, String(value)));
  progress.textContent = step === "preview" ? "Reading the file…" : "Committing…";
  result.replaceChildren();
  form.inert = step === "commit";
  try {
    const headers = { "X-CSRF-Token": form.dataset.csrf ?? "" };
    const answer = await fetch(`${form.action}/${step}?${query}`, { method: "POST", headers, body: file, signal });
    if (answer.redirected) return location.reload();
    // The gateway's templates have escaped it.
    result.innerHTML = await answer.text();
    progress.textContent = "";
    if (step === "commit") result.focus();
  } catch {
    if (signal.aborted) return;
    progress.textContent = "The gateway did not answer, or the file is too large. Choose it again to repeat, which is safe.";
  } finally {
    form.inert = false;
  }
}

/** @param {File | undefined} original */
async function choose(original) {
  if (!original) return;
  chosen.textContent = original.name;
  try {
    file = new File([await original.arrayBuffer()], original.name);
  } catch {
    file = undefined;
    result.replaceChildren();
    progress.textContent = "That cannot be read. Choose one file, and not a folder.";
  }
  // Choosing the same file again then reads it again.
  picker.value = "";
  await send("preview", [form]);
}

function followProtection() {
  if (branch.selectedOptions[0]?.hasAttribute("data-protected")) draft.value = "true";
}

followProtection();
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", (event) => {
  followProtection();
  void (event.target === picker ? choose(picker.files?.[0]) : send("preview", [form]));
});
result.addEventListener("submit", (event) => {
  event.preventDefault();
  void send("commit", [form, /** @type {HTMLFormElement} */ (event.target)]);
});
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  form.classList.add("dragging");
});
document.addEventListener("dragleave", () => form.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  form.classList.remove("dragging");
  const files = event.dataTransfer?.files;
  if (files && files.length > 1) progress.textContent = "Drop one file at a time.";
  else if (!form.inert) void choose(files?.[0]);
});
