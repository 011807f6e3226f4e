"""A Sphinx extension: links from the chapters to the glossary, and back.

A term's first use in the prose of each chapter links to its entry. The words that count
as a use are the entry's heading (``A, or B`` gives two), in the singular or the plural.
Two roles go in an entry's definition:

``{words}`Kalman gain; gain @ch-kalman @ch-toolkit; (the) gain; !gain from```
    The words that count instead of the heading. ``@`` limits them to some chapters, a
    word in brackets must come just before, and ``!`` marks words that are no use of it.
``{passage}`ch-kalman``` or ``{passage}`some of its words <ch-kalman>```
    A link to where that chapter explains the term: the paragraph that emphasises it, or
    else the section named after it, or else its first use after the introduction.

The build lists both kinds of link in ``glossary-links.txt``, beside the site's folder.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.docutils import ReferenceRole, SphinxRole
from sphinx.util.nodes import make_refnode

_LOG = logging.getLogger(__name__)


class words_node(nodes.Inline, nodes.Element):
    """The words that link to an entry. It leaves nothing on the page."""


class passage_node(nodes.Inline, nodes.Element):
    """A link to a chapter's passage, before that is found."""


class Words(SphinxRole):
    """Name the words that link to an entry."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        """Return a node that holds them."""
        return [words_node(phrases=self.text.split(";"))], []


class Passage(ReferenceRole):
    """Link an entry to the passage that explains it."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        """Return a node that holds the chapter's label and the words to look for."""
        words = self.title if self.has_explicit_title else ""
        return [passage_node(chapter=self.target, words=words)], []


@dataclass(frozen=True)
class Entry:
    """An entry of the glossary."""

    page: str
    anchor: str
    heading: str
    definition: str
    phrases: dict[str, list[str]]  # each with the only chapters in which it counts
    passages: dict[str, str]  # by the chapter's label, the words to look for, if any

    @property
    def names(self) -> list[str]:
        """Every way to name the term, even those too common to link."""
        phrases = [phrase for phrase in self.phrases if not phrase.startswith("!")]
        return [*self.heading.split(", or "), *phrases]


def _pattern(phrase: str) -> str:
    """Match a phrase or its plural, in either case unless it holds an abbreviation."""
    before, _, phrase = phrase.lstrip("!(").rpartition(") ")
    body = r"[\s\-–]+".join(map(re.escape, re.split(r"[\s-]+", phrase)))
    body = re.sub("['’]", "['’]", body)
    body = re.sub(r"(?<=[^aeiou])y$", "(?:y|ie(?=s))", body)
    flags = "" if re.search("[A-Z]{2}", phrase) else "i"
    start = rf"(?<=\b{re.escape(before)}\s)" if before else r"(?<![\w\-–])"
    return rf"(?{flags}:{start}{body}(?:e?s)?)(?![\w\-–])"


def _entries(env: Any) -> list[Entry]:
    return [e for page in getattr(env, "glossaries", {}).values() for e in page]


def _chapters(env: Any) -> dict[str, str]:
    """Return each chapter's page, by its label."""
    labels = env.get_domain("std").labels
    return {label: to[0] for label, to in labels.items() if label.startswith("ch-")}


def _read_entries(app: Sphinx, tree: nodes.document) -> None:
    env: Any = app.env
    found = []
    for glossary in tree.findall(addnodes.glossary):
        for item in glossary.findall(nodes.definition_list_item):
            term, definition = item[0], item[-1]
            heading, given = term.astext(), list(item.findall(words_node))
            phrases = given[0]["phrases"] if given else heading.split(", or ")
            for node in given:
                node.parent.remove(node)
            for node in (passages := list(item.findall(passage_node))):
                node["entry"] = term["ids"][0]
            scopes = ([" ".join(x.split()) for x in p.split("@")] for p in phrases)
            found.append(
                Entry(
                    env.docname,
                    term["ids"][0],
                    heading,
                    _tooltip(definition),
                    {phrase: chapters for phrase, *chapters in scopes},
                    {node["chapter"]: node["words"] for node in passages},
                )
            )
    if found:
        env.glossaries = getattr(env, "glossaries", {}) | {env.docname: found}


