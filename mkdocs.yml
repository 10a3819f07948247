site_name: abcsubsim
site_dir: results/site
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
extra_css: [site.css]
hooks: [scripts/site_links.py]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - By task: [tutorial.md, cyclic.md, series.md, events.md, monitoring.md, slow-models.md, python.md, reproduction.md]
  - Reading the results: [report.md, evidence.md, glossary.md]
  - Reference: [study-file.md, laws.md, records.md, running.md, reference.md, run-file.md, limits.md]
  - Machines: [platforms.md, cluster.md, performance.md]
  - Inside: [method.md, architecture.md]
