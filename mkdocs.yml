# The manual as a site: `mkdocs serve`. The pages are written to read on their own too, and scripts/manual.py adapts them.
site_name: sack-koopman
site_dir: site
use_directory_urls: false  # so that it opens from a folder
strict: true
hooks: [scripts/manual.py]

theme:
  name: readthedocs
  highlightjs: false  # It would come from the network. Pygments colours the code instead.
extra_css: [manual.css]
plugins: [search]

markdown_extensions:
  - toc: {permalink: true}
  - codehilite: {noclasses: true, guess_lang: false}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /project/

nav:
  - Overview: index.md
  - Installing: installing.md
  - Controlling a robot:
      - Your own robot: your-robot.md
      - Logs: logs.md
      - Real machines: real-machines.md
      - ROS 2: ros.md
      - Safety: safety.md
      - Your own parts: own-parts.md
      - Beside other tools: proving-ground.md
      - Performance: performance.md
  - The paper:
      - Reproducing: reproducing.md
      - Results: results.md
      - From the paper to the code: paper-to-code.md
      - Sensitivity: sensitivity.md
      - Claims: claims.md
      - Deviations: deviations.md
      - Experiments: experiments.md
      - Robots: robots.md
      - Gazebo: gazebo.md
      - Baselines: baselines.md
  - How it works:
      - The method: method.md
      - SACK+: sack-plus.md
      - Theory: theory.md
  - Reference:
      - API: api.md
      - File formats: formats.md
      - Development: development.md