def _tooltip(definition: nodes.Element) -> str:
    """Return an entry's first sentence, unless a tooltip could not show it."""
    first = re.split(r"(?<=\.)\s", " ".join(definition.astext().split()))[0]
    has_maths = any(m.astext() in first for m in definition.findall(nodes.math))
    return "" if has_maths else first


def _forget(_: Sphinx, env: Any, page: str) -> None:
    getattr(env, "glossaries", {}).pop(page, None)


def _paragraphs(node: nodes.Element) -> Iterator[nodes.paragraph]:
    """Yield the paragraphs of prose, in order."""
    for child in node.children:
        if isinstance(child, nodes.paragraph):
            yield child
        elif isinstance(child, nodes.Element) and not (
            isinstance(child, nodes.figure | nodes.table | nodes.Titular)
            or "cell" in child["classes"]
        ):
            yield from _paragraphs(child)


def _texts(node: nodes.Element) -> Iterator[nodes.Text]:
    """Yield a paragraph's runs of plain words, joined across the ends of lines."""
    joined: list[nodes.Node] = []
    for child in node.children:
        if (
            joined
            and isinstance(child, nodes.Text)
            and isinstance(joined[-1], nodes.Text)
        ):
            joined[-1] = nodes.Text(str(joined[-1]) + str(child))
        else:
            joined.append(child)
    node[:] = joined
    for child in joined:
        if isinstance(child, nodes.Text):
            yield child
        elif isinstance(child, nodes.emphasis | nodes.strong):
            yield from _texts(child)


def _find(tree: nodes.document, entry: Entry, words: str) -> nodes.Element | None:
    """Return the paragraph or the section that explains an entry."""
    names = [words] if words else entry.names
    pattern = re.compile("|".join(map(_pattern, names)))
    sections = list(tree.findall(nodes.section))[1:]
    prose = list(_paragraphs(tree))

    def stresses(paragraph: nodes.paragraph) -> bool:
        return any(
            pattern.fullmatch(part.astext())
            for part in paragraph.children
            if isinstance(part, nodes.emphasis | nodes.strong)
        )

    body = [p for section in sections for p in _paragraphs(section)]
    candidates: list[nodes.Element] = [
        *filter(stresses, [*body, *prose]),
        *(section for section in sections if pattern.search(section[0].astext())),
        *(p for p in [*body, *prose] if pattern.search(p.astext())),
    ]
    return next(iter(candidates), None)


def _section(node: nodes.Element) -> nodes.section:
    while not isinstance(node, nodes.section):
        node = node.parent
    return node


def _first_uses(
    tree: nodes.document, entries: list[Entry], labels: set[str]
) -> Iterator[tuple[nodes.Text, list[tuple[re.Match[str], Entry]]]]:
    """Yield each run of words that holds first uses, with them."""
    phrases = [
        (phrase, entry)
        for entry in entries
        for phrase, only in entry.phrases.items()
        if not only or labels & set(only)
    ]
    if not phrases:
        return
    # The longest comes first, so that "profile likelihood" is no use of "likelihood".
    phrases.sort(key=lambda pair: -len(pair[0].rpartition(") ")[2]))
    pattern = re.compile("|".join(f"({_pattern(phrase)})" for phrase, _ in phrases))
    linked = set()
    for paragraph in list(_paragraphs(tree)):
        for link in paragraph.findall(addnodes.pending_xref):
            if link["reftype"] == "term":
                linked.add(link["reftarget"].lower())
        for text in list(_texts(paragraph)):
            uses = []
            for match in pattern.finditer(str(text)):
                phrase, entry = phrases[(match.lastindex or 0) - 1]
                if not phrase.startswith("!") and entry.heading.lower() not in linked:
                    linked.add(entry.heading.lower())
                    uses.append((match, entry))
            if uses:
                yield text, uses


