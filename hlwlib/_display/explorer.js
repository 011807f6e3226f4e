// Sliders that choose among precomputed frames. No library, kernel or network.
(root) => {
  const spec = JSON.parse(root.querySelector("script").textContent);
  const sliders = [...root.querySelectorAll("input")];
  const panels = [...root.querySelectorAll("svg")];
  const HEIGHT = 170, LEFT = 34, BOTTOM = 22;

  // A slider's labels lie on top of one another, with one showing. So they always take the
  // room of the longest, and the track keeps its length under the reader's hand.
  const names = sliders.map((slider, k) => {
    const box = slider.parentNode.querySelector("b");
    box.style.cssText = "display: grid; max-width: 40%";
    box.replaceChildren(...spec.labels[k].map((textContent) =>
      Object.assign(document.createElement("span"), {textContent, style: "grid-area: 1 / 1"})));
    return [...box.children];
  });

  function ticks(low, high, most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((k) => k * power).find((s) => (high - low) / s <= most);
    const found = [];
    for (let k = Math.ceil(low / step); k * step <= high; k++) {
      found.push(+(k * step).toPrecision(6));
    }
    return found;
  }

  function panel(svg, [low, high], reference, current) {
    const width = svg.clientWidth || 320, first = spec.time[0], last = spec.time.at(-1);
    const x = (t) => LEFT + ((t - first) / (last - first)) * (width - LEFT - 16);
    const y = (v) => 6 + ((high - v) / (high - low)) * (HEIGHT - BOTTOM - 6);
    const line = (values, kind) => {
      const points = values.map((v, i) => `${x(spec.time[i]).toFixed(1)},${y(v).toFixed(1)}`);
      return `<polyline class="${kind}" points="${points.join(" ")}"/>`;
    };
    const grid = ticks(low, high, 6).map((v) =>
      `<path d="M${LEFT},${y(v)}H${x(last)}"/>` +
      `<text x="${LEFT - 5}" y="${y(v) + 4}" text-anchor="end">${v}</text>`);
    const dates = ticks(first, last, width / 55).map((t) =>
      `<text x="${x(t)}" y="${HEIGHT - 4}" text-anchor="middle">${t}</text>`);
    const recessions = spec.recessions.map(([a, b]) =>
      `<rect x="${x(a)}" y="6" width="${x(b) - x(a)}" height="${HEIGHT - BOTTOM - 6}"/>`);
    svg.innerHTML = [...recessions, ...grid, ...dates,
      line(reference, "reference"), line(current, "current")].join("");
  }

  function draw() {
    const at = sliders.reduce((index, s) => index * (+s.max + 1) + +s.value, 0);
    sliders.forEach((slider, k) => {
      const label = spec.labels[k][slider.value];
      names[k].forEach((name, i) => (name.style.visibility = i === +slider.value ? "" : "hidden"));
      slider.setAttribute("aria-valuetext", label);
    });
    root.querySelector("output").textContent = spec.remarks[at];
    panels.forEach((svg, k) =>
      panel(svg, spec.limits[k], spec.frames[spec.reference][k], spec.frames[at][k]));
  }

  for (const slider of sliders) {
    slider.autocomplete = "off"; // or Back would move the thumb, and send no event
    slider.addEventListener("input", draw);
  }
  new ResizeObserver(draw).observe(root);
  draw();
}
