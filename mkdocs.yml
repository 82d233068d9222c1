site_name: skmontage
site_description: Choose which EEG electrodes to keep.
use_directory_urls: false  # so that the built site opens from disk

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

hooks: [docs/hooks.py]
exclude_docs: /*.py
not_in_nav: /gallery/mg_execution_times.md
extra_css: [tables.css]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - gallery:
      examples_dirs: docs/examples
      gallery_dirs: docs/gallery
      within_subsection_order: FileNameSortKey
      abort_on_example_error: true
      download_all_examples: false
      min_reported_time: 600
      show_signature: false
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/docstrings.py]
            filters: ["!^_", "!^PartialPRScorer$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - designer.md
  - device.md
  - decoders.md
  - gallery
  - Your data:
      - input.md
      - studies.md
      - files.md
      - preprocessing.md
      - features.md
      - montage.md
      - targets.md
      - datasets.md
  - Methods:
      - filters.md
      - electrodes.md
      - searches.md
      - mip.md
      - wearable.md
      - epochs.md
  - Results:
      - scores.md
      - comparing.md
      - leakage.md
      - plots.md
  - Running it:
      - command-line.md
      - scaling-out.md
  - Benchmarks:
      - benchmarks.md
      - benchmarks-decoders.md
      - benchmarks-scores.md
      - benchmarks-speed.md
  - Reference:
      - api.md
      - glossary.md
      - upgrading.md
      - architecture.md
