format: jb-book
root: chapters/intro
parts:
  - caption: Chapters
    numbered: 1
    chapters:
      - file: chapters/cbd-gh
      - file: chapters/lee-carter
      - file: chapters/renshaw-haberman
      - file: chapters/ou-levy-glm
      - file: chapters/annuities
      - file: chapters/olivier-smith
      - file: chapters/swiss-re-bond
      - file: chapters/backtest
  - caption: Reference
    chapters:
      - file: chapters/scorecard
      - file: chapters/notation
      - file: chapters/bibliography
  - caption: Manual
    chapters:
      - file: docs/own-data
      - file: docs/command-line
      - file: docs/data
      - file: docs/laws
      - file: docs/apc-models
      - file: docs/dynamics
      - file: docs/forecasts
      - file: docs/checks
      - file: docs/glm-models
      - file: docs/forward-models
      - file: docs/actuarial
      - file: docs/oldest-ages
      - file: docs/catastrophe-bonds
      - file: docs/api
      - file: docs/benchmarks
      - file: docs/contributing
