// The address is the page's whole state: each view reads it, and changes it through `go`.

let render;

/** Its fields. The plus of a time's offset arrives as a space. */
export function fields() {
  const given = Object.fromEntries(new URLSearchParams(location.search));
  if (given.at) given.at = given.at.trim().replace(/(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$/, "$1+$2");
  return given;
}

/** The address of these fields. It keeps the moment `at` and the `property`, unless they name those too. */
export function link(given) {
  const kept = Object.entries({ at: fields().at || null, property: fields().property || null, ...given }).filter(([, value]) => value != null);
  return `?${new URLSearchParams(kept)}`;
}

function visit(search, afresh = false) {
  if (search !== location.search) history.pushState(null, "", search);
  return render(afresh);
}

export const go = (given) => visit(link(given));

/** As `go`, after a change to what is stored: everything is read afresh. */
export const refresh = (given = fields()) => visit(link(given), true);

/** Call `onChange` whenever the address changes, and follow the page's own links without a reload. */
export function watch(onChange) {
  render = onChange;
  addEventListener("popstate", () => render());
  addEventListener("click", (event) => {
    const search = event.target.closest("a")?.getAttribute("href");
    if (!search?.startsWith("?") || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    visit(search);
  });
}
