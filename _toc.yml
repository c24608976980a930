format: jb-book
root: chapters/intro
parts:
  - caption: Your country
    chapters:
      - file: chapters/atlas
  - caption: The papers
    numbered: 1
    chapters:
      - file: chapters/cbd-gh
      - file: chapters/lee-carter
      - file: chapters/renshaw-haberman
      - file: chapters/ou-levy-glm
      - file: chapters/annuities
      - file: chapters/olivier-smith
      - file: chapters/swiss-re-bond
  - caption: What came after
    numbered: 1
    chapters:
      - file: chapters/backtest
      - file: chapters/many-populations
      - file: chapters/pooled
      - file: chapters/pension-fund
      - file: chapters/hedging
  - caption: Reference
    chapters:
      - file: chapters/scorecard
      - file: chapters/glossary
      - file: chapters/notation
      - file: chapters/bibliography
  - caption: Manual
    chapters:
      - file: docs/own-data
      - file: docs/command-line
      - file: docs/data
      - file: docs/pooled
      - file: docs/laws
      - file: docs/apc-models
      - file: docs/dynamics
      - file: docs/forecasts
      - file: docs/glm-models
      - file: docs/forward-models
      - file: docs/basis
      - file: docs/graduation
      - file: docs/actuarial
      - file: docs/members
      - file: docs/pension-funds
      - file: docs/hedging
      - file: docs/catastrophe-bonds
      - file: docs/api
      - file: docs/benchmarks
      - file: docs/contributing
