// Searches the passages that scripts/sphinx_search.py wrote. The glossary comes first, then
// the prose, then the library's names. Stemmer and stopwords are Sphinx's.
(() => {
  const AT_ONCE = 20, EXCERPT = 260;
  const MATHS = /(\\\(.*?\\\))/, WORD = /[\p{L}\p{N}]+\*?/gu;
  const GREEK = {
    α: "alpha", β: "beta", δ: "delta", ε: "varepsilon", θ: "theta", κ: "kappa", λ: "lambda",
    ξ: "xi", π: "pi", ρ: "rho", σ: "sigma", τ: "tau", φ: "phi",
  };
  const stemmer = new Stemmer(), stems = new Map();

  // A text's stems, each between spaces, so that a phrase can be found as a substring.
  function fold(text) {
    const plain = text.toLowerCase().normalize("NFD").replace(/\p{M}|['’]s\b/gu, "")
      .replace(/\^\{?\*|(?<=\br)[ -]?star\b/g, "*").replace(/[α-ω]/g, (c) => ` ${GREEK[c] ?? c} `);
    const words = (plain.match(WORD) ?? []).map((word) =>
      stems.get(word) ?? stems.set(word, stemmer.stemWord(word)).get(word));
    return ` ${words.join(" ")} `;
  }

  function search(query) {
    const phrase = fold(query);
    // What is joined by a hyphen, or put in quotation marks, is found only as a whole.
    const all = (query.match(/"[^"]+"|\S+/g) ?? []).filter((part) => fold(part).trim());
    const telling = all.filter((part) => !stopwords.includes(part.toLowerCase()));
    const parts = (telling.length ? telling : all).map(fold);
    const holds = (text) => parts.length && parts.every((part) => text.includes(part));
    const isCode = /\w[_.]\w/.test(query), sections = new Map();
    for (const [address, title, passages] of PASSAGES) {
      const chapter = fold(title);
      for (const [kind, anchor, heading, text] of passages) {
        const head = fold(heading), body = fold(text);
        if (!holds(body + head + (heading ? "" : chapter))) continue;
        const uses = body.split(phrase).length - 1;
        let score = {term: 24, prose: 20, row: 12, work: 8, name: 0}[kind] +
          (uses ? 10 + Math.min(uses, 3) : 0) + (holds(body) ? 4 : 0);
        if (kind === "term") {
          const exact = heading.split(/, (?:or )?/).some((name) => fold(name) === phrase);
          score += exact ? 200 : holds(head) ? 100 : -8;
        } else if (kind === "name") {
          score = isCode && head.endsWith(phrase) ? 300 : score / 2 + 8 * head.endsWith(phrase);
        } else {
          score += 12 * (heading ? head : chapter).includes(phrase) + 3 * chapter.includes(phrase);
        }
        // A section is listed once, by its best passage, and rises a little with the others.
        const key = `${address} ${heading}`, best = sections.get(key);
        const found = {score, kind, address, anchor, title, heading, text};
        sections.set(key, {...(best?.score >= score ? best : found), n: (best?.n ?? 0) + 1});
      }
    }
    const worth = ({score, n}) => score + Math.min(n - 1, 4);
    return [[...sections.values()].sort((a, b) => worth(b) - worth(a)), parts];
  }

  // Whole sentences, from the one that matches best, so that no formula is cut.
  function excerpt({kind, text}, parts) {
    const sentences = kind === "prose" ? text.split(/(?<=[.?]) (?=[A-Z])(?!(?:(?!\\\().)*\\\))/) : [text];
    const hits = sentences.map((s) => parts.filter((part) => fold(s).includes(part)).length);
    let first = hits.indexOf(Math.max(...hits)), shown = sentences[first];
    for (const next of sentences.slice(first + 1)) {
      if (shown.length + next.length > EXCERPT) break;
      shown += ` ${next}`;
    }
    while (first && shown.length + sentences[--first].length < EXCERPT) {
      shown = `${sentences[first]} ${shown}`;
    }
    return shown;
  }

  function element(name, properties, ...children) {
    const made = Object.assign(document.createElement(name), properties);
    made.append(...children);
    return made;
  }

  // The text with its matches marked. Formulas are left whole, for MathJax.
  function marked(text, parts) {
    return text.split(MATHS).flatMap((piece, i) => {
      if (i % 2) return element("span", {className: "math"}, piece);
      const words = [...piece.matchAll(WORD)], nodes = [];
      let end = 0;
      words.forEach(({index}, k) => {
        for (const part of parts) {
          const last = words[k + part.trim().split(" ").length - 1];
          const match = last && piece.slice(index, last.index + last[0].length);
          if (index < end || !match || fold(match) !== part) continue;
          nodes.push(piece.slice(end, index), element("mark", {}, match));
          end = index + match.length;
        }
      });
      return [...nodes, piece.slice(end)];
    });
  }

  function item(result, parts) {
    const {kind, address, anchor, title, heading} = result;
    const href = anchor ? `${address}#${anchor}` : address;
    return element("li", {className: `found-${kind}`},
      element("a", {href}, ...marked(heading || title, [])),
      heading ? element("small", {}, ...marked(title, [])) : "",
      element("p", {}, ...marked(excerpt(result, parts), parts)));
  }

  const query = new URLSearchParams(location.search).get("q")?.trim();
  if (!query) return;
  for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
  const [results, parts] = search(query), list = element("ul", {className: "found"});
  const more = element("button", {className: "btn btn-outline-secondary"}, "Show more");
  more.onclick = async () => {
    const items = results.slice(list.children.length).slice(0, AT_ONCE).map((r) => item(r, parts));
    list.append(...items);
    more.hidden = list.children.length === results.length;
    await MathJax.startup.promise;
    await MathJax.typesetPromise(items);
  };
  const summary = results.length
    ? `Found in ${results.length} ${results.length > 1 ? "places" : "place"}.`
    : "Nothing was found. Try fewer words, or the glossary.";
  document.getElementById("search-results").append(element("p", {role: "status"}, summary), list, more);
  more.onclick();
})();