def _check(app: Sphinx, env: Any) -> list[str]:
    """Warn of entries that point nowhere, list the links, and name pages to write."""
    entries, chapters = _entries(env), _chapters(env)
    if not entries:
        return []
    trees = {page: env.get_doctree(page) for page in sorted(set(chapters.values()))}
    lines, env.passage_titles = [], {}
    for entry in entries:

        def warn(problem: str, entry: Entry = entry) -> None:
            _LOG.warning(f"The entry {entry.heading!r} {problem}", location=entry.page)

        scopes = {label for only in entry.phrases.values() for label in only}
        for label in sorted({*scopes, *entry.passages} - chapters.keys()):
            warn(f"names {label}, which labels no chapter.")
        if not entry.passages:
            warn("points nowhere. End it with {passage}`ch-...`.")
        for label in sorted(entry.passages.keys() & chapters.keys()):
            words = entry.passages[label]
            if (found := _find(trees[chapters[label]], entry, words)) is None:
                warn(
                    f"points to {label}, but the prose of {chapters[label]} never says "
                    f"{words or entry.names[0]!r}. Name the chapter that explains it, "
                    f"or quote the passage, as {{passage}}`its words <{label}>`."
                )
                continue
            title = _section(found)[0]
            env.passage_titles[entry.anchor, label] = title.astext()
            text = " ".join(found.astext().split())[:300]
            lines.append(f"{entry.heading} -> {label}, {title.astext()}: {text}")
    for page, tree in trees.items():
        labels = {label for label in chapters if chapters[label] == page}
        for text, uses in _first_uses(tree, entries, labels):
            for match, entry in uses:
                before, after = text[: match.start()][-45:], text[match.end() :][:30]
                around = " ".join(f"{before}[{match[0]}]{after}".split())
                lines.append(f"{entry.heading} <- {Path(page).name}: {around}")
    listing = Path(app.outdir).parent / "glossary-links.txt"
    listing.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")

    changed = entries != getattr(env, "entries_linked", None)
    env.entries_linked = entries
    return [*env.glossaries, *(trees if changed else [])]


def _passage_id(anchor: str) -> str:
    return anchor.replace("term-", "about-", 1).lower()


class Link(SphinxPostTransform):
    """Make the links on a page that is about to be written."""

    default_priority = 3  # while the page is still as `_check` saw it

    def run(self, **_: Any) -> None:
        """Link a chapter's terms, mark its passages, and link the glossary to them."""
        env: BuildEnvironment = self.env
        entries, chapters = _entries(env), _chapters(env)
        labels = {label for label in chapters if chapters[label] == env.docname}
        for entry in entries:
            for label in labels & entry.passages.keys():
                if (
                    found := _find(self.document, entry, entry.passages[label])
                ) is not None:
                    found["ids"].append(_passage_id(entry.anchor))
        for text, uses in _first_uses(self.document, entries if labels else [], labels):
            parts: list[nodes.Node] = []
            end = 0
            for match, entry in uses:
                link = self._link(entry.page, entry.anchor, match[0], entry.definition)
                link["classes"].append("term-link")
                parts += [nodes.Text(text[end : match.start()]), link]
                end = match.end()
            siblings = text.parent.children
            at = next(i for i, sibling in enumerate(siblings) if sibling is text)
            text.parent[at : at + 1] = [*parts, nodes.Text(text[end:])]
        for node in list(self.document.findall(passage_node)):
            node.replace_self(self._passage(node, chapters.get(node["chapter"], "")))

    def _link(self, page: str, anchor: str, words: str, tip: str = "") -> nodes.Element:
        here = self.env.docname
        return make_refnode(
            self.app.builder, here, page, anchor, nodes.Text(words), tip
        )

    def _passage(self, node: passage_node, page: str) -> nodes.Node:
        titles = getattr(self.env, "passage_titles", {})
        if (title := titles.get((node.get("entry"), node["chapter"]))) is None:
            return nodes.Text(node["chapter"])
        number = self.env.toc_secnumbers.get(page, {}).get("")
        words = f"Chapter {number[0]}" if number else self.env.titles[page].astext()
        return self._link(page, _passage_id(node["entry"]), words, title)


def setup(app: Sphinx) -> dict[str, Any]:
    """Add the roles, and connect the extension."""
    app.add_role("words", Words())
    app.add_role("passage", Passage())
    app.add_post_transform(Link)
    app.connect("env-purge-doc", _forget)
    app.connect("doctree-read", _read_entries)
    app.connect("env-updated", _check)
    return {"env_version": 1, "parallel_read_safe": False, "parallel_write_safe": True}
