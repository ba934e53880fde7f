// What cannot wait for Python: the language, the view that the address names, and an early drop.

const site = JSON.parse(document.getElementById("site").textContent);
const sokuchi = (window.sokuchi = { site: JSON.stringify({ ...site, japanese: null }), dropped: [] });

for (let slot; (slot = document.querySelector("[data-include]")); ) {
  for (const id of slot.dataset.include.split(" ")) slot.append(document.getElementById(id).content.cloneNode(true));
  slot.removeAttribute("data-include");
}
for (const select of document.querySelectorAll("select[data-default]")) select.value = select.dataset.default;

// The markup is English, and each text is its own key in static/ja.json. Only what is here now is ever
// translated, so a user's text never is.
const phrases = [];
for (let walker = document.createTreeWalker(document), node; (node = walker.nextNode()); ) {
  const labels = ["placeholder", "aria-label", "title"].map((name) => node.getAttributeNode?.(name));
  for (const holder of [node, ...labels]) {
    const english = holder?.nodeValue?.trim().replace(/\s+/g, " ");
    if (english && Object.hasOwn(site.japanese, english)) phrases.push([holder, english]);
  }
}
sokuchi.say = (english) => (document.documentElement.lang === "ja" && site.japanese[english]) || english;
sokuchi.speak = (language) => {
  document.documentElement.lang = language;
  for (const [holder, english] of phrases) holder.nodeValue = sokuchi.say(english);
  dispatchEvent(new Event("language"));
};

const LANGUAGE = "sokuchi.1.language"; // the 1 is the version of what is stored
const remembered = (use) => {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
};
sokuchi.recall = (key) => remembered((store) => store[key]) ?? "";
sokuchi.remember = (key, text) => remembered((store) => (text ? store.setItem(key, text) : store.removeItem(key), true)) ?? false;
sokuchi.speak(remembered((store) => store[LANGUAGE]) ?? (navigator.language.startsWith("ja") ? "ja" : "en"));
document.getElementById("language").onclick = () => {
  sokuchi.speak(document.documentElement.lang === "ja" ? "en" : "ja");
  remembered((store) => (store[LANGUAGE] = document.documentElement.lang));
};

function showView() {
  const name = location.hash.slice(1).split("?")[0];
  const views = [...document.querySelectorAll("[data-view]")];
  const shown = views.find((view) => view.dataset.view.split(" ").includes(name)) ?? views[0];
  for (const view of views) view.hidden = view !== shown;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = shown.dataset.view.split(" ").includes(link.hash.slice(1)) ? "page" : null;
  }
  document.querySelector("nav details").open = false;
  if (name === "guide") (document.getElementById(`guide-${location.hash.split("=")[1]}`) ?? document.body).scrollIntoView();
}
showView();
addEventListener("hashchange", showView);
addEventListener("submit", (event) => event.preventDefault());

// Files wait here until Python takes them.
sokuchi.hand = (files, target) => {
  if (!files.length) return;
  sokuchi.dropped.push({ files: [...files], slot: target?.closest?.("[data-slot]")?.dataset.slot ?? "" });
  dispatchEvent(new Event("files"));
};
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") sokuchi.hand(event.dataTransfer.files, event.target);
  });
}
for (const picker of document.querySelectorAll("input[type=file]")) {
  picker.onchange = () => {
    sokuchi.hand(picker.files, picker);
    picker.value = "";
  };
}

sokuchi.showPaper = async (frame, blob) => {
  frame.srcdoc = await blob.text();
  frame.parentElement.scrollIntoView({ behavior: "smooth", block: "nearest" });
};
sokuchi.print = (frame) => frame.contentWindow.print();
