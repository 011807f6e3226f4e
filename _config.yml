title: Measuring r*
author: The hlwlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, tests, data, notebooks, teaching, course, README.md, CONTRIBUTING.md]

execute:
  # scripts/sphinx_runs.py fills this cache for each build, from runs that are up to date.
  execute_notebooks: cache
  timeout: 600

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    scripts.sphinx_api: .
    scripts.sphinx_buttons: .
    scripts.sphinx_findings: .
    scripts.sphinx_glossary: .
    scripts.sphinx_laboratory: .
    scripts.sphinx_redirects: .
    scripts.sphinx_runs: .
    scripts.sphinx_search: .
    scripts.sphinx_source: .
  config:
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    autodoc_typehints: none
    # These two keep "start, end : str" as one entry.
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_rtype: false
    # Type names in docstrings are plain text: an offline build cannot link them.
    nitpick_ignore_regex: [["py:class", ".*"], ["py:exc", ".*"]]
    templates_path: [book/_templates]
    html_static_path: [book/_static]
    html_css_files: [book.css, scrolling.css]
    html_js_files: [book.js, scrolling.js]
    html_context: {default_mode: auto}
    html_theme_options:
      navbar_persistent: []
