// The public API, at addresses relative to the page, so that a proxy may mount it anywhere.

const KEY = "switchpoint-key";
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

export async function get(path, fields, signal) {
  const bytes = String.fromCharCode(...new TextEncoder().encode(key ?? ""));
  const headers = key ? { Authorization: `Bearer ${bytes}` } : {};
  let response, body;
  try {
    response = await fetch(address(path, fields), { headers, signal });
    body = await response.json();
  } catch {
    signal.throwIfAborted();
    throw new Problem(0, "The service did not answer. Check that it is running, and try again.");
  }
  if (!response.ok) throw new Problem(response.status, body.detail, body.errors);
  return body;
}

/** The command for a shell. It names the key's variable, never the key. */
export function curl(path, fields, ...options) {
  const quoted = `'${address(path, fields).replaceAll("'", "%27")}'`;
  const authorization = key ? ['-H "Authorization: Bearer $SWITCHPOINT_API_KEY"'] : [];
  return ["curl", quoted, ...authorization, ...options].join(" ");
}
