// The public API, at addresses relative to the page, so that a proxy may mount it anywhere.

import { recall, remember } from "./tab.js";

const PATIENCE_MS = 30_000;

const key = () => recall("key");
export const hasKey = () => Boolean(key());
export const setKey = (value) => remember("key", value);

export class Problem extends Error {
  constructor(status, detail, errors = []) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

/** The service reads + as a plus, so this is not URLSearchParams. Empty values are left out. */
export function address(path, fields = {}) {
  const given = Object.entries(fields).filter(([, value]) => value);
  const query = given.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&");
  return new URL(query ? `${path}?${query}` : path, document.baseURI).href;
}

/** `read` turns a successful response into the answer. */
async function ask(path, fields, { headers = {}, ...options }, read = (response) => response.json()) {
  if (hasKey()) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key()))}`;
  try {
    const response = await fetch(address(path, fields), { headers, ...options });
    if (response.ok) return response.status === 204 ? null : await read(response);
    // A proxy's refusal, as of a large upload, is no JSON.
    const body = await response.json().catch(() => null);
    throw new Problem(response.status, body?.detail ?? `The service answered ${response.status} ${response.statusText}.`, body?.errors);
  } catch (error) {
    if (error instanceof Problem || error.name === "AbortError") throw error;
    throw new Problem(0, "The service did not answer. Check that it is running, and try again.");
  }
}

const withBody = (method, body, headers) => ({ method, headers: { "Content-Type": "application/json", ...headers }, body: JSON.stringify(body) });

export const get = (path, fields, signal) => ask(path, fields, { signal });

/** The content type shows the service that this page asks, and not another site's. */
export const getFile = (path) => ask(path, {}, { headers: { "Content-Type": "application/json" } }, (response) => response.blob());

export const send = (method, path, fields, body) => ask(path, fields, { ...withBody(method, body), signal: AbortSignal.timeout(PATIENCE_MS) });

/** A long job. It answers in lines: each goes to `onProgress`, until the last gives the result. */
export const run = (method, path, body, onProgress) =>
  ask(path, {}, withBody(method, body, { Accept: "application/x-ndjson" }), async (response) => {
    if (response.headers.get("Content-Type").startsWith("application/json")) return response.json();
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", part; !(part = await reader.read()).done;) {
      const lines = (rest + part.value).split("\n");
      rest = lines.pop();
      for (const line of lines.filter(Boolean).map((text) => JSON.parse(text))) {
        if (line.problem) throw new Problem(line.problem.status, line.problem.detail, line.problem.errors);
        if (line.result) return line.result;
        onProgress(line);
      }
    }
    throw new Error("The answer broke off.");
  });

/** The command for a shell. It names the key's variable, never the key. */
export function curl(path, fields) {
  const quoted = `'${address(path, fields).replaceAll("'", "%27")}'`;
  return `curl ${quoted}${hasKey() ? ' -H "Authorization: Bearer $SWITCHPOINT_API_KEY"' : ""}`;
}
