// Two repairs to the theme.
addEventListener("DOMContentLoaded", () => {
  // A solution's bar opens it, so its title must not also be a link to the exercise.
  for (const link of document.querySelectorAll(".dropdown > .admonition-title a")) {
    link.replaceWith(...link.childNodes);
  }

  // On a phone the contents are a drawer, which would stay over the section chosen.
  for (const drawer of document.querySelectorAll("dialog[id$=sidebar-modal]")) {
    drawer.addEventListener("click", ({target}) => target.closest("a[href]") && drawer.close());
  }
});
