format: jb-book
root: book/intro
parts:
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/primers/measures
      - file: book/primers/markov-chains
      - file: book/primers/standby-and-crews
      - file: book/primers/structure-functions
      - file: book/primers/general-repair
      - file: book/primers/estimation
      - file: book/primers/checks
  - caption: Four short studies
    numbered: 1
    chapters:
      - file: book/aggarwal2015/synthesis
      - file: book/agarwal-pal/ammonia
      - file: book/gupta2016/cost-benefit
      - file: book/muller2006/decomposition
  - caption: Three plants
    numbered: 1
    chapters:
      - file: book/kumar1991/index
      - file: book/kumar1991/sugar-plant
      - file: book/kumar1991/sugar-feeding
      - file: book/kumar1991/sugar-crystallisation
      - file: book/kumar1991/paper-mill
      - file: book/kumar1991/paper-washing
      - file: book/kumar1991/paper-bleaching
      - file: book/kumar1991/fertilizer-plant
      - file: book/kumar1991/fertilizer-decomposition
      - file: book/kumar1991/fertilizer-prilling
      - file: book/kumar1991/maintenance
      - file: book/kumar1991/allocation
      - file: book/kumar1991/conclusions
  - caption: Further methods
    numbered: 1
    chapters:
      - file: book/primers/production-availability
      - file: book/primers/monte-carlo
      - file: book/primers/lifetimes
      - file: book/primers/repairable-equipment
      - file: book/primers/rates
      - file: book/primers/fault-trees
      - file: book/primers/hidden-failures
  - caption: Your plant
    numbered: 1
    chapters:
      - file: book/your-plant/from-a-sheet
      - file: book/your-plant/from-a-log
  - caption: What was found
    numbered: 1
    chapters:
      - file: book/side-by-side
      - file: book/scorecard
  - caption: Off the main path
    numbered: 1
    chapters:
      - file: book/kumar1991/worked-models
      - file: book/kumar1991/sugar-refining
      - file: book/kumar1991/paper-feeding
      - file: book/kumar1991/paper-pulping
      - file: book/kumar1991/paper-screening
      - file: book/kumar1991/paper-formation
      - file: book/kumar1991/fertilizer-synthesis
      - file: book/kumar1991/fertilizer-crystallisation
  - caption: Labs
    chapters:
      - file: book/labs/index
        sections:
          - file: book/labs/lab1-measures
          - file: book/labs/lab2-markov-chains
          - file: book/labs/lab3-spares
          - file: book/labs/lab4-structures
          - file: book/labs/lab5-repair-times
          - file: book/labs/lab6-estimation
          - file: book/labs/lab7-audit
          - file: book/labs/lab8-lifetimes
          - file: book/labs/lab9-trips
      - file: book/labs/project
  - caption: Guide
    chapters:
      - file: book/guide/browser
      - file: book/guide/running
      - file: book/guide/teaching
      - file: book/guide/lectures
      - file: book/guide/file-formats
      - file: book/guide/counting
      - file: book/guide/fault-tree-files
      - file: book/guide/command-line
      - file: book/guide/performance
      - file: book/guide/architecture
      - file: book/guide/adding-a-study
      - file: book/guide/publishing
  - caption: Reference
    chapters:
      - file: book/reference/formulas
      - file: book/reference/glossary
      - file: book/reference/api
        sections:
          - file: book/reference/api/markov
          - file: book/reference/api/boolean
          - file: book/reference/api/stats
          - file: book/reference/api/decisions
          - file: book/reference/api/files
          - file: book/reference/api/pictures
          - file: book/reference/api/toolkit
      - file: book/reference/bibliography
