// What a reader would find wrong with a page or a deck, at the window's present width.
// It judges by layout and computed style, so it serves for any site, in any browser.
async () => {
  const deck = window.Reveal?.getSlides ? Reveal : null;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const css = getComputedStyle;
  const frame = () => new Promise((done) => requestAnimationFrame(() => done()));
  const settle = async () => { await frame(); await frame(); await frame(); };
  const shown = (element) =>
    element.checkVisibility({visibilityProperty: true, opacityProperty: true});
  const faults = [];
  let place = "";
  const fault = (kind, what) =>
    faults.push([kind, place + what.replace(/\s+/g, " ").trim().slice(0, 130)]);

  for (const image of document.images) image.loading = "eager";
  await Promise.allSettled([...document.images].map((image) => image.decode()));
  await window.MathJax?.startup?.promise;
  document.body.getBoundingClientRect(); // a layout, which asks for the fonts
  await document.fonts.ready;
  document.head.insertAdjacentHTML("beforeend",
    "<style>* { transition: none !important; scroll-behavior: auto !important }</style>");
  const tex = new Map([...(window.MathJax?.startup?.document?.math ?? [])]
    .map((item) => [item.typesetRoot, item.math]));

  function describe(element) {
    const formula = element.closest("mjx-container") ??
      (element.matches(".math") && element.querySelector("mjx-container"));
    const number = element.closest("div.math")?.querySelector(".eqno")?.textContent ?? "";
    const text = tex.get(formula) ?? element.textContent.trim();
    return `${number.replace("#", "")} ${text || element.querySelector("img")?.alt}`;
  }

  // Solutions are opened as a reader opens them: by the middle of the bar, or its words.
  function unfold() {
    for (const details of all("article details")) details.open = true;
    for (const bar of all(".toggle-hidden > .admonition-title")) {
      bar.scrollIntoView({block: "center"});
      const {x, y, width, height} = bar.getBoundingClientRect(), {hash} = location;
      document.elementFromPoint(x + width / 2, y + height / 2)
        ?.dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true}));
      if (!shown(bar.nextElementSibling) || location.hash !== hash) {
        fault("solution stays shut", bar.textContent);
      }
    }
    for (const box of all(".toggle-hidden")) box.classList.remove("toggle-hidden");
  }

  const canvas = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  function luminance(colours) {
    for (const colour of ["white", ...colours]) {
      canvas.fillStyle = colour;
      canvas.fillRect(0, 0, 1, 1);
    }
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map((v) =>
      v <= 10 ? v / 255 / 12.92 : ((v / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  }

  function contrast(element, style) {
    const behind = [style.backgroundColor];
    for (let e = element; e; e = e.parentElement) behind.unshift(css(e).backgroundColor);
    const [a, b] = [luminance(behind), luminance([...behind, style.color])];
    return (Math.max(a, b) + 0.05) / (Math.min(a, b) + 0.05);
  }

  // A cue is an arrow, or the word "scroll", drawn legibly on the box or on its wrapper.
  // A scroll bar is none, since a phone hides it.
  const cued = (box) => [box, box.parentElement].some((element) =>
    ["::before", "::after"].some((part) => {
      const style = css(element, part);
      return /scroll|[←-↕⇄⇆]/i.test(style.content) && style.display !== "none" &&
        style.visibility === "visible" && style.opacity > 0.5 &&
        parseFloat(style.fontSize) >= 10 && contrast(element, style) >= 4.5;
    }));

  const scrolls = (overflow) => overflow === "auto" || overflow === "scroll";

  function checkScrolling(root) {
    for (const box of [root, ...all(":not(mjx-container *, svg *, pre *)", root)]) {
      // A line of code that ends in its padding is all in view.
      const padding = box.matches("pre") ? parseFloat(css(box).paddingRight) + 2 : 0;
      const sideways = box.scrollWidth > box.clientWidth + padding + 2;
      if (!sideways && box.scrollHeight <= box.clientHeight + 2) continue;
      const style = css(box);
      if (!shown(box) || box.matches("textarea, select")) continue;
      if (sideways && scrolls(style.overflowX) ||
          box.scrollHeight > box.clientHeight + 8 && scrolls(style.overflowY)) {
        if (!cued(box)) fault("scrolls without a cue", describe(box));
      }
    }
  }

  // A cue that makes room for what it marks would come and go for ever.
  async function checkRest() {
    let changed = null;
    const watch = new MutationObserver(([change]) => (changed = change.target));
    await settle();
    watch.observe(document.body, {subtree: true, attributeFilter: ["data-more"]});
    await settle();
    watch.disconnect();
    if (changed) fault("cue flickers", describe(changed));
  }

  function checkFormula(formula) {
    const ink = formula.querySelector("mjx-math, svg").getBoundingClientRect();
    let {left, right, top, bottom} = ink;
    for (let box = formula; box; box = box.parentElement) {
      const style = css(box), page = box === document.documentElement;
      if (!page && (style.overflowX === "visible" || style.display === "inline")) continue;
      const edge = page ? new DOMRect(0, 0, innerWidth, innerHeight) : box.getBoundingClientRect();
      const lost = Math.max(edge.left - left, 0) + Math.max(right - edge.right, 0);
      if (lost > 2) {
        const what = `${Math.round(lost)} px too wide: ${describe(formula)}`;
        // No scrolling reaches what is left of a box's start.
        if (page || !scrolls(style.overflowX) || edge.left - left > box.scrollLeft + 2) {
          return fault("clipped mathematics", what);
        }
        const isMatrix = /\\begin\{(\w?matrix|array)/.test(tex.get(formula));
        // Nobody can break a matrix, or a model that the library has typeset.
        if (!isMatrix && !box.querySelector("table") && !box.closest(".cell_output"))
          fault("equation scrolls", what);
        [left, right] = [edge.left, edge.right];
      }
      if (page ? deck : !scrolls(style.overflowY)) {
        if (edge.top - top > 3 || bottom - edge.bottom > 3) {
          return fault("clipped mathematics", `too tall: ${describe(formula)}`);
        }
      }
    }
  }

  function checkText(root) {
    const text = (element, without) => {
      const copy = element.cloneNode(true);
      for (const part of all(`script, style, aside.notes, mjx-container, ${without}`, copy)) {
        part.replaceWith(part.matches("code") ? "`…`" : " ");
      }
      return copy.textContent;
    };
    const find = (kind, pattern, words) => {
      for (const {index} of words.matchAll(pattern)) {
        fault(kind, words.slice(Math.max(index - 40, 0), index + 60));
      }
    };
    const prose = text(root, "pre, code");
    find("raw role", /\{[a-z]+(:[a-z]+)?\}`|:[a-z]+:`/g, prose);
    find("raw TeX", /\\[A-Za-z([*]+|\$\$/g, prose);
    for (const error of all("mjx-merror, [data-mjx-error], mjx-mtext[style*=red], g[fill=red]", root)) {
      fault("raw TeX", describe(error));
    }
    // Results, that is: the prose and the code may speak of NaN.
    for (const result of all(".cell_output, .pasted-text, table:not(.cell_output *)", root)) {
      const words = text(result, "code");
      const first = words.search(/\b(NaN|nan|NaT)\b|<NA>/);
      if (first >= 0) fault("NaN", words.slice(Math.max(first - 60, 0), first + 40));
    }
    for (const drawing of all("svg:not(mjx-container *)", root)) {
      if (drawing.innerHTML.includes("NaN")) fault("NaN", "in a drawing");
    }
    for (const output of all(".cell_output .output:not(.tag_expected-warning *)", root)) {
      if (output.matches(".stderr") || /Warning: /.test(output.textContent)) {
        fault("stray warning", output.textContent);
      }
    }
  }

  function check(root) {
    checkScrolling(root);
    all("mjx-container", root).filter(shown).forEach(checkFormula);
    checkText(root);
    for (const image of all("img", root)) {
      if (!image.naturalWidth) fault("missing picture", image.src);
    }
  }

  if (deck) {
    for (const [i, slide] of deck.getSlides().entries()) {
      deck.slide(i);
      place = `slide ${i + 1}: `;
      await settle();
      check(slide);
      if (slide.scrollHeight > slide.clientHeight + 2 || slide.scrollWidth > slide.clientWidth + 2) {
        if (!scrolls(css(slide).overflowY)) fault("overflows", slide.textContent);
      }
    }
  } else {
    await settle();
    unfold();
    await document.fonts.ready;
    await settle();
    const article = document.querySelector("article") ?? document.querySelector("main");
    await checkRest();
    check(article);
    for (let box = article; box; box = box.parentElement) {
      if (box.scrollWidth > box.clientWidth + 1) {
        fault("overflows", `the page is ${box.scrollWidth - box.clientWidth} px too wide`);
        break;
      }
    }
  }
  return faults;
}
