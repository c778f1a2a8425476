# Zensical's settings. site.py adds the navigation.
site_name: vndn-testbed
site_description: A testbed for Named Data Networking between vehicles
copyright: MIT licence. The vndn-testbed contributors.
docs_dir: pages
site_dir: site
use_directory_urls: false  # so that the pages also open as files
extra_css: [site.css]
theme:
  font: false  # nothing is fetched from elsewhere
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.sections
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: lucide/sun, name: Switch to the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: lucide/moon, name: Switch to the light theme}
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub's
