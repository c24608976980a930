title: Stochastic mortality with heavy tails
author: the mortlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.*, _build, _runs, benchmarks, data, mortlib, tests]

# mortlib executes the notebooks with papermill before Sphinx reads them.
execute:
  execute_notebooks: "off"

# Without linkify and substitution, which would find markup in a user's names.
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [chapters/references.bib]

html:
  use_multitoc_numbering: true
latex:
  use_jupyterbook_latex: false

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - mortlib.book.theme
    - mortlib.studies.atlas.extension
  config:
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    # NumPy's aliases expand to lines of noise.
    autodoc_typehints: none
    bibtex_cite_id: "cite-{key}"
    bibtex_default_style: author-year
    bibtex_reference_style: author-year
    html_domain_indices: false
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []
      use_fullscreen_button: false
    math_numfig: false
    mathjax3_config:
      # The menu's other renderers are not copied into the book.
      options: {enableMenu: false}
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_render_markdown_format: myst
