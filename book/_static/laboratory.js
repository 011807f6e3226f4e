// The laboratories: a Kalman filter and smoother under sliders. The models come as
// numbers, from scripts/laboratory.py. Every matrix is flat, one row after another.
(() => {
  "use strict";

  // The arithmetic.

  const zeros = (n) => new Float64Array(n);

  function dot(a, b) {
    let sum = 0;
    for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
    return sum;
  }

  /** Return A x for a square A. */
  function times(A, x) {
    const n = x.length, y = zeros(n);
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) y[i] += A[i * n + j] * x[j];
    return y;
  }

  /** Return (A B)'. So turned(A, turned(A, P)) is A P A'. Most of A is zero. */
  function turned(A, B, n) {
    const C = zeros(n * n);
    for (let i = 0; i < n; i++)
      for (let k = 0; k < n; k++) {
        const a = A[i * n + k];
        if (a) for (let j = 0; j < n; j++) C[j * n + i] += a * B[k * n + j];
      }
    return C;
  }

  /** Return the model's matrices at given values: each is a sum of terms. */
  function matrices(lab, values) {
    const weights = lab.terms.map((term) =>
      Object.entries(term).reduce((w, [name, power]) => w * values[name] ** power, 1));
    const model = {};
    for (const [name, parts] of Object.entries(lab.samples[(values.sample ?? 1) - 1])) {
      const sum = (model[name] = zeros(parts.find(Boolean)?.length ?? 1));
      parts.forEach((part, k) => part?.forEach((x, i) => (sum[i] += weights[k] * x)));
    }
    return model;
  }

  /** Filter T quarters. The noises are independent, so the series go in one by one. */
  function filter({ F, Q, H, R, xi0, P0, v, w }, T) {
    const n = xi0.length, p = H.length / n;
    const rows = Array.from({ length: p }, (_, i) => H.subarray(i * n, i * n + n));
    const quarters = [];
    let xi = xi0, P = P0, loglike = 0;
    for (let t = 0; t < T; t++) {
      xi = times(F, xi);
      P = turned(F, turned(F, P, n), n);
      for (let i = 0; i < n * n; i++) P[i] += Q[i];
      const news = rows.map((h, k) => {
        const K = times(P, h), S = dot(h, K) + R[t * p + k], e = v[t * p + k] - dot(h, xi);
        for (let i = 0; i < n; i++) K[i] /= S;
        for (let i = 0; i < n; i++) {
          xi[i] += K[i] * e;
          for (let j = 0; j < n; j++) P[i * n + j] -= K[i] * K[j] * S;
        }
        loglike -= (Math.log(2 * Math.PI * S) + (e * e) / S) / 2;
        return { h, K, S, e };
      });
      const Pw = times(P, w);
      quarters.push({ news, Pw, loglike, mean: dot(w, xi), variance: dot(w, Pw) });
    }
    return quarters;
  }

  /** Return only the log likelihood of a local level. A search asks for it many times. */
  function levelLoglike({ Q, R, xi0, P0, v }, T) {
    let xi = xi0[0], P = P0[0], loglike = 0;
    for (let t = 0; t < T; t++) {
      P += Q[0];
      const S = P + R[t], e = v[t] - xi, K = P / S;
      xi += K * e;
      P -= K * K * S;
      loglike -= (Math.log(2 * Math.PI * S) + (e * e) / S) / 2;
    }
    return loglike;
  }

  /** Revise each quarter by rho, a sum of the later news, whose variance is N. */
  function smooth({ F, xi0 }, quarters) {
    const n = xi0.length, back = F.map((_, k) => F[(k % n) * n + Math.floor(k / n)]);
    let rho = zeros(n), N = zeros(n * n);
    for (const quarter of [...quarters].reverse()) {
      quarter.mean += dot(quarter.Pw, rho);
      quarter.variance -= dot(quarter.Pw, times(N, quarter.Pw));
      for (const { h, K, S, e } of [...quarter.news].reverse()) {
        const NK = times(N, K), u = e / S - dot(K, rho), D = 1 / S + dot(K, NK);
        for (let i = 0; i < n; i++) {
          rho[i] += h[i] * u;
          for (let j = 0; j < n; j++)
            N[i * n + j] += h[i] * h[j] * D - h[i] * NK[j] - NK[i] * h[j];
        }
      }
      rho = times(back, rho);
      N = turned(back, turned(back, N, n), n);
    }
  }

  /** The log of a logit-normal density, but for a constant. */
  function logPrior(x, centre, width) {
    const logit = (p) => Math.log(p / (1 - p));
    return -(((logit(x) - logit(centre)) / width) ** 2) / 2 - Math.log(x * (1 - x));
  }

  /** Return the log likelihood over the estimate's grid, with any prior, and the best. */
  function search(lab, { centre, width, ...values }, T) {
    const { name, values: grid } = lab.estimate, key = JSON.stringify(values);
    if (lab.searched?.key !== key) { // a new prior leaves the likelihood as it was
      const at = (x) => {
        const model = matrices(lab, { ...values, [name]: x });
        return model.xi0.length > 1 ? filter(model, T)[T - 1].loglike : levelLoglike(model, T);
      };
      lab.searched = { key, likelihood: grid.map(at) };
    }
    const { likelihood } = lab.searched;
    const prior = centre && grid.map((x) => logPrior(x, centre, width));
    const total = prior ? likelihood.map((x, i) => x + prior[i]) : likelihood;
    return { likelihood, prior, total, best: total.indexOf(Math.max(...total)) };
  }

  /** Return all that is shown for these positions of the sliders. */
  function solve(lab, positions) {
    const values = {};
    for (const name in lab.sliders) values[name] = lab.sliders[name].values[positions[name]];
    const T = values.end ?? lab.time.length, curves = lab.estimate && search(lab, values, T);
    if (curves) values[lab.estimate.name] = lab.estimate.values[curves.best];
    const model = matrices(lab, values), quarters = filter(model, T);
    if (lab.twoSided) smooth(model, quarters);
    return {
      values, curves, truth: model.truth && [...model.truth],
      mean: quarters.map((q) => q.mean),
      sd: quarters.map((q) => Math.sqrt(Math.max(q.variance, 0))),
      loglikes: quarters.map((q) => q.loglike),
      gain: quarters[T - 1].news[0].K[0],
    };
  }

  // The pictures.

  const Z90 = 1.6448536269514722;
  const number = (x, digits) =>
    (Number(x.toFixed(digits)) < 0 ? "−" : "") + Math.abs(x).toFixed(digits);

  function ticks(low, high, most) {
    const unit = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((k) => k * unit).find((s) => (high - low) / s <= most);
    const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), found = [];
    for (let k = Math.ceil(low / step - 1e-9); k * step <= high + 1e-9; k++)
      found.push([k * step, number(k * step, digits)]);
    return found;
  }

  /** Return an SVG of lines, [class, x, y], drawn at the size at which it is shown. */
  function picture(width, height, [x0, x1], [y0, y1], lines, label) {
    const left = 36, right = width - 12, top = 6, bottom = height - 20;
    const X = (x) => (left + ((x - x0) / (x1 - x0)) * (right - left)).toFixed(1);
    const Y = (y) => (bottom - ((y - y0) / (y1 - y0)) * (bottom - top)).toFixed(1);
    const axes = [
      ...ticks(y0, y1, height / 32).map(([y, text]) =>
        `<path class="grid" d="M${left} ${Y(y)}H${right}"/>` +
        `<text x="${left - 5}" y="${Y(y)}" dy="4" text-anchor="end">${text}</text>`),
      ...ticks(x0, x1, width / 52).map(([x, text]) =>
        `<text x="${X(x)}" y="${height - 4}" text-anchor="middle">${text}</text>`),
    ];
    const drawn = lines.map(([kind, x, y]) =>
      `<polyline class="${kind}" points="${y.map((v, i) => `${X(x[i])},${Y(v)}`).join(" ")}"/>`);
    // The inner picture cuts off what runs below the axis.
    return `<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${label}">
      ${axes.join("")}<svg width="${width}" height="${bottom}">${drawn.join("")}</svg></svg>`;
  }

  const legend = (entries) => `<p class="laboratory-legend">${Object.entries(entries)
    .map(([kind, text]) => `<span><i class="${kind}"></i>${text}</span>`).join("")}</p>`;

  const edges = ({ mean, sd }) => [-Z90, Z90].map((z) => mean.map((x, t) => x + z * sd[t]));

  function paths(lab, now, first, width) {
    const { time } = lab, seen = time.slice(0, now.mean.length), [low, high] = edges(now);
    const dashed = now.truth ?? first.mean;
    // The axis holds still until the band outgrows it, so that a move shows as a move.
    const all = [...low, ...high, ...dashed, ...edges(first).flat()];
    const unit = now.truth && lab.estimate ? 0.5 : 2;
    const range = [Math.floor(Math.min(...all) / unit), Math.ceil(Math.max(...all) / unit)];
    const lines = [
      ["band", [...seen, ...[...seen].reverse()], [...low, ...[...high].reverse()]],
      ["dashed", time, dashed],
      ["current", seen, now.mean],
    ];
    const names = { current: "Yours", band: "90% band", dashed: lab.dashed };
    const height = Math.min(lab.estimate ? 190 : 270, 0.65 * width);
    return legend(names) + picture(width, height, [time[0], time.at(-1)],
      range.map((k) => k * unit), lines, "The estimate in each quarter, with its band");
  }

  function curves(lab, { curves: { likelihood, prior, total, best } }, width) {
    const { values: grid, label } = lab.estimate, depth = prior ? 12 : 3;
    const fromPeak = (y, peak = Math.max(...y)) => y.map((v) => Math.max(v - peak, -2 * depth));
    const lines = [["current", grid, fromPeak(total)], ["peak", [grid[best], grid[best]], [0, 0]]];
    if (prior) lines.unshift(["dashed", grid, fromPeak(likelihood)], ["dotted", grid, fromPeak(prior)]);
    const title = `Log ${prior ? "densities" : "likelihood"} of ${label}, from the peak`;
    const names = { current: "Posterior", dashed: "Likelihood", dotted: "Prior" };
    return `<p class="laboratory-title">${title}</p>${prior ? legend(names) : ""}` +
      picture(width, 130, [grid[0], grid.at(-1) + (prior ? 0.002 : 0)], [-depth, 0.05 * depth], lines, title);
  }

  function readings(lab, now, first) {
    const t = now.mean.length - 1, [low, high] = edges(now).map((edge) => number(edge[t], 1));
    const found = {};
    if (lab.estimate) found[`Estimate of ${lab.estimate.label}`] = lab.estimate.texts[now.curves.best];
    if (now.truth) {
      const errors = now.mean.map((x, i) => x - now.truth[i]);
      if (!lab.twoSided) found["Last gain"] = number(now.gain, 3);
      found["Typical error"] = number(Math.sqrt(dot(errors, errors) / errors.length), 2);
    } else {
      found[`r* in ${lab.dates[t]}`] = `${number(now.mean[t], 2)} (${low}, ${high})`;
      if ("end" in now.values) found["Dashed line there"] = number(first.mean[t], 2);
    }
    found["Log likelihood"] = number(now.loglikes[t], 2);
    // Over the same quarters, so that a shorter sample is no better fit.
    if (!now.truth && lab.terms.length > 1)
      found["Less the dashed line’s"] = number(now.loglikes[t] - first.loglikes[t], 2);
    return Object.entries(found).map(([name, x]) => `<span>${name}<b>${x}</b></span>`).join("");
  }

  // The page. The sliders are the only state: everything is drawn from where they stand.

  for (const form of document.querySelectorAll(".laboratory-bench")) {
    const lab = JSON.parse(form.querySelector("script").textContent);
    const inputs = [...form.querySelectorAll("input")];
    const positions = (key) => Object.fromEntries(inputs.map((x) => [x.name, Number(x[key])]));
    const first = solve(lab, { ...positions("defaultValue"), end: lab.sliders.end?.values.length - 1 });
    const pictures = form.querySelector(".laboratory-pictures");
    let width = 0;

    function draw() {
      const now = (form.result = solve(lab, positions("value")));
      width = pictures.clientWidth || 600;
      pictures.innerHTML = paths(lab, now, first, width) + (lab.estimate ? curves(lab, now, width) : "");
      form.querySelector("output").innerHTML = readings(lab, now, first);
      for (const input of inputs) {
        const text = lab.sliders[input.name].texts[input.value];
        input.previousElementSibling.textContent = text;
        input.setAttribute("aria-valuetext", text);
      }
    }

    draw();
    form.addEventListener("input", draw);
    form.addEventListener("keydown", (event) => {
      if (event.key.startsWith("Arrow")) event.stopPropagation(); // or the page turns
    });
    form.addEventListener("submit", (event) => event.preventDefault());
    // Reset, and the browser after Back, move the sliders just after these events.
    form.addEventListener("reset", () => setTimeout(draw));
    addEventListener("pageshow", () => setTimeout(draw));
    addEventListener("resize", () => pictures.clientWidth !== width && draw());
  }
})();
