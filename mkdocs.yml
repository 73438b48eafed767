# `make docs` builds the site. Its menu follows docs/README.md; see scripts/site_hooks.py.
site_name: pystata-ml
site_dir: build/site
use_directory_urls: false
hooks:
  - scripts/site_hooks.py

theme:
  name: material
  # The reader's own fonts, so that the site loads nothing from another host.
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
extra_css:
  - site.css

plugins:
  - search:
      # So that startgrid finds startgrid(), and cluster finds vce(cluster).
      separator: '[\s\-,:;=#/|()\[\]{}"`]+'

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub makes, so that the same links work in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
