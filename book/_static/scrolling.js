// Marks each box that holds more than it shows, so that scrolling.css can say so, and
// lets the arrow keys scroll it. The pages and the slides share it.
(() => {
  const BOXES = `pre, .highlight, .cell_output .output, .pst-scrollable-table-container,
    .cell_output [style*=overflow], .wide-picture, span.math, div.math mjx-container,
    .slides picture, .slides .math.block`;

  // A block's padding counts in its scrollWidth only while it has no cue. By that measure,
  // a line that only just fits would gain the cue and lose it for ever.
  function hiddenText(pre) {
    const text = new Range();
    text.selectNodeContents(pre);
    return text.getBoundingClientRect().right + pre.scrollLeft - pre.getBoundingClientRect().right;
  }

  function hiddenSides(box) {
    const style = getComputedStyle(box), sides = [];
    // A formula in a sentence starts to scroll only once it is marked. An accent may
    // overhang one that has room enough, so it is measured against its paragraph.
    const isLong = box.matches("span.math") &&
      box.querySelector("mjx-math")?.offsetWidth > box.closest("p, li, td, dd, div").clientWidth;
    if (/auto|scroll/.test(style.overflowX) || isLong) {
      const spare = box.matches("pre") ? hiddenText(box) : box.scrollWidth - box.clientWidth;
      if (spare > 2 && box.scrollLeft > 1) sides.push("left");
      if (spare > 2 && box.scrollLeft < spare - 1) sides.push("right");
    }
    const spare = box.scrollHeight - box.clientHeight;
    if (spare > 8 && /auto|scroll/.test(style.overflowY)) {
      sides.push(box.scrollTop < spare - 1 ? "down" : "up");
    }
    return sides.join(" ");
  }

  function mark(boxes) {
    // Measuring them all before changing any costs one layout, and not one for each.
    for (const [box, sides] of boxes.map((box) => [box, hiddenSides(box)])) {
      if (sides === (box.dataset.more ?? "")) continue;
      if (sides) box.dataset.more = sides;
      else delete box.dataset.more;
      if (sides) box.tabIndex = 0;
      else box.removeAttribute("tabindex");
      box.toggleAttribute("data-prevent-swipe", /left|right/.test(sides)); // for reveal.js
    }
  }

  let waiting = false;
  const resizes = new ResizeObserver(markSoon);
  function markSoon() {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      mark([...document.querySelectorAll(BOXES)]);
    });
  }

  async function watch() {
    const observe = () => document.querySelectorAll(BOXES).forEach((b) => resizes.observe(b));
    observe();
    await window.MathJax?.startup?.promise;
    observe();
    markSoon();
  }

  addEventListener("load", watch);
  document.fonts.addEventListener("loadingdone", markSoon);
  for (const type of ["toggle", "load"]) document.addEventListener(type, markSoon, true);
  document.addEventListener("scroll", ({target}) => target.dataset?.more && mark([target]), true);

  // reveal.js would turn the slide instead.
  addEventListener("keydown", (event) => {
    const axis = {Left: /left|right/, Right: /left|right/, Up: /up|down/, Down: /up|down/};
    const sides = event.target.closest?.("[data-more]")?.dataset.more ?? "";
    if (axis[event.key?.replace("Arrow", "")]?.test(sides)) event.stopPropagation();
  }, true);
})();
