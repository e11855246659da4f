format: jb-book
root: book/intro
parts:
  - caption: Methods
    chapters:
      - file: book/methods/markov
      - file: book/methods/regenerative
      - file: book/methods/discrete
      - file: book/methods/verdicts
      - file: book/methods/notation
  - caption: The papers
    chapters:
      - file: book/papers/yusuf_koki/yusuf_koki
      - file: book/papers/gayathri/gayathri
      - file: book/papers/kadyan/kadyan
      - file: book/papers/bashir/bashir
      - file: book/papers/gupta/gupta
  - caption: Findings
    chapters:
      - file: book/across
      - file: book/errata
  - caption: Guide
    chapters:
      - file: book/guide/own_model
      - file: book/guide/own_paper
      - file: book/guide/model_file
      - file: book/guide/command_line
      - file: book/guide/api
      - file: book/guide/limits
      - file: book/guide/validation
      - file: book/guide/benchmarks
  - caption: Sources
    chapters:
      - file: book/references
