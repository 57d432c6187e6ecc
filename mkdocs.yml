site_name: gpudec
site_description: Exact CRC-aided list decoding of short convolutional codes, on a GPU or a CPU
strict: true
use_directory_urls: false # so the site opens from a folder, with no server
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/generated_pages.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the internet
  navigation_depth: 3
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # the anchors that GitHub makes

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            filters: ["!^_"]
            inherited_members: true
            line_length: 100
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Start: [tutorial.md, codes.md, decoders.md, soft-output.md]
  - Simulate:
      - sweeps.md
      - channels.md
      - modulation.md
      - undetected.md
      - far-tail.md
      - results.md
      - incremental-redundancy.md
      - gpu.md
      - cluster.md
  - Choose a code: [design.md, bounds.md]
  - Decode recordings: [own-data.md, find-frames.md, migrating.md]
  - Reference:
      - reference.md
      - conventions.md
      - glossary.md
      - file-format.md
      - Commands: commands.md
      - API: [] # docs/generated_pages.py adds a page for each package
  - Methods and evidence:
      - performance.md
      - methods/list-decoding.md
      - methods/confidence.md
      - methods/cuda.md
      - methods/importance-sampling.md
      - methods/codes.md
      - methods/channels.md
      - methods/sweeps.md
      - methods/intervals.md
      - methods/spectra.md
      - methods/bounds.md
      - methods/soft-output.md
      - methods/recordings.md
      - best-code.md
      - paper.md
  - Contributing: [contributing.md, architecture.md]
