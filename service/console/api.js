// The public API, at addresses relative to the page, so that a proxy may mount it anywhere.

const KEY = "switchpoint-key";
const PATIENCE_MS = 30_000;
let key = null;
try {
  key = sessionStorage.getItem(KEY);
} catch {
  // Storage is blocked: the key lasts until the page is left.
}

export const hasKey = () => Boolean(key);

export function setKey(value) {
  key = value;
  try {
    sessionStorage.setItem(KEY, value);
  } catch {
    // As above.
  }
}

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

async function ask(path, fields, { headers = {}, ...options }) {
  if (key) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;
  let response, body;
  try {
    response = await fetch(address(path, fields), { headers, ...options });
    body = await response.json();
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Problem(0, "The service did not answer. Check that it is running, and try again.");
  }
  if (!response.ok) throw new Problem(response.status, body?.detail ?? `Error ${response.status}.`, body?.errors);
  return body;
}

export const get = (path, fields, signal) => ask(path, fields, { signal });

export const post = (path, fields, body) =>
  ask(path, fields, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  });

/** The command for a shell. It names the key's variable, never the key. */
export function curl(path, fields, ...options) {
  const quoted = `'${address(path, fields).replaceAll("'", "%27")}'`;
  const authorization = key ? ['-H "Authorization: Bearer $SWITCHPOINT_API_KEY"'] : [];
  return ["curl", quoted, ...authorization, ...options].join(" ");
}
