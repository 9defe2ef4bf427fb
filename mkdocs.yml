site_name: harmonic-env
site_description: Multi-agent learning in harmonic games
use_directory_urls: false  # so that site/index.html works straight from the disk
docs_dir: build/manual  # laid out by scripts/docs_site.py

theme:
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - tutorial.md
  - concepts.md
  - Play:
      - your-agent.md
      - jax.md
      - learners.md
      - environment.md
      - arena.md
      - batches.md
      - training.md
  - Choose a game:
      - games.md
      - files.md
      - networks.md
      - changing.md
  - Publish:
      - sweeps.md
      - evaluation.md
  - Reference:
      - reference/games.md
      - reference/structure.md
      - reference/environments.md
      - reference/learners.md
      - reference/regularizers.md
      - reference/arena.md
      - reference/adapters.md
      - reference/theory.md
      - reference/studies.md
      - reference/plots.md
  - Background:
      - paper.md
      - accelerated.md
      - damped.md
      - performance.md
      - older-releases.md
      - architecture.md
      - contributing.md
