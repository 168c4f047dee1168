// Works the report's controls as a reader would, and leaves what it saw in the page's title.
addEventListener("load", async () => {
  const visible = (selector) => [...document.querySelectorAll(selector)].filter((it) => it.checkVisibility());
  const choose = (id, label) => {
    const select = document.getElementById(id);
    select.value = [...select.options].find((option) => option.text.startsWith(label)).value;
    select.dispatchEvent(new Event("change", { bubbles: true }));
  };
  const look = () => {
    for (let more; (more = visible("#findings .more")[0]); ) more.click();
    return visible("details").map((row) => `${row.closest(".group").dataset.rule} ${row.dataset.node}`).sort();
  };
  const seen = { errors: window.errors, all: look() };
  choose("node", "10.0.0.4");
  seen.byNode = look();
  choose("rule", "hazard[routing-loop]");
  seen.byBoth = look();
  seen.saysNothing = visible("#nothing").length;
  choose("node", "All");
  seen.byRule = look();
  seen.cycle = visible(".graph .cycle text").map((label) => label.textContent).sort();
  seen.arrows = visible(".sequence .arrow").length;
  seen.falls = visible("path.fall").length;

  choose("rule", "All");
  const closed = visible("details:not([open])")[0];
  const toggled = new Promise((resolve) => closed.addEventListener("toggle", resolve));
  closed.querySelector("summary").click();
  await toggled;
  seen.opened = closed.querySelectorAll(".proof").length;
  document.title = JSON.stringify(seen);
});
