// What this tab remembers through a reload. Where storage is blocked, it lasts until the page is left.

const kept = new Map();
const place = (name) => `switchpoint ${location.pathname} ${name}`;

export function recall(name) {
  try {
    return JSON.parse(kept.get(name) ?? sessionStorage.getItem(place(name)));
  } catch {
    return null;
  }
}

export function remember(name, value) {
  kept.set(name, JSON.stringify(value));
  try {
    sessionStorage.setItem(place(name), kept.get(name));
  } catch {
    // Blocked, or full.
  }
}
