// Three repairs to the theme.
addEventListener("DOMContentLoaded", () => {
  // A solution's bar opens it, so its title must not also be a link to the exercise.
  for (const link of document.querySelectorAll(".dropdown > .admonition-title a")) {
    link.replaceWith(...link.childNodes);
  }

  // A line must not break between a formula and the comma or full stop after it.
  for (const formula of document.querySelectorAll("span.math")) {
    const after = formula.nextSibling, marks = after?.nodeValue?.match(/^[,.;:?)]+/);
    if (!marks) continue;
    after.splitText(marks[0].length);
    const both = Object.assign(document.createElement("span"), {style: "white-space: nowrap"});
    formula.before(both);
    both.append(formula, after);
  }

  // On a phone the contents are a drawer, which would stay over the section chosen.
  for (const drawer of document.querySelectorAll("dialog[id$=sidebar-modal]")) {
    drawer.addEventListener("click", ({target}) => target.closest("a[href]") && drawer.close());
  }
});
